package signalchat

import (
	"slices"
	"time"
)

// webhookProof tracks whether the API really calls the webhook. Nothing but its frames can tell.
type webhookProof struct {
	expected  bool
	last      time.Time // its latest frame
	unmatched time.Time // the first frame since then that only the socket seems to have brought
}

// frameCame notes a frame for our account.
func (s *state) frameCame(a arrival, lag time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current.LastFrame = a.at
	switch w := &s.webhook; {
	case !w.expected:
	case a.by == byWebhook:
		w.last, w.unmatched = a.at, time.Time{}
		delete(s.warnings, aboutWebhook)
	case w.unmatched.IsZero() && a.at.Sub(w.last) > lag:
		w.unmatched = a.at
	}
}

// webhookLive reports whether the webhook has delivered since the API started, and missed nothing lately.
func (s *state) webhookLive() bool {
	return read(s, func() bool { return !s.webhook.last.IsZero() && s.webhook.unmatched.IsZero() })
}

// checkWebhook warns of a webhook that is set here but not called.
func (s *state) checkWebhook(lag time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if since := s.webhook.unmatched; !since.IsZero() && time.Since(since) > lag {
		s.warn(aboutWebhook, warning{Problem: webhookSilent})
	}
}

// A failureKey tells one unreadable frame from another, so that its two copies count once.
type failureKey struct {
	timestamp int64 // of an exception
	length    int   // of what is no frame at all
}

type failure struct {
	failureKey
	by way
}

// A failureLog holds the latest unreadable frames whose other copy has not come.
type failureLog []failure

func (l *failureLog) isSecondCopy(f failure) bool {
	const keep = 256
	if i := slices.IndexFunc(*l, func(old failure) bool { return old.failureKey == f.failureKey && old.by != f.by }); i >= 0 {
		*l = slices.Delete(*l, i, i+1)
		return true
	}
	*l = append((*l)[max(0, len(*l)-keep):], f)
	return false
}

// unreadableFrame counts a message that was lost because nothing could read it.
func (s *state) unreadableFrame(key failureKey, by way, why string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failures.isSecondCopy(failure{key, by}) {
		return
	}
	s.current.Unreadable++
	s.log.Debug("a frame from Signal could not be read", "why", why)
	s.warn(aboutUnreadable, warning{unreadableFrames(s.current.Unreadable, why), time.Now().Add(warningLife)})
}
