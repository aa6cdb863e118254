package taknet

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"
	"time"

	"takbridge/cot"
	"takbridge/internal/linkfile"
	"takbridge/internal/status"
	"takbridge/takclient"
	"takbridge/takclient/credentials"
)

const (
	expiryNotice = 14 * 24 * time.Hour
	// contactPatience is how long a contact may be away from a server that is up before that is a warning.
	contactPatience = 30 * time.Second
)

var errNoIdentity = errors.New("the bridge has not announced itself yet")

// A server is a TAK server, with one connection for each contact.
type server struct {
	name, scheme string
	config       takclient.StreamConfig
	credentials  *credentials.Credentials
	health       *health
	workers      sync.WaitGroup

	mu      sync.Mutex
	running context.Context        // nil outside run
	own     *connection            // nil until the bridge is announced
	others  map[string]*connection // by uid
}

type connection struct {
	*takclient.Stream
	stop context.CancelFunc // nil until it runs
}

// serverName returns the one spelling of a server's URL.
func serverName(address string) string {
	return strings.ToLower(strings.TrimSuffix(strings.TrimSpace(address), "/"))
}

func newServer(n *Network, spec linkfile.Link) (*server, error) {
	s := &server{name: serverName(spec.Server), credentials: spec.Credentials, others: map[string]*connection{}}
	s.health = newHealth(n.log, s.name, "server")
	login := Login{spec.Username, spec.Password}
	if login.Username == "" {
		login = n.cfg.Login
	}
	s.config = takclient.StreamConfig{
		URL: s.name, Username: login.Username, Password: login.Password, Protobuf: n.cfg.Protobuf,
		OnEvent:  func(e *cot.Event) { n.handle(s.name, e) },
		OnChange: s.noteChange,
	}
	if _, err := takclient.NewStream(s.config, cot.Identity{}); err != nil {
		return nil, err
	}
	u, _ := url.Parse(s.name) // NewStream has parsed it
	if s.scheme = u.Scheme; s.scheme == "tls" {
		s.config.TLS = spec.Credentials.TLSConfig(u.Hostname(), n.cfg.ServerName)
	}
	return s, nil
}

func (s *server) noteChange(state takclient.StreamState) {
	if state.Up {
		s.health.succeed()
	} else if state.Err != nil {
		s.health.fail(s.problem(state.Err))
	}
}

func (s *server) run(ctx context.Context) {
	s.mu.Lock()
	s.running = ctx
	s.startConnections()
	s.mu.Unlock()
	<-ctx.Done()
	s.mu.Lock()
	s.running = nil
	s.mu.Unlock()
	s.workers.Wait()
}

func (s *server) announce(contacts []cot.Identity) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(contacts) > 0 {
		s.matchContacts(contacts)
		s.startConnections()
	}
}

// matchContacts gives each contact a stream, even before run, so that a Send finds it.
// The caller holds s.mu.
func (s *server) matchContacts(contacts []cot.Identity) {
	if s.own == nil {
		stream, _ := takclient.NewStream(s.config, contacts[0]) // newServer has tried the config
		s.own = &connection{Stream: stream}
	}
	s.own.SetIdentity(contacts[0])
	if s.scheme == "udp" {
		return
	}
	wanted := make(map[string]bool, len(contacts))
	for _, who := range contacts[1:] {
		wanted[who.UID] = true
		if c, ok := s.others[who.UID]; ok {
			c.SetIdentity(who)
		} else {
			s.others[who.UID] = &connection{Stream: s.own.Companion(who)}
		}
	}
	for uid, c := range s.others {
		if !wanted[uid] {
			delete(s.others, uid)
			if c.stop != nil {
				c.stop()
			}
		}
	}
}

// startConnections runs those that are new. The caller holds s.mu.
func (s *server) startConnections() {
	linkCtx, own := s.running, s.own
	if linkCtx == nil || own == nil {
		return
	}
	s.start(own, func() {})
	for uid, c := range s.others {
		s.start(c, func() {
			s.mu.Lock()
			_, isBack := s.others[uid]
			s.mu.Unlock()
			if linkCtx.Err() == nil && !isBack {
				// Not every server tells the others who has left. If this is lost, the contact goes stale.
				_ = own.Send(linkCtx, farewell(uid), nil)
			}
		})
	}
}

func (s *server) start(c *connection, afterwards func()) {
	if c.stop != nil {
		return
	}
	var ctx context.Context
	ctx, c.stop = context.WithCancel(s.running)
	s.workers.Go(func() {
		c.Run(ctx)
		afterwards()
	})
}

func (s *server) send(ctx context.Context, from string, e *cot.Event, settled func(error)) error {
	s.mu.Lock()
	stream, contact := s.own, s.others[from]
	s.mu.Unlock()
	if stream == nil {
		return errNoIdentity
	}
	// A server that turns a contact away must not hold up that person's reports.
	if contact != nil && contact.State().Err == nil {
		stream = contact
	}
	return stream.Send(ctx, e, settled)
}

func (s *server) status() status.Link {
	state := s.health.current()
	state.Warnings = s.settingWarnings()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.own == nil {
		return state
	}
	own := s.own.State()
	state.LastHeard = own.LastHeard
	if own.OneWay {
		state.Warnings = append(state.Warnings, problemOneWay)
	}
	if !own.Up {
		return state
	}
	upSince := state.LastSuccess
	if own.LastSent.After(state.LastSuccess) {
		state.LastSuccess = own.LastSent
	}
	for _, c := range s.others {
		if c.State().Err != nil && time.Since(upSince) > contactPatience {
			state.Warnings = append(state.Warnings, problemContactsRefused)
			break
		}
	}
	return state
}

// settingWarnings are those that need no connection.
func (s *server) settingWarnings() []status.Problem {
	var warnings []status.Problem
	if s.scheme != "tls" {
		if s.config.Username != "" {
			warnings = append(warnings, problemLoginWithoutTLS)
		}
		return warnings
	}
	if expires := s.credentials.Expires(); !expires.IsZero() && time.Until(expires) < expiryNotice {
		tense := "expires"
		if time.Now().After(expires) {
			tense = "expired"
		}
		warnings = append(warnings, status.Problem{
			Cause: fmt.Sprintf("A certificate for this server %s on %s.", tense, expires.UTC().Format(time.DateOnly)),
			Mend:  mendRenew,
		})
	}
	return warnings
}
