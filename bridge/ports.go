package bridge

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"takbridge/cot"
)

// Ports are the bridge's ways to the world. Messenger, Network and Store are required.
type Ports struct {
	Messenger Messenger
	Network   Network
	Store     Store
	Caller    Caller // required if a Trigger has a URL
	Log       *slog.Logger

	// The hooks may be nil. They must be quick and must not change the event.

	// OnEvent sees each event that is accepted for TAK, private ones too.
	OnEvent func(*cot.Event)
	// OnForget says that the events with this uid must be forgotten: their message has disappeared,
	// or their contact has taken back its position.
	OnForget func(uid string)
	// OnMarkerSent gets the time from a message's arrival to its marker being written to a link.
	OnMarkerSent func(time.Duration)
}

// A Network is all the TAK links. A route is the name of a link, or of a way to one peer that
// was given to [Bridge.HandleEvent]; routes stay valid across restarts.
type Network interface {
	// Links returns the routes that everything public goes to.
	Links() []string
	// Up says whether a link works now. Like Announce, it must not block or call the bridge.
	Up(link string) bool
	// Announce sets the contacts that TAK users see, the bridge's own first.
	Announce(contacts []cot.Identity)
	// Send writes an event on behalf of the contact with the uid from, or of the bridge if that
	// is empty. After a nil result it calls settled once: with an error if the link broke before
	// the peer was known to have read the event, which is then sent again.
	// A failure is retried unless its error has a Permanent method that returns true.
	Send(ctx context.Context, route, from string, e *cot.Event, settled func(error)) error
}

// A Store keeps records across restarts. The bridge calls it from one goroutine at a time.
type Store interface {
	// Load calls each for every record of a table. The value is valid only during the call.
	Load(table string, each func(key string, value []byte) error) error
	// Commit makes all the changes durable, or none.
	Commit(changes []Change) error
	// Scrub removes every trace of what was deleted or overwritten.
	Scrub() error
}

// A Change writes one record, or deletes it if Value is nil.
type Change struct {
	Table, Key string
	Value      []byte
}

// A Caller calls the URL of a Trigger. Failures are retried as for [Network].
type Caller interface {
	Call(ctx context.Context, url string, m TriggerMessage) error
}

func isPermanent(err error) bool {
	var p interface{ Permanent() bool }
	return errors.As(err, &p) && p.Permanent()
}
