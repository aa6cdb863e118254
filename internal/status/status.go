// Package status describes how the bridge is doing, in the words that the check command,
// the API and the console share.
package status

import (
	"strings"
	"time"
)

// A Problem is something wrong and what the operator can do about it. It holds no secret.
type Problem struct {
	Cause string `json:"cause"`
	Mend  string `json:"mend"`
}

func (p Problem) String() string { return strings.TrimSpace(p.Cause + " " + p.Mend) }

// A Finding is one line of the check command.
type Finding struct {
	Subject  string    `json:"subject"`
	Detail   string    `json:"detail,omitempty"`  // what was found, when all is fine
	Problem  *Problem  `json:"problem,omitempty"` // nil when it works
	Warnings []Problem `json:"warnings,omitempty"`
}

// A Report is the state of the whole bridge at one moment.
type Report struct {
	Signal   Signal   `json:"signal"`
	Links    []Link   `json:"links"`
	Listener Listener `json:"listener"`
	// Store is set while the store cannot be written.
	Store *Problem `json:"store,omitempty"`
	// Warnings are about the bridge as a whole, such as a clock that jumped.
	Warnings []Problem `json:"warnings,omitempty"`
}

// SignalState says how far the way to Signal is open.
type SignalState string

// The states of the Signal side.
const (
	SignalConnecting  SignalState = "connecting"
	SignalConnected   SignalState = "connected"
	SignalUnreachable SignalState = "unreachable"
	SignalNotLinked   SignalState = "not-linked"
	SignalWrongNumber SignalState = "wrong-number"
)

// Signal is the state of the Signal side.
type Signal struct {
	State       SignalState `json:"state"`
	Account     string      `json:"account,omitempty"` // masked
	Transport   string      `json:"transport,omitempty"`
	LastFrame   time.Time   `json:"lastFrame,omitzero"`
	Problem     *Problem    `json:"problem,omitempty"` // why State is not SignalConnected
	Warnings    []Problem   `json:"warnings,omitempty"`
	Unreadable  int         `json:"unreadableFrames"`
	Untrusted   []Identity  `json:"changedSafetyNumbers,omitempty"`
	RateLimited bool        `json:"rateLimited"`
	Gaps        []Gap       `json:"gaps,omitempty"` // the latest few
	Queue       Queue       `json:"queue"`
}

// An Identity is a person whose safety number changed.
type Identity struct {
	ID   string `json:"id"`
	Name string `json:"name,omitempty"`
}

// A Gap is a span in which messages may have been missed.
type Gap struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

// A Queue is what waits to be sent.
type Queue struct {
	Depth  int       `json:"depth"`
	Oldest time.Time `json:"oldest,omitzero"`
}

// LinkState says whether a TAK link carries events.
type LinkState string

// The states of a TAK link.
const (
	LinkConnecting LinkState = "connecting"
	LinkUp         LinkState = "up"
	LinkDown       LinkState = "down"
)

// Link is the state of one TAK link.
type Link struct {
	Name        string    `json:"name"`
	Kind        string    `json:"kind"`  // "device", "server" or "mesh"
	Fixed       bool      `json:"fixed"` // from the environment, so the console cannot remove it
	State       LinkState `json:"state"`
	LastSuccess time.Time `json:"lastSuccess,omitzero"`
	LastHeard   time.Time `json:"lastHeard,omitzero"`
	Problem     *Problem  `json:"problem,omitempty"`
	Warnings    []Problem `json:"warnings,omitempty"`
	Queue       Queue     `json:"queue"`
}

// Listener is the state of the port that takes events from devices.
type Listener struct {
	Listening bool      `json:"listening"`
	Port      int       `json:"port"`
	Problem   *Problem  `json:"problem,omitempty"`
	Warnings  []Problem `json:"warnings,omitempty"`
}

// NoLinks is the problem of a bridge that has nowhere to send to.
var NoLinks = Problem{
	Cause: "No TAK link is set.",
	Mend:  "Add a device or a server in the console, or set CLIENT_IP, TAK_SERVER or TAK_PACKAGE.",
}

// Blockers returns why the bridge cannot do its job now; it is empty when the bridge is ready.
func (r Report) Blockers() []Problem {
	var blockers []Problem
	if r.Signal.State != SignalConnected {
		blockers = append(blockers, orElse(r.Signal.Problem, "Still connecting to the Signal API."))
	}
	if len(r.Links) == 0 {
		blockers = append(blockers, NoLinks)
	}
	blockers = append(blockers, r.linksIfAllDown()...)
	if r.Store != nil {
		blockers = append(blockers, *r.Store)
	}
	return blockers
}

func (r Report) linksIfAllDown() []Problem {
	var down []Problem
	for _, link := range r.Links {
		if link.State == LinkUp {
			return nil
		}
		problem := orElse(link.Problem, "Still connecting.")
		problem.Cause = "No TAK link is up. " + link.Name + ": " + problem.Cause
		down = append(down, problem)
	}
	return down
}

func orElse(known *Problem, waitingFor string) Problem {
	if known != nil {
		return *known
	}
	return Problem{Cause: waitingFor, Mend: "Wait a few seconds."}
}
