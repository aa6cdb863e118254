package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

// A gateway is a running bridge as a client of its API sees it.
type gateway struct {
	*harness.Process
	t *testing.T
}

type gatewayEvent struct {
	UID, Type, Callsign string
	Lat, Lon            float64
}

func startGateway(t *testing.T, settings harness.Settings) gateway {
	t.Helper()
	settings["HTTP_RATE"] = "0" // the tests poll
	g := gateway{harness.Start(t, settings), t}
	g.waitFor("/health", http.StatusOK, "ok")
	return g
}

func gatewayDevice(t *testing.T) *taktest.Device {
	t.Helper()
	device, err := taktest.NewDevice(taktest.DeviceOptions{Address: harness.FreeAddr(t)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(device.Close)
	return device
}

func (g gateway) waitFor(path string, code int, text string) {
	g.t.Helper()
	harness.Eventually(g.t, fmt.Sprintf("%s gives %d with %q", path, code, text), func() bool {
		got, body := g.Get(path)
		return got == code && strings.Contains(body, text)
	})
}

func (g gateway) inject(uid string) {
	g.t.Helper()
	body := strings.NewReader(`{"uid":"` + uid + `","type":"a-h-G","lat":48.5,"lon":-39.8}`)
	request, err := http.NewRequestWithContext(harness.Context(g.t), http.MethodPost, "http://"+g.Settings["HTTP_LISTEN"]+"/v1/tak/inject", body)
	if err != nil {
		g.t.Fatal(err)
	}
	request.Header.Set("Authorization", "Bearer "+g.Settings["HTTP_TOKEN"])
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		g.t.Fatal(err)
	}
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
		g.t.Fatalf("inject: %s: %s", response.Status, answer)
	}
}

// stream returns nil if the token is refused.
func (g gateway) stream(token string) *websocket.Conn {
	g.t.Helper()
	conn, response, err := websocket.DefaultDialer.Dial("ws://"+g.Settings["HTTP_LISTEN"]+"/v1/tak/stream?token="+token, nil)
	if response == nil {
		g.t.Fatal(err)
	}
	defer response.Body.Close()
	if conn != nil {
		g.t.Cleanup(func() { _ = conn.Close() })
		_ = conn.SetReadDeadline(time.Now().Add(harness.Patience))
	}
	return conn
}

// history returns the events in the window that are of a type.
func (g gateway) history(cotType string) []gatewayEvent {
	g.t.Helper()
	var page struct{ Events []gatewayEvent }
	_, body := g.Get("/v1/tak/events?sinceUtcMs=0")
	if err := json.Unmarshal([]byte(body), &page); err != nil {
		g.t.Fatalf("%v: %s", err, body)
	}
	return slices.DeleteFunc(page.Events, func(e gatewayEvent) bool { return e.Type != cotType })
}

func gatewayMarker(uid string) *cot.Event {
	return cot.Marker{UID: uid, Type: "a-h-G", Point: cot.At(47.43, 11.0025), Lifetime: time.Hour}.Event(time.Now())
}

func TestAPIInjectedEventsSurviveAKillWithTheDeviceDown(t *testing.T) {
	t.Parallel()
	device := gatewayDevice(t)
	device.Down()
	g := startGateway(t, harness.Settings{"CLIENT_IP": device.Addr()})
	const count = 10
	for i := range count {
		g.inject(fmt.Sprint("injected-", i))
	}
	g.Restart()
	g.waitFor("/v1/tak/status", http.StatusOK, fmt.Sprintf(`"depth":%d`, count))
	g.waitFor("/ready", http.StatusServiceUnavailable, "No TAK link is up")

	if err := device.Up(); err != nil {
		t.Fatal(err)
	}
	markers, err := device.WaitN(harness.Context(t), count, taktest.IsMarker)
	if err != nil {
		t.Fatal(err)
	}
	for i, m := range markers {
		if m.UID != fmt.Sprint("injected-", i) || m.Point != cot.At(48.5, -39.8) || m.Validate() != nil {
			t.Errorf("marker %d is %+v", i, m.Event)
		}
	}
	g.waitFor("/ready", http.StatusOK, "true")
}

