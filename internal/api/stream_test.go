package api

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"takbridge/cot"
)

// wantNext reads a message for each uid.
func wantNext(t *testing.T, conn *websocket.Conn, uids ...string) {
	t.Helper()
	for _, uid := range uids {
		var message struct {
			UID string `json:"uid"`
			ID  string `json:"_id"`
		}
		if err := conn.ReadJSON(&message); err != nil || message.UID+message.ID != uid {
			t.Fatalf("got %+v, %v; want %s", message, err, uid)
		}
	}
}

// wantClosed reads to the end of the stream.
func wantClosed(t *testing.T, conn *websocket.Conn, code int, reason string) {
	t.Helper()
	var err error
	for err == nil {
		_, _, err = conn.ReadMessage()
	}
	if closed, ok := errors.AsType[*websocket.CloseError](err); !ok || closed.Code != code || !strings.Contains(closed.Text, reason) {
		t.Errorf("the stream ended with %v, want %d %s", err, code, reason)
	}
}

// publishLarge makes a message of at least size bytes.
func (f *fixture) publishLarge(uid string, size int) {
	e := cot.Marker{UID: uid, Type: "a-h-G", Point: cot.At(1, 2)}.Event(time.Now())
	e.Detail.Set(cot.Contact{Callsign: strings.Repeat("x", size)}.Element())
	f.events.Publish(e)
}

func TestEachClientGetsItsScopeAndFormatFromWhenItJoined(t *testing.T) {
	f := start(t, Config{})
	f.publish("before", "a-h-G")
	all := f.subscribe("")
	f.publish("early", "a-h-G")
	hostile, documents := f.subscribe("&scope=a-h,%20b-m"), f.subscribe("&format=ditto")
	for _, cotType := range []string{"a-f-G", "a-h-G", "a-h-A", "a-n-G", "b-m-p-w"} {
		f.publish(cotType, cotType)
	}
	f.inject(minimalEvent).want(http.StatusOK)

	wantNext(t, all, "early", "a-f-G", "a-h-G", "a-h-A", "a-n-G", "b-m-p-w", "truck-1")
	wantNext(t, hostile, "a-h-G", "a-h-A", "b-m-p-w")
	if _, message, err := documents.ReadMessage(); !strings.Contains(string(message), `"_id":"a-f-G"`) {
		t.Errorf("got %s, %v; want a Ditto document", message, err)
	}
}

func TestABurstArrivesWholeAndInOrder(t *testing.T) {
	f := start(t, Config{})
	clients := []*websocket.Conn{f.subscribe(""), f.subscribe(""), f.subscribe("&scope=a")}
	var uids []string
	for i := range 2000 {
		uids = append(uids, fmt.Sprint(i))
		f.publish(uids[i], "a-h-G")
	}
	f.publishLarge("large", 70_000)
	for _, conn := range clients {
		wantNext(t, conn, append(uids, "large")...)
	}
}

func TestASlowClientIsDroppedWithAReasonAndDelaysNobody(t *testing.T) {
	f := start(t, Config{})
	slow, quick := f.subscribe(""), f.subscribe("")
	for i := 0; !strings.Contains(f.log(), "dropped a stream client"); i++ {
		if i == 500 {
			t.Fatal("the client that reads nothing is never dropped")
		}
		f.publishLarge(fmt.Sprint(i), 400<<10)
		wantNext(t, quick, fmt.Sprint(i))
	}
	wantClosed(t, slow, websocket.CloseTryAgainLater, "too slow")
	f.publish("after", "a-h-G")
	wantNext(t, quick, "after")
	f.get("/metrics").want(http.StatusOK, "takbridge_stream_clients_dropped_total 1")
}

func TestPingsAndClosesAreAnswered(t *testing.T) {
	f := start(t, Config{})
	conn := f.subscribe("")
	conn.SetPongHandler(func(data string) error {
		return conn.WriteMessage(websocket.CloseMessage, websocket.FormatCloseMessage(websocket.CloseNormalClosure, data))
	})
	if err := errors.Join(conn.WriteMessage(websocket.TextMessage, []byte("ignored")), conn.WriteMessage(websocket.PingMessage, nil)); err != nil {
		t.Fatal(err)
	}
	wantClosed(t, conn, websocket.CloseNormalClosure, "")
	eventually(t, "the client has left", func() bool { return f.server.hub.size() == 0 })

	next := f.subscribe("")
	f.publish("again", "a-h-G")
	wantNext(t, next, "again")
}

func TestStreamsAreRefusedWithAReason(t *testing.T) {
	f := start(t, Config{})
	f.get("/v1/tak/stream").want(http.StatusBadRequest, "websocket")
	f.get("/v1/tak/stream?format=xml").want(http.StatusBadRequest, "format")
	f.get("/v1/tak/stream?scope="+strings.Repeat("a,", maxScopes+1)).want(http.StatusBadRequest, "scope")
	eventually(t, "the refused have left", func() bool { return f.server.hub.size() == 0 })
	for range maxStreams {
		f.subscribe("")
	}
	_, refused := f.dial("token="+operatorToken, nil)
	refused.want(http.StatusServiceUnavailable, "too many")
}

func TestStoppingSaysGoodbyeAndWaitsForNobody(t *testing.T) {
	f := start(t, Config{})
	f.subscribe("") // never reads
	listening := f.subscribe("")
	stopped := make(chan struct{})
	go func() {
		f.stop()
		close(stopped)
	}()
	wantClosed(t, listening, websocket.CloseGoingAway, "stopping")
	select {
	case <-stopped:
	case <-time.After(streamWriteTimeout / 2):
		t.Fatal("Serve waits for the client that does not answer")
	}
}
