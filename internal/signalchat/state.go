package signalchat

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"takbridge/internal/status"
	"takbridge/signal"
)

// The transports, as the status names them.
const (
	socketOnly       = "websocket"
	socketAndWebhook = "websocket and webhook"
	webhookOnly      = "webhook"
	polling          = "polling"
)

// A topic has one warning at most.
type topic int

const (
	aboutLinkCode topic = iota
	aboutWebhook
	aboutStore
	aboutRateLimit
	aboutSending
	aboutMissed
	aboutUnreadable
	aboutViewOnce
)

// warningLife is how long a warning about one past event stays in the status.
const warningLife = time.Hour

// state is what is known of the account. It logs each change once.
type state struct {
	log        *slog.Logger
	configured string

	mu        sync.Mutex
	number    string
	unclaimed bool // the API was last seen with no account, so the next one to appear is ours
	streams   bool
	current   status.Signal // State, Transport, Problem, LastFrame and Unreadable
	warnings  map[topic]warning
	untrusted []untrustedPerson
	webhook   webhookProof
	failures  failureLog
}

type warning struct {
	status.Problem
	until time.Time // zero for as long as its cause lasts
}

func newState(number string, log *slog.Logger) *state {
	return &state{
		log: log, configured: number, number: number, unclaimed: true,
		current:  status.Signal{State: status.SignalConnecting},
		warnings: map[topic]warning{},
	}
}

// read returns what get finds under the lock.
func read[T any](s *state, get func() T) T {
	s.mu.Lock()
	defer s.mu.Unlock()
	return get()
}

// account returns the account's number, or "" while that is not known.
func (s *state) account() string { return read(s, func() string { return s.number }) }

func (s *state) streaming() bool { return read(s, func() bool { return s.streams }) }

func (s *state) lastFrameAt() time.Time {
	return read(s, func() time.Time { return s.current.LastFrame })
}

func (s *state) heardSince(t time.Time) bool { return s.lastFrameAt().After(t) }

// choose finds our account among the linked ones. With no number set it keeps to the one it
// took first: if that is unlinked, another on the same API is somebody else's.
func (s *state) choose(linked []string) *fault {
	s.mu.Lock()
	defer s.mu.Unlock()
	wanted := s.configured
	if wanted == "" && !s.unclaimed {
		wanted = s.number
	}
	number, f := findAccount(wanted, linked)
	s.number = cmp.Or(number, s.number)
	s.unclaimed = len(linked) == 0 || (s.unclaimed && f != nil)
	return f
}

func (s *state) setMode(streams, webhookSet bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.streams, s.webhook.expected = streams, streams && webhookSet
	if webhookSet && !streams {
		s.warn(aboutWebhook, warning{Problem: webhookUnused})
	} else if s.warnings[aboutWebhook].Problem == webhookUnused {
		delete(s.warnings, aboutWebhook)
	}
}

func (s *state) streamTransport() string {
	if read(s, func() bool { return s.webhook.expected }) {
		return socketAndWebhook
	}
	return socketOnly
}

func (s *state) connected(transport string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current.State != status.SignalConnected || s.current.Transport != transport {
		s.log.Info("receiving from Signal", "account", mask(s.number), "transport", transport)
	}
	s.current.State, s.current.Transport, s.current.Problem = status.SignalConnected, transport, nil
	delete(s.warnings, aboutLinkCode)
}

// reconnecting leaves any known fault standing, since a lost socket explains less.
func (s *state) reconnecting(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current.State == status.SignalConnected {
		s.log.Warn("the WebSocket to the Signal API dropped; reconnecting", "error", err)
		s.current.State, s.current.Transport = status.SignalConnecting, ""
	}
}

func (s *state) failed(f fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current.Problem == nil || s.current.Problem.Mend != f.Mend {
		s.log.Warn("Signal is cut off", "state", f.state, "cause", f.Cause, "mend", f.Mend)
	}
	s.current.State, s.current.Transport, s.current.Problem = f.state, "", &f.Problem
	delete(s.warnings, aboutSending) // the fault explains it
	if f.restarts {
		s.webhook = webhookProof{expected: s.webhook.expected}
	}
}

// cannotSend warns that nothing goes out, unless a known fault says so already.
func (s *state) cannotSend(cause *signal.Error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current.Problem == nil {
		s.warn(aboutSending, warning{sendsWait(cause), time.Now().Add(warningLife)})
	}
}

// setWarning sets or, with nil, clears the warning about a topic.
func (s *state) setWarning(about topic, p *status.Problem) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p == nil {
		delete(s.warnings, about)
	} else {
		s.warn(about, warning{Problem: *p})
	}
}

// noteEvent sets a warning that passes by itself.
func (s *state) noteEvent(about topic, p status.Problem) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.warn(about, warning{p, time.Now().Add(warningLife)})
}

// warn needs the lock held.
func (s *state) warn(about topic, w warning) {
	if old := s.warnings[about]; old.Mend != w.Mend || old.expired() {
		s.log.Warn("trouble with Signal", "cause", w.Cause, "mend", w.Mend)
	}
	s.warnings[about] = w
}

func (w warning) expired() bool { return !w.until.IsZero() && time.Now().After(w.until) }

func (s *state) report() status.Signal {
	s.mu.Lock()
	defer s.mu.Unlock()
	report := s.current
	report.Account = mask(s.number)
	_, report.RateLimited = s.warnings[aboutRateLimit]
	if p := report.Problem; p != nil {
		report.Problem = new(*p)
	}
	for _, about := range slices.Sorted(maps.Keys(s.warnings)) {
		if w := s.warnings[about]; !w.expired() {
			report.Warnings = append(report.Warnings, w.Problem)
		}
	}
	for _, p := range s.untrusted {
		report.Untrusted = append(report.Untrusted, status.Identity{ID: idOf(p.Address), Name: p.name})
	}
	return report
}
