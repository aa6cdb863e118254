package signal

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"
)

const (
	handshakeTimeout = 10 * time.Second
	// closeGrace is how long frames that are already on their way may take after the context ends.
	closeGrace = 500 * time.Millisecond
)

// A Subscription is an open WebSocket. The API keeps nothing for a client that is away, and
// drops what a client does not take at once, so call Next in a loop that does little else.
type Subscription struct {
	conn      *websocket.Conn
	patience  time.Duration
	buffer    bytes.Buffer
	lastHeard atomic.Pointer[time.Time]
	closed    chan struct{}
	closeOnce sync.Once
}

// Subscribe opens a WebSocket for account's frames, in json-rpc mode. It pings, and counts as
// dead after patience with no sign of life; zero means a minute. The API accepts any number
// and then stays silent, so check it against [Client.Accounts].
//
// When ctx ends, Next gives the frames that were already on their way and then fails.
// Close the subscription in any case.
func (c *Client) Subscribe(ctx context.Context, account string, patience time.Duration) (*Subscription, error) {
	dialer := websocket.Dialer{NetDialContext: c.dialer.DialContext, HandshakeTimeout: handshakeTimeout, ReadBufferSize: 32 << 10}
	address := "ws" + strings.TrimPrefix(c.base, "http") + "/v1/receive/" + url.PathEscape(account)
	conn, response, err := dial(ctx, dialer, address, c.header)
	if response != nil {
		defer response.Body.Close()
	}
	if err != nil && response != nil {
		return nil, &Error{Kind: Misdirected, Status: response.StatusCode}
	} else if err != nil {
		return nil, transportError(err, false)
	}
	if patience <= 0 {
		patience = time.Minute
	}
	s := &Subscription{conn: conn, patience: patience, closed: make(chan struct{})}
	s.heard()
	answerPing := conn.PingHandler()
	conn.SetPingHandler(func(data string) error { s.heard(); return answerPing(data) })
	conn.SetPongHandler(func(string) error { s.heard(); return nil })
	go s.keepAlive(ctx)
	return s, nil
}

// dial is DialContext, which by itself does not notice a cancellation during the handshake.
func dial(ctx context.Context, dialer websocket.Dialer, address string, header http.Header) (*websocket.Conn, *http.Response, error) {
	stop := func() bool { return false }
	defer func() { stop() }()
	connect := dialer.NetDialContext
	dialer.NetDialContext = func(dialCtx context.Context, network, addr string) (net.Conn, error) {
		conn, err := connect(dialCtx, network, addr)
		if err == nil {
			stop = context.AfterFunc(ctx, func() { conn.Close() })
		}
		return conn, err
	}
	return dialer.DialContext(ctx, address, header)
}

func (s *Subscription) keepAlive(ctx context.Context) {
	ticker := time.NewTicker(max(s.patience/3, time.Millisecond))
	defer ticker.Stop()
	for {
		// A write that fails is noticed by Next.
		select {
		case <-ticker.C:
			_ = s.conn.WriteControl(websocket.PingMessage, nil, time.Now().Add(s.patience))
		case <-ctx.Done():
			time.AfterFunc(closeGrace, s.Close)
			goodbye := websocket.FormatCloseMessage(websocket.CloseNormalClosure, "")
			_ = s.conn.WriteControl(websocket.CloseMessage, goodbye, time.Now().Add(closeGrace))
			return
		case <-s.closed:
			return
		}
	}
}

func (s *Subscription) heard() {
	now := time.Now()
	s.lastHeard.Store(&now)
	_ = s.conn.SetReadDeadline(now.Add(s.patience)) // fails only once closed
}

// Next waits for a frame. One that is too large is cut just past MaxFrameSize, so that
// [ParseFrame] refuses it and the socket lives on. Any error is final. Call it from one goroutine.
func (s *Subscription) Next() ([]byte, error) {
	_ = s.conn.SetReadDeadline(time.Now().Add(s.patience)) // the caller's own delay is no silence
	_, frame, err := s.conn.NextReader()
	if err == nil {
		s.buffer.Reset()
		_, err = s.buffer.ReadFrom(io.LimitReader(frame, MaxFrameSize+1))
	}
	if _, hungUp := errors.AsType[*websocket.CloseError](err); err == nil || hungUp {
		now := time.Now()
		s.lastHeard.Store(&now)
	}
	if err != nil {
		return nil, transportError(err, false)
	}
	return bytes.Clone(s.buffer.Bytes()), nil
}

// LastHeard returns the time of the API's last sign of life. Frames after it may have been lost.
func (s *Subscription) LastHeard() time.Time { return *s.lastHeard.Load() }

// Close cuts the socket, and makes a waiting Next fail.
func (s *Subscription) Close() {
	s.closeOnce.Do(func() {
		close(s.closed)
		s.conn.Close()
	})
}
