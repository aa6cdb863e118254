package api

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"takbridge/bridge"
	"takbridge/cot"
)

func xmlEvent(cotType, detail string) string {
	return `<event uid="truck-1" type="` + cotType + `"><point lat="48.5" lon="39.8"/><detail>` + detail + `</detail></event>`
}

func (f *fixture) takeInjected() (events []*cot.Event) {
	f.locked(func() { events, f.injected = f.injected, nil })
	return events
}

func TestInjectCompletesEveryFormOfBody(t *testing.T) {
	const label = `Grün <b>&"`
	xml := xmlEvent("a-f-G", `<contact callsign="Grün &lt;b>&amp;&quot;"/><_flow-tags_ server="x"/>`)
	object := `{"uid":"truck-1","type":"a-f-G",` + "\r\n" + `"lat":48.5,"lon":39.8,"callsign":"Grün <b>&\""}`
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	must := func(text string, err error) string {
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	f := start(t, Config{})
	for name, body := range map[string]string{
		"XML":             xml,
		"XML in UTF-16":   must(utf16.String(`<?xml version="1.0" encoding="UTF-16"?>` + xml)),
		"XML in Latin-1":  must(charmap.ISO8859_1.NewEncoder().String(`<?xml version="1.0" encoding="ISO-8859-1"?>` + xml)),
		"JSON":            object,
		"JSON with a BOM": "\uFEFF" + object,
		"JSON in UTF-16":  must(utf16.String(object)),
	} {
		began := time.Now()
		f.inject(body).want(http.StatusOK, `{"accepted":true,"event":{"uid":"truck-1"`)
		e := f.takeInjected()[0]
		if e.Validate() != nil || e.Point != cot.At(48.5, 39.8) || e.Callsign() != label ||
			!e.Stale.After(began) || e.Detail.Child("_flow-tags_") != nil {
			t.Errorf("%s became %+v", name, e)
		}
	}
}

func TestADittoDocumentFromEventsCanBeInjected(t *testing.T) {
	f := start(t, Config{})
	f.publish("a", "a-h-G")
	var listed struct{ Events []json.RawMessage }
	f.get("/v1/tak/events?format=ditto").into(&listed)
	document := string(listed.Events[0])

	f.inject(document).want(http.StatusOK, `"uid":"a","type":"a-h-G","callsign":"truck","lat":48.5,"lon":39.8`)
	f.call(http.MethodPost, "/v1/tak/inject?format=ditto", document).want(http.StatusOK, `"_id":"a"`)
	f.call(http.MethodPost, "/v1/tak/inject?format=ditto", minimalEvent).want(http.StatusBadRequest, "_id")
}

func TestInjectRefusesWithAReason(t *testing.T) {
	f := start(t, Config{})
	for _, bad := range []struct{ body, reason string }{
		{"", "one event"},
		{"[" + minimalEvent + "]", "one event"},
		{"{\"uid\":\"\xfc\"}", "UTF-8"},
		{`{"uid":"a","type":"a-f-G","lat":48.5}`, "lon"},
		{`{"uid":"a","type":"a-f-G","lat":null,"lon":2}`, "lat"},
		{`{"uid":"a","type":"a-f-G","lat":91,"lon":2}`, "lat"},
		{`{"type":"a-f-G","lat":1,"lon":2}`, "uid"},
		{`{"uid":"a","type":"a f","lat":1,"lon":2}`, "type"},
		{`<event uid="a" type="a-f-G"/>`, "point"},
		{`<event uid="a" type="a-f-G">`, "never closed"},
		{xmlEvent("a-f-G", "") + xmlEvent("a-f-G", ""), "more than one"},
		{xmlEvent("a-f-G", "<remarks>"+strings.Repeat("&amp;", 400)+"</remarks>"), "shorten"},
		{xmlEvent(cot.TypePing, ""), "protocol control"},
		{xmlEvent("t-x-takp-q", ""), "protocol control"},
		{xmlEvent("t-x-c-i-e", ""), "protocol control"},
		{xmlEvent("t-b", ""), "protocol control"},
		{xmlEvent("a-f-G", `<contact callsign="X" endpoint="*:-1:stcp"/>`), "identity"},
		{xmlEvent("a-f-G", `<contact callsign="X"/><contact endpoint="*:-1:stcp"/>`), "identity"},
		{xmlEvent("a-f-G", `<contact callsign="X"/><__group name="Cyan" role="HQ"/><takv os="1"/>`), "identity"},
	} {
		f.inject(bad.body).want(http.StatusBadRequest, bad.reason)
	}
	f.inject(minimalEvent + strings.Repeat(" ", maxBody)).want(http.StatusRequestEntityTooLarge)
	if got := f.takeInjected(); len(got) > 0 {
		t.Errorf("%d refused events were sent all the same", len(got))
	}
}

func TestInjectCannotPassForTheBridgesContacts(t *testing.T) {
	f, now := start(t, Config{}), time.Now()
	for _, uid := range []string{"takbridge-3e7a91c4", "takbridge-3e7a91c4-0123456789abcdef"} {
		who := cot.Identity{UID: uid, Callsign: "Ann"}
		for _, e := range []*cot.Event{
			cot.Marker{UID: uid, Type: "a-f-G", Point: cot.At(1, 2)}.Event(now),
			cot.Chat{MessageID: "m", From: who, Room: cot.AllChat(), Text: "fall back"}.Event(now),
			cot.Receipt{Kind: cot.ReceiptRead, MessageID: "m", From: who, To: cot.Identity{UID: "otter"}}.Event(now),
			cot.Emergency{UID: "alert", From: who, Kind: "911 Alert"}.Event(now),
			cot.NewDelete("removal", uid, "a-f-G", now),
		} {
			f.inject(wire(t, e)).want(http.StatusBadRequest, "own contacts")
		}
		f.inject(wire(t, cot.Marker{UID: "takbridge-test", Type: "a-h-G", Point: cot.At(1, 2), Author: who}.Event(now))).want(http.StatusOK)
	}
}

func wire(t *testing.T, e *cot.Event) string {
	t.Helper()
	data, err := e.XML()
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestInjectIsNotAcceptedUnlessStored(t *testing.T) {
	f := start(t, Config{})
	f.locked(func() { f.injectErr = errors.New("/srv/data is full") })
	f.inject(minimalEvent).want(http.StatusServiceUnavailable).without("accepted", "/srv/data")
	if !strings.Contains(f.log(), "/srv/data is full") {
		t.Errorf("the cause is not in the log: %s", f.log())
	}
}

func TestAnAddressedEventIsSentButNotShown(t *testing.T) {
	f := start(t, Config{})
	addressed := xmlEvent("a-f-G", `<marti><dest callsign="HERON"/></marti>`)
	f.inject(addressed).want(http.StatusOK)
	f.get("/v1/tak/events?sinceUtcMs=0").want(http.StatusOK, `"count":0`)

	f.locked(func() { f.injectErr = bridge.ErrNoRecipient })
	f.inject(addressed).want(http.StatusBadRequest, "recipients")
}

func FuzzReadEvent(f *testing.F) {
	f.Add([]byte(minimalEvent))
	f.Add([]byte(xmlEvent("a-f-G", `<contact callsign="X"/><remarks>note</remarks>`)))
	f.Add([]byte(`{"_id":"a","_v":2,"w":"a-f-G","j":1,"l":2,"b":1790000000000,"r":{"contact":{"callsign":"X"}}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		e, err := readEvent(body, gatewayFormat, time.Now(), func(*cot.Event) {})
		if err != nil {
			return
		}
		sent := wire(t, e)
		received, err := cot.ParseXML([]byte(sent))
		if err != nil || len(sent) > cot.MaxSendSize || checkHarmless(received) != nil {
			t.Errorf("accepted %q, which a server reads as %+v, %v", sent, received, err)
		}
	})
}
