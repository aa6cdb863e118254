package taktest

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"slices"
	"sync"

	"takbridge/cot"
)

// ServerOptions configure a Server. The zero value is a plain TCP server on a free port.
type ServerOptions struct {
	Address  string      // host:port to listen on
	TLS      *tls.Config // nil for plain TCP
	Username string      // if set, a connection that does not log in first is closed
	Password string

	Echo          bool // send every event to every client, its sender too, however it is addressed
	NeverPong     bool // leave pings unanswered
	OneWay        bool // never write anything
	OfferProtobuf bool // offer TAK Protocol v1 after a client's first presence

	OnEvent func(Received) // called for each event, before it is recorded
}

// A Server stands in for a TAK server. A connection belongs to its first presence. Pings are
// answered, chat that is addressed goes to its recipients, and all else to every other client.
type Server struct {
	Record
	opts    ServerOptions
	workers sync.WaitGroup

	mu       sync.Mutex
	changed  *sync.Cond
	listener net.Listener // nil while down
	fault    Fault
	clients  []*client
}

// NewServer starts a server. The caller must Close it.
func NewServer(opts ServerOptions) (*Server, error) {
	s := &Server{opts: opts}
	s.changed = sync.NewCond(&s.mu)
	if err := s.Up(); err != nil {
		return nil, err
	}
	s.opts.Address = s.listener.Addr().String()
	return s, nil
}

// Addr returns the server's host:port.
func (s *Server) Addr() string { return s.opts.Address }

// URL returns the server's address as tcp://host:port or tls://host:port.
func (s *Server) URL() string {
	if s.opts.TLS != nil {
		return "tls://" + s.Addr()
	}
	return "tcp://" + s.Addr()
}

// Up opens the server's port again after Down.
func (s *Server) Up() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.listener != nil {
		return nil
	}
	l, err := net.Listen("tcp", cmp.Or(s.opts.Address, anyLoopback))
	if err != nil {
		return err
	}
	s.listener = l
	s.workers.Go(func() { s.acceptAll(l) })
	return nil
}

// Down closes the server's port and resets its connections.
func (s *Server) Down() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.listener != nil {
		_ = s.listener.Close()
		s.listener = nil
	}
	s.dropAll()
}

// Close stops the server for good.
func (s *Server) Close() {
	s.Down()
	s.workers.Wait()
}

// Drop resets every connection once, and goes on taking new ones.
func (s *Server) Drop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dropAll()
}

func (s *Server) dropAll() {
	for _, c := range s.clients {
		c.dropped = true
		reset(c.socket)
	}
	s.clients = nil
}

// SetFault sets how the server misbehaves from now on.
func (s *Server) SetFault(f Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if f == Reset || (s.fault == Mute && f != Mute) {
		s.dropAll()
	}
	s.fault = f
}

func (s *Server) acceptAll(l net.Listener) {
	for {
		socket, err := l.Accept()
		if err != nil {
			return
		}
		s.mu.Lock()
		if s.fault == Reset || s.listener != l {
			reset(socket)
		} else {
			c := newClient(s, socket)
			s.clients = append(s.clients, c)
			s.workers.Go(c.serve)
		}
		s.mu.Unlock()
	}
}

// Clients returns who is connected and has sent presence.
func (s *Server) Clients() []cot.Identity {
	s.mu.Lock()
	defer s.mu.Unlock()
	var connected []cot.Identity
	for _, c := range s.clients {
		if c.who.UID != "" {
			connected = append(connected, c.who)
		}
	}
	return connected
}

// WaitClient returns the client with this callsign once it is connected.
func (s *Server) WaitClient(ctx context.Context, callsign string) (cot.Identity, error) {
	defer context.AfterFunc(ctx, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.changed.Broadcast()
	})()
	s.mu.Lock()
	defer s.mu.Unlock()
	for {
		if i := slices.IndexFunc(s.clients, func(c *client) bool { return c.who.Callsign == callsign }); i >= 0 {
			return s.clients[i].who, nil
		}
		if ctx.Err() != nil {
			return cot.Identity{}, fmt.Errorf("no client is called %q: %w", callsign, ctx.Err())
		}
		s.changed.Wait()
	}
}

// Send routes an event as if another client had sent it.
func (s *Server) Send(e *cot.Event) error { return s.route(e, nil) }

// SendRaw writes bytes as they are to every client that has sent presence.
func (s *Server) SendRaw(data []byte) {
	for _, c := range s.audience(func(*client) bool { return true }) {
		c.write(data, data)
	}
}

func (s *Server) route(e *cot.Event, sender *client) error {
	recipients := recipientsOf(e)
	audience := s.audience(func(c *client) bool {
		return s.opts.Echo || (c != sender && (!e.Private() || slices.Contains(recipients, c.who.UID)))
	})
	if len(audience) == 0 && sender != nil {
		return nil
	}
	asXML, err := e.XML()
	if err != nil {
		return err
	}
	var asProtobuf []byte
	if s.opts.OfferProtobuf {
		if asProtobuf, err = e.StreamProto(); err != nil {
			return err
		}
	}
	for _, c := range audience {
		c.write(asXML, asProtobuf)
	}
	return nil
}

func (s *Server) audience(wanted func(*client) bool) []*client {
	s.mu.Lock()
	defer s.mu.Unlock()
	var audience []*client
	for _, c := range s.clients {
		if s.fault != Mute && c.who.UID != "" && wanted(c) {
			audience = append(audience, c)
		}
	}
	return audience
}

func recipientsOf(e *cot.Event) []string {
	if chat, ok := e.Chat(); ok {
		return append(chat.Members, chat.Room.ID)
	}
	if receipt, ok := e.Receipt(); ok {
		return []string{receipt.To.UID}
	}
	return nil
}
