package api

import (
	"fmt"
	"maps"
	"math"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

// maxAddresses bounds the limiter's table. While it is full, newcomers share one allowance.
const maxAddresses = 10_000

// A limiter counts each address's requests in the minute that starts with its first.
// A token bucket would let nearly twice the stated number through in that minute.
type limiter struct {
	perMinute int

	mu      sync.Mutex
	minutes map[netip.Addr]minute
	swept   time.Time
}

type minute struct {
	ends     time.Time
	requests int
}

func newLimiter(perMinute int) *limiter {
	return &limiter{perMinute: perMinute, minutes: map[netip.Addr]minute{}}
}

// take counts a request. It returns zero if it may pass, or else how long to wait.
func (l *limiter) take(from netip.Addr, now time.Time) time.Duration {
	if l.perMinute <= 0 {
		return 0
	}
	if from.Is6() {
		from = netip.PrefixFrom(from, 64).Masked().Addr() // one host commands a whole /64
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if now.Sub(l.swept) > 10*time.Second {
		maps.DeleteFunc(l.minutes, func(_ netip.Addr, m minute) bool { return !m.ends.After(now) })
		l.swept = now
	}
	if _, known := l.minutes[from]; !known && len(l.minutes) >= maxAddresses {
		from = netip.Addr{}
	}
	m := l.minutes[from]
	if !m.ends.After(now) {
		m = minute{ends: now.Add(time.Minute)}
	}
	if m.requests >= l.perMinute {
		return m.ends.Sub(now)
	}
	m.requests++
	l.minutes[from] = m
	return 0
}

// withinRate answers the request itself if it returns false.
func (s *Server) withinRate(w http.ResponseWriter, r *http.Request) bool {
	wait := s.limiter.take(s.clientAddress(r), time.Now())
	if wait == 0 {
		return true
	}
	seconds := int(math.Ceil(wait.Seconds()))
	w.Header().Set("Retry-After", strconv.Itoa(seconds))
	writeError(w, http.StatusTooManyRequests,
		fmt.Sprintf("over %d requests a minute from this address; try again in %d s", s.cfg.Rate, seconds))
	return false
}

// clientAddress walks X-Forwarded-For from its end for as long as a configured proxy vouches
// for the next hop. Whatever stands before that was written by the client.
func (s *Server) clientAddress(r *http.Request) netip.Addr {
	addr := parseHop(r.RemoteAddr)
	hops := strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")
	for _, text := range slices.Backward(hops) {
		hop := parseHop(text)
		if !hop.IsValid() || !s.isProxy(addr) {
			break
		}
		addr = hop
	}
	return addr
}

// fromClient returns r with the client's address in place of a proxy's, so that the console does not
// hold one stranger's wrong tokens against everyone.
func (s *Server) fromClient(r *http.Request) *http.Request {
	seen := *r
	seen.RemoteAddr = netip.AddrPortFrom(s.clientAddress(r), 0).String()
	return &seen
}

func (s *Server) isProxy(addr netip.Addr) bool {
	return slices.ContainsFunc(s.cfg.Proxies, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// parseHop reads an address with or without a port. It returns the zero address for anything else.
func parseHop(text string) netip.Addr {
	text = strings.TrimSpace(text)
	addr, err := netip.ParseAddr(text)
	if err != nil {
		withPort, _ := netip.ParseAddrPort(text)
		addr = withPort.Addr()
	}
	return addr.Unmap().WithZone("")
}
