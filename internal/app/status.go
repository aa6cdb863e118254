package app

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"takbridge/internal/status"
	"takbridge/internal/store"
	"takbridge/internal/taknet"
)

// clockWarningLasts is how long a jump of the clock is shown.
const clockWarningLasts = time.Hour

// Status gathers the state of every part.
func (a *App) Status() status.Report {
	stats := a.Bridge.Stats()
	r := status.Report{Signal: a.Signal.Status()}
	r.Signal.Queue = status.Queue(stats.ReplyQueue)
	r.Signal.RateLimited = r.Signal.RateLimited || stats.RateLimited
	for _, gap := range stats.RecentGaps {
		r.Signal.Gaps = append(r.Signal.Gaps, status.Gap(gap))
	}
	r.Links, r.Listener = a.TAK.Status()
	for i, link := range r.Links {
		r.Links[i].Queue = status.Queue(stats.LinkQueues[link.Name])
	}
	if failure := new(store.Error); errors.As(stats.StoreError, &failure) {
		r.Store = &failure.Problem
	}
	if stats.ClockJump != 0 && time.Since(stats.ClockJumpedAt) < clockWarningLasts {
		r.Warnings = append(r.Warnings, status.Problem{
			Cause: fmt.Sprintf("The clock jumped by %v, or this machine slept.", stats.ClockJump),
			Mend:  "Check that the time is right: reports are refused as too old by it.",
		})
	}
	return r
}

// network adds to the TAK links the one thing that the bridge asks of their status.
type network struct{ *taknet.Network }

func (n network) Up(name string) bool {
	links, _ := n.Status()
	return slices.ContainsFunc(links, func(l status.Link) bool { return l.Name == name && l.State == status.LinkUp })
}
