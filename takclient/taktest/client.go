package taktest

import (
	"bufio"
	"crypto/tls"
	"encoding/xml"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"takbridge/cot"
)

// A client is one connection to a Server.
type client struct {
	server *Server
	socket net.Conn
	conn   net.Conn // socket, or TLS on it

	// Guarded by server.mu.
	who     cot.Identity
	dropped bool

	writing  sync.Mutex
	protobuf bool
}

func newClient(s *Server, socket net.Conn) *client {
	c := &client{server: s, socket: socket, conn: socket}
	if s.opts.TLS != nil {
		c.conn = tls.Server(socket, s.opts.TLS)
	}
	return c
}

func (c *client) serve() {
	defer c.leave()
	input := bufio.NewReader(c.conn)
	if c.server.opts.Username != "" && !c.logsIn(input) {
		return
	}
	if first, err := input.Peek(1); err != nil || first[0] != '<' {
		return // real servers hang up on a TLS handshake, too
	}
	events := cot.NewStreamReader(input)
	for {
		e, err := events.Next()
		if _, bad := errors.AsType[*cot.BadEventError](err); bad {
			continue
		}
		if err != nil {
			return
		}
		if c.receive(e) {
			c.answer(e, events)
		}
	}
}

func (c *client) leave() {
	_ = c.socket.Close()
	s := c.server
	s.mu.Lock()
	defer s.mu.Unlock()
	s.clients = slices.DeleteFunc(s.clients, func(other *client) bool { return other == c })
}

func (c *client) logsIn(input *bufio.Reader) bool {
	var auth struct {
		XMLName xml.Name `xml:"auth"`
		Login   struct {
			Username string `xml:"username,attr"`
			Password string `xml:"password,attr"`
		} `xml:"cot"`
	}
	return xml.NewDecoder(input).Decode(&auth) == nil &&
		auth.Login.Username == c.server.opts.Username && auth.Login.Password == c.server.opts.Password
}

// receive records e, unless a fault loses it.
func (c *client) receive(e *cot.Event) bool {
	s := c.server
	who, _, isPresence := e.Presence()
	s.mu.Lock()
	fault, lost := s.fault, c.dropped || s.fault == Mute
	arrives := !lost && isPresence && c.who.UID == ""
	if arrives {
		c.who = who
		s.changed.Broadcast()
	}
	got := Received{Event: e, At: time.Now(), Client: c.who.UID}
	s.mu.Unlock()
	if lost {
		return false
	}
	if fault == Slow {
		time.Sleep(slowDelay)
	}
	if s.opts.OnEvent != nil {
		s.opts.OnEvent(got)
	}
	s.add(got)
	if arrives && s.opts.OfferProtobuf {
		c.write(control("t-x-takp-v", "offer", `<TakControl><TakProtocolSupport version="1"/></TakControl>`), nil)
	}
	return true
}

func (c *client) answer(e *cot.Event, events *cot.StreamReader) {
	opts := &c.server.opts
	switch {
	case e.Type == "t-x-takp-q" && opts.OfferProtobuf:
		c.writing.Lock()
		defer c.writing.Unlock()
		_, _ = c.conn.Write(control("t-x-takp-r", "offer", `<TakControl><TakResponse status="true"/></TakControl>`))
		c.protobuf = true
		events.UseProtobuf()
	case e.Type != "t-x-c-t":
		_ = c.server.route(e, c) // like real servers, drop what is invalid
	case !opts.NeverPong:
		pong := cot.NewPing("tak", time.Now())
		pong.UID, pong.Type = "takPong", "t-x-c-t-r"
		asXML, _ := pong.XML()
		asProtobuf, _ := pong.StreamProto()
		c.write(asXML, asProtobuf)
	}
}

// write sends the form that the connection speaks, and hangs up on a client that does not read.
func (c *client) write(asXML, asProtobuf []byte) {
	if c.server.opts.OneWay {
		return
	}
	c.writing.Lock()
	defer c.writing.Unlock()
	data := asXML
	if c.protobuf {
		data = asProtobuf
	}
	_ = c.conn.SetWriteDeadline(time.Now().Add(10 * time.Second))
	if _, err := c.conn.Write(data); err != nil {
		_ = c.socket.Close()
	}
}

func control(cotType, uid, detail string) []byte {
	now := time.Now().UTC()
	return fmt.Appendf(nil, `%s<event version="2.0" uid=%q type=%q how="m-g" time=%[4]q start=%[4]q stale=%q>`+
		`<point lat="0" lon="0" hae="0" ce="999999" le="999999"/><detail>%s</detail></event>`,
		xml.Header, uid, cotType, now.Format(time.RFC3339), now.Add(time.Minute).Format(time.RFC3339), detail)
}
