package taknet

import (
	"log/slog"
	"sync"
	"time"

	"takbridge/internal/status"
)

// health is a link's state. It logs each change once.
type health struct {
	log  *slog.Logger
	name string

	mu    sync.Mutex
	state status.Link
}

func newHealth(log *slog.Logger, name, kind string) *health {
	return &health{log: log, name: name, state: status.Link{Kind: kind, State: status.LinkConnecting}}
}

// succeed reports whether the link was down until now.
func (h *health) succeed() (recovered bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	was := h.state.State
	h.state.State, h.state.Problem, h.state.LastSuccess = status.LinkUp, nil, time.Now()
	if was != status.LinkUp {
		h.log.Info("TAK link is up", "link", h.name)
	}
	return was == status.LinkDown
}

func (h *health) fail(p *status.Problem) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.state.Problem == nil || *h.state.Problem != *p {
		h.log.Warn("TAK link is down", "link", h.name, "cause", p.Cause, "mend", p.Mend)
	}
	h.state.State, h.state.Problem = status.LinkDown, p
}

func (h *health) hear() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.state.LastHeard = time.Now()
}

func (h *health) current() status.Link {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.state
}
