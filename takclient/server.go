package takclient

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/time/rate"

	"takbridge/cot"
)

// Why a server connection failed, where the network's own errors do not say. Test with [errors.Is].
var (
	// ErrHungUp means that the server closed a new connection without having sent an event.
	ErrHungUp = errors.New("the server hung up without a word")
	// ErrLoginRefused is ErrHungUp right after a login, which is how servers refuse one.
	ErrLoginRefused = errors.New("the server hung up after the login")
	// ErrHandshake wraps the reason why a TLS handshake failed.
	ErrHandshake = errors.New("TLS handshake")
	// ErrWantsTLS means that a tcp:// address is a TLS port.
	ErrWantsTLS = errors.New("the port speaks TLS")
	// ErrMute means that a server that used to answer pings has sent nothing for 25 s.
	ErrMute = errors.New("the server stopped answering")
)

// StreamConfig says how to reach a TAK server.
type StreamConfig struct {
	// URL is tcp://host:port, tls://host:port, or udp://host:port for sending only.
	URL string
	// TLS is used for tls://. If it is nil, the system's roots and the host name are.
	TLS *tls.Config
	// Username and Password are sent over TLS, and never otherwise.
	Username, Password string
	// Protobuf accepts the server's offer of TAK Protocol version 1.
	Protobuf bool

	// OnEvent, if set, gets the events that the server sends, apart from pings and negotiation.
	// It should be quick, and must not wait for Send. Companions call it concurrently.
	OnEvent func(*cot.Event)
	// OnChange, if set, is called when the stream comes up or fails. Companions do not call it.
	OnChange func(StreamState)
}

const (
	companionDialsPerSecond = 50
	// sendBuffer keeps a slow server's backlog short enough for its pongs to come in time.
	sendBuffer = 128 << 10
	// maxBroadcasts is how many broadcasts are remembered, at least, to drop their other copies.
	maxBroadcasts = 1024
)

// A server is what a stream and its companions share.
type server struct {
	StreamConfig
	scheme, address string
	dial            func(ctx context.Context, network, address string) (net.Conn, error)
	dials           *rate.Limiter

	answersPings   atomic.Bool
	cannotProtobuf atomic.Bool // it left our request unanswered

	mu            sync.Mutex
	recent, older map[broadcast]*Stream // who heard each first
}

type broadcast struct {
	cotType, uid string
	time         int64
}

func newServer(cfg StreamConfig) (*server, error) {
	u, err := url.Parse(cfg.URL)
	if err != nil || strings.Contains(cfg.URL, "@") { // not quoted: it may hold a password
		return nil, errors.New("a server's address must be tcp://host:port, tls://host:port or udp://host:port, with no login in it")
	}
	port, _ := strconv.ParseUint(u.Port(), 10, 32)
	if (u.Scheme != "tcp" && u.Scheme != "tls" && u.Scheme != "udp") || u.Hostname() == "" || port == 0 || port > 65535 {
		return nil, fmt.Errorf("%q is not tcp://host:port, tls://host:port or udp://host:port", cfg.URL)
	}
	if cfg.TLS == nil {
		cfg.TLS = &tls.Config{MinVersion: tls.VersionTLS12}
	}
	if cfg.TLS.ServerName == "" {
		cfg.TLS = cfg.TLS.Clone()
		cfg.TLS.ServerName = u.Hostname()
	}
	dialer := &net.Dialer{Timeout: dialTimeout, Control: limitUnacknowledged}
	return &server{
		StreamConfig: cfg, scheme: u.Scheme, address: u.Host, dial: dialer.DialContext,
		dials: rate.NewLimiter(companionDialsPerSecond, 5),
	}, nil
}

func (s *server) logsIn() bool { return s.scheme == "tls" && s.Username != "" }

// connect returns the socket and the connection to speak on, which differ under TLS.
func (s *server) connect(ctx context.Context, scheme string) (socket, conn net.Conn, err error) {
	socket, err = s.dial(ctx, strings.Replace(scheme, "tls", "tcp", 1), s.address)
	if err != nil {
		return nil, nil, err
	}
	if tcp, ok := socket.(*net.TCPConn); ok {
		_ = tcp.SetWriteBuffer(sendBuffer)
	}
	if scheme != "tls" {
		return socket, socket, nil
	}
	ctx, cancel := context.WithTimeout(ctx, 2*dialTimeout)
	defer cancel()
	secure := tls.Client(socket, s.TLS)
	if err := secure.HandshakeContext(ctx); err != nil {
		_ = socket.Close()
		if secure.ConnectionState().Version != 0 && isHangUp(err) {
			return nil, nil, fmt.Errorf("%w: %w", ErrHungUp, err) // it speaks TLS, and refuses us without an alert
		}
		return nil, nil, fmt.Errorf("%w: %w", ErrHandshake, err)
	}
	return socket, secure, nil
}

// speaksTLS reports whether the port answers a TLS handshake, however that handshake ends.
func (s *server) speaksTLS(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	socket, _, err := s.connect(ctx, "tls")
	if err == nil {
		_ = socket.Close()
		return true
	}
	_, sentCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	return sentCertificate || isAlert(err) || errors.Is(err, ErrHungUp)
}

func isHangUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.As(err, new(syscall.Errno))
}

func isAlert(err error) bool {
	failure, ok := errors.AsType[*net.OpError](err)
	return ok && failure.Op == "remote error"
}

// deliver passes on what one stream heard. Broadcasts reach every connection, so companions
// pass on only those that must not be missed, chat and alerts, and only if they are the first.
func (s *server) deliver(by *Stream, e *cot.Event) {
	if s.OnEvent == nil {
		return
	}
	switch {
	case e.Private():
	case e.Type == "b-t-f" || strings.HasPrefix(e.Type, "b-a-"):
		if !s.heardFirstBy(by, e) {
			return
		}
	case by.main != nil:
		return
	}
	s.OnEvent(e)
}

func (s *server) heardFirstBy(by *Stream, e *cot.Event) bool {
	key := broadcast{e.Type, e.UID, e.Time.UnixNano()}
	s.mu.Lock()
	defer s.mu.Unlock()
	first := s.recent[key]
	if first == nil {
		first = s.older[key]
	}
	if first != nil {
		return first == by
	}
	if s.recent == nil || len(s.recent) == maxBroadcasts {
		s.recent, s.older = map[broadcast]*Stream{}, s.recent
	}
	s.recent[broadcast{strings.Clone(key.cotType), strings.Clone(key.uid), key.time}] = by
	return true
}
