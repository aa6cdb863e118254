package signaltest

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"
)

const (
	// stuckClient bounds waits that the real API leaves open.
	stuckClient = 30 * time.Second
	// pollSilence stands for each second of silence that ends a poll.
	pollSilence = 50 * time.Millisecond
)

type socket struct {
	conn   *websocket.Conn
	number string
	mute   atomic.Bool
}

// Deliver passes a message to the clients and returns its timestamp. From a person whose safety
// number changed, it passes an exception instead and holds the message until they are trusted.
func (s *Server) Deliver(m Message) int64 {
	if m.Timestamp == 0 {
		m.Timestamp = s.now()
	}
	if s.holdIfUntrusted(m) {
		s.DeliverFrame(frame(m.From, m.Timestamp, nil,
			object{"message": "Untrusted identity: " + m.From.UUID, "type": "UntrustedIdentityException"}))
	} else {
		s.DeliverFrame(m.Frame())
	}
	return m.Timestamp
}

// DeliverRead passes on a receipt which says that reader has read the sends with these timestamps.
func (s *Server) DeliverRead(reader Person, timestamps ...int64) {
	now := s.now()
	receipt := object{"when": now, "isDelivery": false, "isRead": true, "isViewed": false, "timestamps": timestamps}
	s.DeliverFrame(frame(reader, now, object{"receiptMessage": receipt}, nil))
}

// DeliverFrame passes on any bytes as a frame. In json-rpc mode it returns once they are written
// to the WebSockets and the webhook has answered.
func (s *Server) DeliverFrame(frame []byte) {
	s.traffic.Lock()
	defer s.traffic.Unlock()
	var waits bool
	s.update(func() {
		if waits = s.polling || s.http == nil; waits {
			s.waiting = append(s.waiting, frame)
		}
	})
	if !waits {
		s.push(frame)
	}
}

// Lost returns the frames that no client took. A frame written to a WebSocket counts as taken.
func (s *Server) Lost() [][]byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.lost)
}

// ThinSockets passes only every nth frame to the WebSockets, as the API does in a burst.
func (s *Server) ThinSockets(n int) { s.update(func() { s.thinning, s.frames = n, 0 }) }

// MuteSockets leaves the open WebSockets open, but they pass no frame and answer no ping.
func (s *Server) MuteSockets() {
	s.update(func() {
		for client := range s.sockets {
			client.mute.Store(true)
		}
	})
}

// DropSockets cuts the open WebSockets.
func (s *Server) DropSockets() {
	s.update(func() {
		for client := range s.sockets {
			client.conn.Close()
		}
		clear(s.sockets)
	})
}

// now returns the time in milliseconds, and never the same twice.
func (s *Server) now() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.clock = max(s.clock+1, time.Now().UnixMilli())
	return s.clock
}

// push offers a frame to the WebSockets and then to the webhook. The caller holds s.traffic.
func (s *Server) push(frame []byte) {
	clients, webhook := s.audience(frame)
	taken := false
	for _, client := range clients {
		_ = client.conn.SetWriteDeadline(time.Now().Add(stuckClient))
		taken = client.conn.WriteMessage(websocket.TextMessage, frame) == nil || taken
	}
	if webhook != "" {
		taken = s.post(webhook, frame) || taken
	}
	if !taken {
		s.update(func() { s.lost = append(s.lost, frame) })
	}
}

func (s *Server) audience(frame []byte) (clients []*socket, webhook string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.frames++; s.thinning > 1 && s.frames%s.thinning != 0 {
		return nil, s.webhook
	}
	for client := range s.sockets {
		if !client.mute.Load() && isFor(frame, client.number) {
			clients = append(clients, client)
		}
	}
	return clients, s.webhook
}

func isFor(frame []byte, number string) bool {
	if bytes.HasSuffix(frame, []byte(`"account":"`+number+`"}`)) { // spares a benchmark the decoding
		return true
	}
	var f struct{ Account string }
	return json.Unmarshal(frame, &f) != nil || f.Account == "" || f.Account == number
}

func (s *Server) post(url string, frame []byte) bool {
	body := slices.Concat([]byte(`{"jsonrpc":"2.0","method":"receive","params":`), frame, []byte("}\n"))
	response, err := s.hook.Post(url, "application/json", bytes.NewReader(body))
	if err != nil {
		return false
	}
	response.Body.Close()
	return response.StatusCode == http.StatusOK || response.StatusCode == http.StatusCreated
}

func (s *Server) receive(w http.ResponseWriter, r *http.Request) {
	if s.isPolling() {
		s.forAccount(s.poll)(w, r)
		return
	}
	client := &socket{number: r.PathValue("number")}
	// A client that has seen the handshake must be among the audience of the next frame.
	s.traffic.Lock()
	upgrader := websocket.Upgrader{CheckOrigin: func(*http.Request) bool { return true }}
	conn, err := upgrader.Upgrade(w, r, nil)
	if err == nil {
		client.conn = conn
		s.admit(client)
	}
	s.traffic.Unlock()
	if err != nil {
		return
	}
	defer conn.Close()
	defer s.update(func() { delete(s.sockets, client) })
	client.answerPings()
}

func (s *Server) admit(client *socket) {
	s.update(func() {
		if s.http == nil {
			client.conn.Close()
			return
		}
		s.sockets[client] = struct{}{}
	})
}

func (c *socket) answerPings() {
	pong := c.conn.PingHandler()
	c.conn.SetPingHandler(func(data string) error {
		if c.mute.Load() {
			return nil
		}
		return pong(data)
	})
	c.conn.SetReadLimit(512)
	for {
		if _, _, err := c.conn.ReadMessage(); err != nil {
			return
		}
	}
}

// poll fetches until silence or max_messages. What it has fetched is lost if the client has gone.
func (s *Server) poll(w http.ResponseWriter, r *http.Request) {
	limit, _ := strconv.Atoi(r.FormValue("max_messages"))
	seconds, err := strconv.Atoi(r.FormValue("timeout"))
	if err != nil {
		seconds = 1
	}
	s.update(func() { s.polled = s.http != nil })
	var batch [][]byte
	fetchOne := func() bool {
		if len(s.waiting) == 0 || r.Context().Err() != nil {
			return false
		}
		batch, s.waiting = append(batch, s.waiting[0]), s.waiting[1:]
		return true
	}
	for fetching := seconds > 0; fetching && (limit <= 0 || len(batch) < limit); {
		silence, cancel := context.WithTimeout(r.Context(), time.Duration(seconds)*pollSilence)
		fetching = s.wait(silence, "a frame", fetchOne) == nil
		cancel()
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, err = w.Write(slices.Concat([]byte("["), bytes.Join(batch, []byte(",")), []byte("]")))
	if err != nil || r.Context().Err() != nil {
		s.update(func() { s.lost = append(s.lost, batch...) })
	}
}
