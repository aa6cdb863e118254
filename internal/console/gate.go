package console

import (
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// LinkLifetime is how long a sign-in link waits to be used.
const LinkLifetime = 5 * time.Minute

const (
	maxLinks = 16
	// A session ends after sessionLifetime without a request, so an open page stays signed in.
	sessionLifetime = 12 * time.Hour
	maxSessions     = 32

	// An address may give a wrong token guessBurst times, and then once every guessInterval.
	guessBurst    = 5
	guessInterval = 12 * time.Second
	maxGuessers   = 1024
)

// A digest stands in for a secret, so that the time a comparison takes tells nothing about it.
type digest [sha256.Size]byte

func digestOf(secret string) digest { return sha256.Sum256([]byte(secret)) }

// tickets are random secrets that expire. When there are too many, the first to expire goes.
type tickets struct {
	lifetime time.Duration
	limit    int

	mu      sync.Mutex
	expires map[digest]time.Time
}

func newTickets(lifetime time.Duration, limit int) *tickets {
	return &tickets{lifetime: lifetime, limit: limit, expires: map[digest]time.Time{}}
}

func (t *tickets) issue() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.expires) >= t.limit {
		var first digest
		for ticket, at := range t.expires {
			if first == (digest{}) || at.Before(t.expires[first]) {
				first = ticket
			}
		}
		delete(t.expires, first)
	}
	secret := rand.Text()
	t.expires[digestOf(secret)] = time.Now().Add(t.lifetime)
	return secret
}

// spend ends a ticket, and reports whether it was valid until now.
func (t *tickets) spend(secret string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer delete(t.expires, digestOf(secret))
	return time.Now().Before(t.expires[digestOf(secret)])
}

// renew reports whether a ticket is valid, and if so starts its lifetime again.
func (t *tickets) renew(secret string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	ticket, now := digestOf(secret), time.Now()
	if !now.Before(t.expires[ticket]) {
		return false
	}
	t.expires[ticket] = now.Add(t.lifetime)
	return true
}

// A gate knows who may come in. Only the token needs a limit on guesses: an operator may have chosen it.
type gate struct {
	links, sessions *tickets
	token           digest

	mu       sync.Mutex
	guessers map[netip.Prefix]*rate.Limiter
}

func newGate(token string) *gate {
	return &gate{
		links:    newTickets(LinkLifetime, maxLinks),
		sessions: newTickets(sessionLifetime, maxSessions),
		token:    digestOf(token),
		guessers: map[netip.Prefix]*rate.Limiter{},
	}
}

// checkToken refuses even the right token from an address that has guessed too often.
func (g *gate) checkToken(from netip.Addr, token string) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	guesses := g.guessesLeft(from)
	if guesses.Tokens() < 1 {
		return errTooManyGuesses
	}
	if token == "" || digestOf(token) != g.token {
		guesses.Allow()
		return errWrongToken
	}
	return nil
}

func (g *gate) guessesLeft(from netip.Addr) *rate.Limiter {
	maps.DeleteFunc(g.guessers, func(_ netip.Prefix, l *rate.Limiter) bool { return l.Tokens() >= guessBurst })
	from = from.Unmap()
	key, _ := from.Prefix(min(from.BitLen(), 64)) // one IPv6 user has a whole /64
	if g.guessers[key] == nil && len(g.guessers) >= maxGuessers {
		key = netip.Prefix{} // the overflow shares one allowance
	}
	if g.guessers[key] == nil {
		g.guessers[key] = rate.NewLimiter(rate.Every(guessInterval), guessBurst)
	}
	return g.guessers[key]
}
