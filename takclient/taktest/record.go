// Package taktest has stand-ins for a TAK device and a TAK server. They speak over real loopback
// sockets, record what they receive, and can be made to fail in the ways that real ones do.
package taktest

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"takbridge/cot"
)

// A Fault is a way for a stand-in to misbehave while its port stays open.
type Fault int

// The faults.
const (
	// Healthy is no fault.
	Healthy Fault = iota
	// Slow waits 20 ms before each event that it reads.
	Slow
	// Mute takes connections and acts on nothing. A Device catches up when the fault ends; a
	// Server loses what it was sent and then drops its connections, like a half-open link.
	Mute
	// Reset resets each TCP connection unread.
	Reset
)

const (
	slowDelay   = 20 * time.Millisecond
	anyLoopback = "127.0.0.1:0"
)

// Received is an event that reached a stand-in.
type Received struct {
	*cot.Event
	At  time.Time
	UDP bool // it came as a datagram
	// Client is the uid that owns the server connection it came on, or "" before any presence.
	Client string
}

// A Record holds the events that a stand-in received, in order. Its events must not be changed.
type Record struct {
	mu       sync.Mutex
	received []Received
	cleared  int // how many events went before received[0]
	grown    chan struct{}
}

func (r *Record) add(got Received) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.received = append(r.received, got)
	if r.grown != nil {
		close(r.grown)
		r.grown = nil
	}
}

// Events returns the events so far that match; a nil match takes all.
func (r *Record) Events(match func(*cot.Event) bool) []Received {
	all, _, _ := r.since(0)
	return keep(nil, all, match)
}

// Clear forgets the events so far.
func (r *Record) Clear() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cleared += len(r.received)
	r.received = nil
}

// Wait returns the first event that matches, whether it has come already or comes before ctx ends.
func (r *Record) Wait(ctx context.Context, match func(*cot.Event) bool) (Received, error) {
	found, err := r.WaitN(ctx, 1, match)
	if err != nil {
		return Received{}, err
	}
	return found[0], nil
}

// WaitN returns the events that match once there are at least n.
func (r *Record) WaitN(ctx context.Context, n int, match func(*cot.Event) bool) ([]Received, error) {
	var found []Received
	for next := 0; ; {
		fresh, end, grown := r.since(next)
		next = end
		if found = keep(found, fresh, match); len(found) >= n {
			return found, nil
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return found, fmt.Errorf("%d of %d wanted events came, among %d in all: %w", len(found), n, end, ctx.Err())
		}
	}
}

func (r *Record) since(start int) (fresh []Received, end int, grown <-chan struct{}) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.grown == nil {
		r.grown = make(chan struct{})
	}
	return slices.Clip(r.received[max(0, start-r.cleared):]), r.cleared + len(r.received), r.grown
}

func keep(found, candidates []Received, match func(*cot.Event) bool) []Received {
	for _, got := range candidates {
		if match == nil || match(got.Event) {
			found = append(found, got)
		}
	}
	return found
}

// OfType matches events of exactly this CoT type.
func OfType(cotType string) func(*cot.Event) bool {
	return func(e *cot.Event) bool { return e.Type == cotType }
}

// IsPresence matches a contact's presence.
func IsPresence(e *cot.Event) bool {
	_, _, ok := e.Presence()
	return ok
}

// IsMarker matches what is drawn on a map and is neither a contact nor an alert.
func IsMarker(e *cot.Event) bool {
	return (strings.HasPrefix(e.Type, "a-") || strings.HasPrefix(e.Type, "b-m-")) && !IsPresence(e)
}