func TestAPIShowsWhatLinksSayButForwardsNothing(t *testing.T) {
	t.Parallel()
	device, server := gatewayDevice(t), fieldServer(t, taktest.ServerOptions{})
	g := startGateway(t, harness.Settings{"CLIENT_IP": device.Addr(), "TAK_SERVER": server.URL()})
	ctx := harness.Context(t)
	bridge, err := server.WaitClient(ctx, "SIGNAL")
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range []*cot.Event{
		taktest.DirectChat(device.Identity(), bridge, "private").Event(time.Now()),
		taktest.AllChat(device.Identity(), "public").Event(time.Now()),
		gatewayMarker("from-server"),
	} {
		if err := server.Send(e); err != nil {
			t.Fatal(err)
		}
	}
	if err := device.Send(ctx, g.Settings["TAK_LISTEN"], gatewayMarker("from-device")); err != nil {
		t.Fatal(err)
	}
	g.waitFor("/v1/tak/events", http.StatusOK, "from-server")
	g.waitFor("/v1/tak/events", http.StatusOK, "from-device")
	if _, body := g.Get("/v1/tak/events?sinceUtcMs=0"); strings.Contains(body, "private") || !strings.Contains(body, "public") {
		t.Errorf("want the public chat alone: %s", body)
	}

	// A forwarded marker would be ahead of this one in each link's queue.
	g.inject("injected")
	for _, link := range []*taktest.Record{&device.Record, &server.Record} {
		if first, err := link.Wait(ctx, taktest.IsMarker); err != nil || first.UID != "injected" {
			t.Errorf("a link's first marker is %+v, %v", first.Event, err)
		}
	}
}

func TestAPIStreamsAReportOnceThoughTheServerEchoesIt(t *testing.T) {
	t.Parallel()
	api, server := harness.Signal(t, signaltest.Options{}), fieldServer(t, taktest.ServerOptions{Echo: true})
	g := startGateway(t, harness.Settings{
		"SIGNAL_SERVICE": api.URL(), "SIGNAL_ALLOW": signaltest.Ann.UUID, "TAK_SERVER": server.URL(), "MARKER_TYPE": "a-u-G",
	})
	g.waitFor("/ready", http.StatusOK, "true")
	stream := g.stream(g.Settings["HTTP_TOKEN"] + "&scope=a-u")
	api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.567123 39.87897 truck"})

	var got gatewayEvent
	if err := stream.ReadJSON(&got); err != nil || got != (gatewayEvent{got.UID, "a-u-G", "truck", 48.567123, 39.87897}) {
		t.Fatalf("streamed %+v, %v", got, err)
	}
	harness.WaitForText(t, api, signaltest.Ann.UUID, "48.567")
	if _, err := server.Wait(harness.Context(t), taktest.IsMarker); err != nil {
		t.Fatal(err)
	}
	if err := server.Send(gatewayMarker("behind-the-echo")); err != nil {
		t.Fatal(err)
	}
	g.waitFor("/v1/tak/events", http.StatusOK, "behind-the-echo")
	if all := g.history("a-u-G"); len(all) != 1 {
		t.Errorf("the report is there %d times: %+v", len(all), all)
	}
	g.waitFor("/metrics", http.StatusOK, `takbridge_messages_total{outcome="plotted"} 1`)
	g.waitFor("/metrics", http.StatusOK, "takbridge_frame_to_marker_seconds_count 1")
}

func TestAPITokensAreInNoLog(t *testing.T) {
	t.Parallel()
	g := startGateway(t, harness.Settings{"LOG_LEVEL": "debug"})
	token, mistyped := g.Settings["HTTP_TOKEN"], "mistyped-0123456789"
	if g.stream(token) == nil || g.stream(mistyped) != nil {
		t.Fatal("the stream must take the token, and no other")
	}
	g.inject("injected")
	for _, path := range []string{"/", "/metrics", "/v1/unknown", "/v1/tak/stream", "/v1/tak/events"} {
		g.Get(path + "?limit=x&token=" + token)
	}
	g.Stop()
	if log := g.Log(); log == "" || strings.Contains(log, token) || strings.Contains(log, mistyped) {
		t.Errorf("the log is empty or holds a token:\n%s", log)
	}
}
