package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"takbridge/cot"
)

const (
	publishPath = "/socialmesh/v1/tak/publish"
	appPosition = `{"uid":"SOCIALMESH-1A2B","type":"a-f-G-U-C","callsign":"Scout","lat":48.5,"lon":39.8,"hae":0.0,"ce":10.0,"le":10.0}`
)

type appMessage struct {
	Type   string
	Event  map[string]any
	Events []map[string]any
}

// openAsApp sends the token both ways, as the app does.
func (f *fixture) openAsApp(base, token string) (*websocket.Conn, answer) {
	f.t.Helper()
	return f.dialTarget(base+"/v1/tak/stream?token="+url.QueryEscape(token), http.Header{"Authorization": {"Bearer " + token}})
}

// nextForApp reads a message of one type, and holds it against the OpenAPI file.
func nextForApp(t *testing.T, conn *websocket.Conn, messageType string) (m appMessage) {
	t.Helper()
	kind, data, err := conn.ReadMessage()
	var value any
	err = errors.Join(err, json.Unmarshal(data, &value), json.Unmarshal(data, &m))
	err = errors.Join(err, described().Components.Schemas["SocialmeshMessage"].check(value))
	if err != nil || kind != websocket.TextMessage || m.Type != messageType {
		t.Fatalf("got %s, %v; want a text message of type %s", data, err, messageType)
	}
	return m
}

// wantFields takes nil to mean that a field is absent.
func wantFields(t *testing.T, event, want map[string]any) {
	t.Helper()
	for name, value := range want {
		if event[name] != value {
			t.Errorf("%s is %v, want %v, in %v", name, event[name], value, event)
		}
	}
}

func TestTheAppSignsInGetsThePictureAndPublishes(t *testing.T) {
	for _, base := range []string{"/socialmesh", "/socialmesh/"} {
		f, iss := startWithIssuer(t, "ann")
		key := newKey(t, "one")
		iss.publish(key)
		ann, stranger := key.sign(iss.url, audience, "ann", time.Hour), key.sign(iss.url, audience, "bob", time.Hour)
		_, refused := f.openAsApp(base, stranger)
		refused.want(http.StatusUnauthorized)
		f.call(http.MethodPost, base+"/v1/tak/publish", appPosition, "Authorization", "Bearer "+stranger).want(http.StatusUnauthorized)

		f.publish("before", "a-h-G")
		plain := f.subscribe("")
		app, opened := f.openAsApp(base, ann)
		opened.want(http.StatusSwitchingProtocols)
		f.call(http.MethodPost, base+"/v1/tak/publish", appPosition, "Authorization", "Bearer "+ann).want(http.StatusOK)

		if picture := nextForApp(t, app, "snapshot").Events; len(picture) != 1 || picture[0]["uid"] != "before" {
			t.Errorf("the snapshot is %v", picture)
		}
		wantFields(t, nextForApp(t, app, "event").Event, map[string]any{"uid": "SOCIALMESH-1A2B", "callsign": "Scout", "lat": 48.5, "lon": 39.8})
		wantNext(t, plain, "SOCIALMESH-1A2B")
		f.get(base+"/v1/tak/streams").want(http.StatusNotFound, "no such route")
	}
}

func TestTheSnapshotComesFirstAndNothingFallsBehindIt(t *testing.T) {
	const total = 900
	f := start(t, Config{})
	go func() {
		for i := range total {
			f.publish(fmt.Sprint(i), "a-h-G")
		}
	}()
	app, _ := f.openAsApp(socialmeshBase, operatorToken)
	seen := map[any]bool{}
	for _, e := range nextForApp(t, app, "snapshot").Events {
		seen[e["uid"]] = true
	}
	for len(seen) < total {
		seen[nextForApp(t, app, "event").Event["uid"]] = true
	}
}

func TestEventsAreWrittenAsTheAppReadsThem(t *testing.T) {
	f := start(t, Config{})
	app, _ := f.openAsApp(socialmeshBase, operatorToken)
	if nextForApp(t, app, "snapshot").Events == nil {
		t.Error("an empty snapshot must hold a list")
	}
	const link = `<link uid="tank" type="a-h-G" relation="p-p"/>`
	for i, c := range []struct {
		cotType, detail string
		want            map[string]any
	}{
		{"a-f-G", "", map[string]any{"callsign": nil, "speed": nil, "course": nil}},
		{"a-f-G", `<track speed="2.5" course="0"/>`, map[string]any{"speed": 2.5, "course": 0.0}},
		{"a-f-G", `<track speed="0" course="9999999"/>`, map[string]any{"speed": 0.0, "course": nil}},
		{"a-f-G", `<track speed="-1" course="90"/>`, map[string]any{"speed": nil, "course": nil}},
		{"t-x-d-d", link + "<__forcedelete/>", map[string]any{"uid": "tank", "type": "a-h-G", "lat": 0.0, "lon": 0.0, "staleUtcMs": 0.0}},
		{"t-x-d-d", link, map[string]any{"type": "t-x-d-d", "lat": 0.0, "lon": 0.0}},
	} {
		f.inject(strings.Replace(xmlEvent(c.cotType, c.detail), "truck-1", fmt.Sprint(i), 1)).want(http.StatusOK)
		wantFields(t, nextForApp(t, app, "event").Event, c.want)
	}
}

func TestAPublishedPositionIsALastingMarkerAndNoIdentity(t *testing.T) {
	f := start(t, Config{})
	f.call(http.MethodPost, publishPath, appPosition).want(http.StatusOK, `"accepted":true`)
	e := f.takeInjected()[0]
	if e.Stale.Sub(e.Time) != 10*time.Minute || e.Point.HAE != cot.Unknown || e.Callsign() != "Scout" {
		t.Errorf("got %s", wire(t, e))
	}
	if _, _, contact := e.Presence(); contact {
		t.Errorf("a server would take this for the bridge: %s", wire(t, e))
	}

	for body, reason := range map[string]string{
		strings.Replace(appPosition, "48.5", "98.5", 1):                           "lat",
		strings.Replace(appPosition, "SOCIALMESH-1A2B", "takbridge-0123abcd", 1):  "own contacts",
		xmlEvent("a-f-G-U-C", `<contact callsign="Scout" endpoint="*:-1:stcp"/>`): "identity",
	} {
		f.call(http.MethodPost, publishPath, body).want(http.StatusBadRequest, reason)
	}
	f.locked(func() { f.injectErr = errors.New("disk full") })
	f.call(http.MethodPost, publishPath, appPosition).want(http.StatusServiceUnavailable)
}
