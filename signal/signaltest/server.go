// Package signaltest stands in for signal-cli-rest-api, over real sockets on loopback.
//
// It keeps the habits that matter to a client: in json-rpc mode nothing is kept for a client
// that is away, the webhook gets one attempt and holds up all other traffic, and a WebSocket for
// an unknown number connects and stays silent. It differs in being quick and, unless told
// otherwise, in passing a whole burst to its WebSockets.
package signaltest

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"slices"
	"sync"
)

// Options say how a Server starts. The zero value is json-rpc mode with Owner's account linked.
type Options struct {
	// Addr is where to listen; empty picks a free port on loopback.
	Addr string
	// Polling selects normal mode, where a client polls, instead of json-rpc mode.
	Polling bool
	// Unlinked starts with no account.
	Unlinked bool
	// Webhook is the URL that gets every frame in json-rpc mode.
	Webhook string
	// ListReplies answers a send as versions after 0.100 do: with a list that names failed recipients.
	ListReplies bool
	// OnSend is called for each message and reaction that is accepted, before the client is answered.
	OnSend func(Sent)
	// Intercept sees every request first. It may delay it, or answer it and return true.
	Intercept func(http.ResponseWriter, *http.Request) bool
}

// A Server is a running stand-in. Its methods are safe for concurrent use.
type Server struct {
	opts Options
	hook *http.Client

	traffic sync.Mutex // held while a frame goes out, as the API does one thing at a time

	mu       sync.Mutex
	changed  chan struct{} // closed and replaced at each change that a waiter may want
	http     *http.Server  // nil while stopped
	polling  bool
	webhook  string
	accounts []string
	clock    int64 // the last timestamp given out

	sockets  map[*socket]struct{}
	thinning int
	frames   int
	polled   bool
	waiting  [][]byte // what Signal holds until it is fetched
	lost     [][]byte

	sent       []Sent
	failure    Failure
	failures   int
	groups     []Group
	identities []*identity
	linkCodes  int
}

// Start starts a Server. Close it when done.
func Start(opts Options) (*Server, error) {
	listener, err := net.Listen("tcp", cmp.Or(opts.Addr, "127.0.0.1:0"))
	if err != nil {
		return nil, err
	}
	opts.Addr = listener.Addr().String()
	s := &Server{
		opts:    opts,
		hook:    &http.Client{Transport: &http.Transport{}, Timeout: stuckClient},
		changed: make(chan struct{}),
		polling: opts.Polling,
		webhook: opts.Webhook,
		sockets: map[*socket]struct{}{},
	}
	if !opts.Unlinked {
		s.accounts = []string{Owner.Number}
	}
	s.serve(listener)
	return s, nil
}

func (s *Server) serve(listener net.Listener) {
	server := &http.Server{Handler: s.routes(), ReadHeaderTimeout: stuckClient}
	s.update(func() { s.http = server })
	go server.Serve(listener) //nolint:errcheck // it ends with an error when closed
}

// URL returns the address to give a client, such as "http://127.0.0.1:40001".
func (s *Server) URL() string { return "http://" + s.opts.Addr }

// Close stops the Server and cuts its connections. Messages delivered from now on wait for Restart.
func (s *Server) Close() {
	var server *http.Server
	s.update(func() { server, s.http, s.polled = s.http, nil, false })
	if server != nil {
		server.Close()
	}
	s.DropSockets()
	s.hook.CloseIdleConnections()
}

// Restart closes the Server if it runs and starts it on the same port. In json-rpc mode the
// messages that waited are fetched before any client can connect, so only a webhook gets them.
func (s *Server) Restart() error {
	s.Close()
	listener, err := net.Listen("tcp", s.opts.Addr)
	if err != nil {
		return err
	}
	s.traffic.Lock()
	defer s.traffic.Unlock()
	var fetched [][]byte
	s.update(func() {
		if !s.polling {
			fetched, s.waiting = s.waiting, nil
		}
	})
	for _, frame := range fetched {
		s.push(frame)
	}
	s.serve(listener)
	return nil
}

// SetPolling changes the mode. The real API needs a restart for that, so call it between Close and Restart.
func (s *Server) SetPolling(polling bool) { s.update(func() { s.polling = polling }) }

// SetWebhook changes the webhook's URL; empty turns it off.
func (s *Server) SetWebhook(url string) { s.update(func() { s.webhook = url }) }

// SetAccounts replaces the linked accounts: Owner.Number is a scanned QR code, none is an unlinked device.
func (s *Server) SetAccounts(numbers ...string) {
	s.update(func() { s.accounts = slices.Clone(numbers) })
}

// WaitForClient waits until a WebSocket is open or, in normal mode, a poll has come.
func (s *Server) WaitForClient(ctx context.Context) error {
	return s.wait(ctx, "a client", func() bool { return len(s.sockets) > 0 || s.polled })
}

// update runs change under the lock and wakes the waiters.
func (s *Server) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	close(s.changed)
	s.changed = make(chan struct{})
}

// wait returns once done, which runs under the lock, reports true.
func (s *Server) wait(ctx context.Context, what string, done func() bool) error {
	for {
		s.mu.Lock()
		ok, changed := done(), s.changed
		s.mu.Unlock()
		if ok {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return fmt.Errorf("signaltest: waiting for %s: %w", what, ctx.Err())
		}
	}
}
