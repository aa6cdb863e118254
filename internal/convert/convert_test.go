package convert_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"takbridge/internal/convert"
)

func xmlEvent(uid string) string {
	return `<event uid="` + uid + `" type="a-u-G"><point lat="1" lon="2"/></event>`
}
func jsonEvent(uid string) string { return `{"uid":"` + uid + `","type":"a-u-G","lat":1,"lon":2}` }
func document(uid string) string  { return `{"_id":"` + uid + `","w":"a-u-G","j":1,"l":2}` }
func declare(name string) string  { return `<?xml version="1.0" encoding="` + name + `"?>` + "\r\n" }

// check compares each uid, or the start of each error, with want.
func check(t *testing.T, data string, want ...string) {
	t.Helper()
	var got []string
	for e, err := range convert.Events([]byte(data), time.Now()) {
		if err == nil {
			got = append(got, e.UID)
		} else if n := len(got); n < len(want) && len(want[n]) > 5 && strings.HasPrefix(err.Error(), want[n]) {
			got = append(got, want[n])
		} else {
			got = append(got, err.Error())
		}
	}
	if strings.Join(got, "|") != strings.Join(want, "|") {
		t.Errorf("%q\n got %q\nwant %q", data, got, want)
	}
}

func TestManyEvents(t *testing.T) {
	for _, data := range []string{
		xmlEvent("a") + xmlEvent("b"),
		declare("UTF-8") + "<events>\n" + xmlEvent("a") + "\n" + xmlEvent("b") + "\n</events>",
		"[09:26] " + xmlEvent("a") + "\n[09:27] " + xmlEvent("b"),
		jsonEvent("a") + "\r\n\r\n" + document("b") + "\r\n",
		"[\n  " + document("a") + ",\n  " + jsonEvent("b") + "\n]",
		`{"events":[` + jsonEvent("a") + "," + document("b") + `],"count":2}`,
		`{"accepted":true,"event":` + jsonEvent("a") + "}" + jsonEvent("b"),
	} {
		check(t, data, "a", "b")
	}
}

func TestProtobuf(t *testing.T) {
	const uid = "GeoChat.ANDROID-5f3c9a1e7b20d846.All Chat Rooms.0b9d6c1e-52a7-4e38-8f10-000000000001"
	read := func(name string) string {
		data, err := os.ReadFile("../../cot/testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	check(t, read("mesh-chat-all.bin"), uid)
	check(t, strings.Repeat(read("stream-chat-all.bin"), 2), uid, uid)
	check(t, read("mesh-control-only.bin"), "no event found")
}

func TestHoweverTheFileWasSaved(t *testing.T) {
	save := func(as encoding.Encoding, text string) string {
		saved, err := as.NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return saved
	}
	for _, as := range []encoding.Encoding{
		unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		check(t, save(as, declare("UTF-16")+xmlEvent("Їжак")+"\r\n"), "Їжак")
		check(t, save(as, document("Їжак")+"\r\n"), "Їжак")
	}
	check(t, save(charmap.Windows1251, declare("windows-1251")+xmlEvent("Їжак"))+save(charmap.ISO8859_1, declare("ISO-8859-1")+xmlEvent("Süd")), "Їжак", "Süd")
	check(t, declare("klingon")+xmlEvent("\xfc"), `the declared encoding "klingon" is not known`)
	check(t, "\xff\xfe<\x00e\x00v\x00\x00\xd8", "line 1 is not Unicode")
}

func TestABadEventIsNamedAndCostsOnlyItself(t *testing.T) {
	for _, bad := range []string{
		xmlEvent("x")[:40], xmlEvent("&"), xmlEvent("\xfc"), xmlEvent(strings.Repeat("x", 101)), strings.Replace(xmlEvent("x"), `"1"`, `"91"`, 1),
	} {
		check(t, xmlEvent("a")+"\n"+bad+xmlEvent("b"), "a", "event 2, near line 2: ", "b")
	}
	for _, bad := range []string{
		jsonEvent("x")[:10], `{"uid":`, `{"uid":"x",}`, `{"uid":"x"}`, `{"_id":"x"}`, jsonEvent("\xfc"), "oops", "7", "// " + jsonEvent("x"), "{\n  \"r\": [\n    {}\n  ] oops\n}",
	} {
		check(t, jsonEvent("a")+"\n"+bad+"\n"+jsonEvent("b"), "a", "event 2, near line 2: ", "b")
	}
	check(t, "["+jsonEvent("a")+`,{"uid":x,"r":{"s":"}"}},`+jsonEvent("b")+"]", "a", "event 2, near line 1: malformed JSON", "b")
	check(t, "", "no event found")
	check(t, "uid,lat,lon\n", "no event found")
}
