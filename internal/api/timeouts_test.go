package api

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"takbridge/internal/feed"
)

// pipes is a listener whose connections obey the fake clock, and buffer nothing.
type pipes struct {
	dialled chan net.Conn
	once    sync.Once
}

func (p *pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p.dialled; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p *pipes) Close() error {
	p.once.Do(func() { close(p.dialled) })
	return nil
}

func (*pipes) Addr() net.Addr { return &net.TCPAddr{} }

// A watchedConn tells when the server has closed it.
type watchedConn struct {
	net.Conn
	hangUp context.CancelFunc
}

func (c watchedConn) Close() error {
	c.hangUp()
	return c.Conn.Close()
}

func TestASlowClientIsCutOffInTime(t *testing.T) {
	const (
		health  = "GET /health HTTP/1.1\r\nHost: localhost\r\n"
		bearer  = "Host: localhost\r\nAuthorization: Bearer " + operatorToken + "\r\n"
		upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
	)
	for name, c := range map[string]struct {
		sends string
		reads int // the status of the one answer that it reads, if any
		after time.Duration
	}{
		"says nothing":         {"", 0, 10 * time.Second},
		"stops in the headers": {health, 0, 10 * time.Second},
		"stops in the body":    {"POST /v1/tak/inject HTTP/1.1\r\n" + bearer + "Content-Length: 99\r\n\r\n{", http.StatusBadRequest, 30 * time.Second},
		"reads no answer":      {health + "\r\n", 0, time.Minute},
		"stays idle":           {health + "\r\n", http.StatusOK, time.Minute},
		"reads no event":       {"GET /v1/tak/stream HTTP/1.1\r\n" + bearer + upgrade + "\r\n", http.StatusSwitchingProtocols, 30 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f, listener := &fixture{t: t, events: feed.New(time.Hour)}, &pipes{dialled: make(chan net.Conn)}
				server := New(Config{Token: operatorToken}, f.events, f, slog.New(slog.DiscardHandler))
				go func() { _ = server.Serve(t.Context(), listener, nil) }()
				client, served := net.Pipe()
				defer client.Close()
				open, hangUp := context.WithTimeout(t.Context(), time.Hour)
				defer hangUp()
				listener.dialled <- watchedConn{served, hangUp}

				began := time.Now()
				_, _ = io.Copy(client, strings.NewReader(c.sends))
				if c.reads != 0 {
					response, err := http.ReadResponse(bufio.NewReader(client), nil)
					if err != nil || response.StatusCode != c.reads {
						t.Fatalf("got %+v, %v; want status %d", response, err, c.reads)
					}
					_ = response.Body.Close()
				}
				f.publish("a", "a-h-G")
				<-open.Done()
				if took := time.Since(began); took < c.after || took > c.after+time.Second {
					t.Errorf("cut off after %s, want %s", took, c.after)
				}
			})
		})
	}
}
