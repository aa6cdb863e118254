package api

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"
)

const (
	// maxBacklog is how many bytes may wait for a client beyond what its socket holds.
	maxBacklog = 4 << 20
	maxScopes  = 64

	streamWriteTimeout = 30 * time.Second
	pingInterval       = 30 * time.Second
	maxClientMessage   = 4 << 10
)

// A farewell is the close frame that tells a client why its stream ends.
type farewell struct {
	code   int
	reason string
}

var (
	tooSlow      = farewell{websocket.CloseTryAgainLater, "too slow: reconnect, and catch up with /v1/tak/events?sinceUtcMs="}
	stopping     = farewell{websocket.CloseGoingAway, errStopping.Error()}
	tokenExpired = farewell{websocket.ClosePolicyViolation, errTokenExpired.Error()}
	clientLeft   = farewell{code: websocket.CloseNormalClosure}
)

// A client is one stream.
type client struct {
	address string
	format  format
	scope   []string // type prefixes; empty for all
	first   uint64   // the Seq of the first event that is meant for it

	wake   chan struct{} // there is a backlog or a farewell
	alive  context.Context
	cutOff context.CancelFunc // closes the socket with no farewell

	mu       sync.Mutex
	backlog  []*batch
	waiting  int // bytes in backlog
	farewell *farewell
}

func (s *Server) stream(w http.ResponseWriter, r *http.Request, who caller) {
	f, scope, err := parseStreamQuery(r.URL.Query())
	if err != nil {
		writeError(w, http.StatusBadRequest, err.Error())
		return
	}
	s.streamTo(w, r, who, s.newClient(r, f, scope))
}

func (s *Server) streamTo(w http.ResponseWriter, r *http.Request, who caller, c *client) {
	defer c.cutOff()
	// Joining comes first, so that nothing falls between the handshake and the subscription.
	if err := s.hub.join(c); err != nil {
		writeError(w, http.StatusServiceUnavailable, err.Error())
		return
	}
	defer s.hub.leave(c)
	if c.format == socialmeshFormat {
		snapshot, err := socialmeshSnapshot(s.events.Latest(maxLimit).Entries)
		if err != nil {
			writeError(w, http.StatusServiceUnavailable, "the picture could not be encoded: "+err.Error())
			return
		}
		c.greet(snapshot)
	}

	upgrader := websocket.Upgrader{
		HandshakeTimeout: stopTimeout,
		CheckOrigin:      s.allowsStreamOrigin,
		Error:            refuseUpgrade,
	}
	conn, err := upgrader.Upgrade(w, r, nil)
	if err != nil {
		return // Upgrade has answered
	}
	if !who.expires.IsZero() {
		expiry := time.AfterFunc(time.Until(who.expires), func() { c.dismiss(tokenExpired) })
		defer expiry.Stop()
	}
	if err := c.serve(conn); isTimeout(err) {
		s.hub.dropAsSlow(c)
	}
}

func refuseUpgrade(w http.ResponseWriter, _ *http.Request, code int, cause error) {
	if code == http.StatusForbidden {
		writeError(w, code, "this page's origin is not in HTTP_ORIGINS")
		return
	}
	writeError(w, code, cause.Error())
}

func isTimeout(err error) bool {
	var netErr net.Error
	return errors.As(err, &netErr) && netErr.Timeout()
}

func parseStreamQuery(query url.Values) (format, []string, error) {
	f, err := parseFormat(query)
	if err != nil {
		return 0, nil, err
	}
	scope := strings.Fields(strings.ReplaceAll(strings.Join(query["scope"], ","), ",", " "))
	if len(scope) > maxScopes {
		return 0, nil, errors.New("scope takes 64 type prefixes at most")
	}
	return f, scope, nil
}

func (s *Server) newClient(r *http.Request, f format, scope []string) *client {
	c := &client{address: s.clientAddress(r).String(), format: f, scope: scope, wake: make(chan struct{}, 1)}
	c.alive, c.cutOff = context.WithCancel(context.Background())
	return c
}

func (c *client) wants(f frame) bool {
	return f.seq >= c.first && (len(c.scope) == 0 ||
		slices.ContainsFunc(c.scope, func(prefix string) bool { return strings.HasPrefix(f.eventType, prefix) }))
}

// offer queues b and reports whether there was room.
func (c *client) offer(b *batch) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.farewell != nil || c.waiting > maxBacklog {
		return false
	}
	c.backlog, c.waiting = append(c.backlog, b), c.waiting+len(b.data)
	c.nudge()
	return true
}

// greet puts a message ahead of the backlog. Call it before serve.
func (c *client) greet(message []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.backlog = slices.Insert(c.backlog, 0, &batch{data: appendTextFrame(nil, message)})
	c.nudge()
}

// dismiss ends the stream after the write in progress. It reports whether it was the first to do so.
func (c *client) dismiss(why farewell) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.farewell != nil {
		return false
	}
	c.farewell, c.backlog, c.waiting = &why, nil, 0
	c.nudge()
	return true
}

func (c *client) nudge() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (c *client) take() ([]*batch, *farewell) {
	c.mu.Lock()
	defer c.mu.Unlock()
	backlog := c.backlog
	c.backlog, c.waiting = nil, 0
	return backlog, c.farewell
}

// serve returns once the stream has ended and conn is closed.
func (c *client) serve(conn *websocket.Conn) error {
	context.AfterFunc(c.alive, func() { _ = conn.Close() })
	defer conn.Close()

	pings := make(chan string, 1)
	readDone := make(chan struct{})
	go func() {
		defer close(readDone)
		drain(conn, pings)
		c.dismiss(clientLeft)
	}()
	if err := c.write(conn, pings); err != nil {
		return err
	}
	// Closing before the client has answered could reset the connection and lose the farewell.
	select {
	case <-readDone:
	case <-time.After(streamWriteTimeout):
	}
	return nil
}

// drain reads until the client closes or fails. It leaves answering to the writer, so that no
// control frame can land inside a batch.
func drain(conn *websocket.Conn, pings chan<- string) {
	conn.SetReadLimit(maxClientMessage)
	conn.SetCloseHandler(func(int, string) error { return nil })
	conn.SetPingHandler(func(data string) error {
		select {
		case pings <- data:
		default:
		}
		return nil
	})
	for {
		if _, _, err := conn.NextReader(); err != nil {
			return
		}
	}
}

// write sends batches, pings and pongs until it has sent a farewell. The pings keep proxies from
// closing a quiet stream, and make TCP notice a client that has vanished.
func (c *client) write(conn *websocket.Conn, pings <-chan string) error {
	control := func(kind int, data []byte) error {
		return conn.WriteControl(kind, data, time.Now().Add(streamWriteTimeout))
	}
	keepAlive := time.NewTicker(pingInterval)
	defer keepAlive.Stop()
	for {
		var err error
		select {
		case <-keepAlive.C:
			err = control(websocket.PingMessage, nil)
		case data := <-pings:
			err = control(websocket.PongMessage, []byte(data))
		case <-c.wake:
			backlog, end := c.take()
			if end != nil {
				return control(websocket.CloseMessage, websocket.FormatCloseMessage(end.code, end.reason))
			}
			err = c.send(conn.NetConn(), backlog)
		}
		if err != nil {
			return err
		}
	}
}

func (c *client) send(socket net.Conn, backlog []*batch) error {
	var out net.Buffers
	for _, b := range backlog {
		out = b.appendWanted(out, c.wants)
	}
	if err := socket.SetWriteDeadline(time.Now().Add(streamWriteTimeout)); err != nil {
		return err
	}
	_, err := out.WriteTo(socket)
	return err
}
