package bridge

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"

	"takbridge/cot"
	"takbridge/parse"
)

// A Preview is how a message is read.
type Preview struct {
	Reports []parse.Report // each with its Lifetime filled in
	Errors  []string       // why positions were refused, in the sender's words
	Answer  string         // the read-back and every remark; empty for ordinary talk
}

// Preview reads a message as a bridge with these settings would, and sends nothing.
func (c Config) Preview(text string) Preview {
	c = c.withDefaults()
	reading := parse.Message(text, c.Reading)
	p := Preview{Reports: reading.Reports}
	var readBack []string
	for i, r := range p.Reports {
		p.Reports[i].Lifetime = c.lifetime(r)
		readBack = append(readBack, sayMarker(r, p.Reports[i].Lifetime))
	}
	for _, problem := range reading.Problems {
		p.Errors = append(p.Errors, explain(problem))
	}
	p.Answer = lines(append([]string{sayList(readBack)}, readingNotes(reading, false)...)...)
	return p
}

// Markers returns the events for the positions in a message from author, with fresh uids.
// It is for sending without a running bridge.
func (c Config) Markers(text string, author cot.Identity, now time.Time) []*cot.Event {
	c = c.withDefaults()
	var events []*cot.Event
	for _, r := range parse.Message(text, c.Reading).Reports {
		events = append(events, c.marker(r, uuid.NewString(), text, author, now).event(now))
	}
	return events
}

// Preview reads a message with the bridge's settings, and sends nothing.
func (b *Bridge) Preview(text string) Preview { return b.cfg.Preview(text) }

// Plot plots the positions in text under the bridge's own callsign, and returns once they are on disk.
func (b *Bridge) Plot(ctx context.Context, text string) (Preview, error) {
	b.update(func() {
		from := Person{Name: b.cfg.Callsign}
		in := b.newInbound(Message{ID: MessageID(uuid.NewString()), From: from, Text: text})
		b.plot(in, b.read(text, false))
	})
	return b.Preview(text), b.Sync(ctx)
}

// ErrNoRecipient refuses an injected event that is addressed to nobody who has been heard on a link.
var ErrNoRecipient = errors.New("the event is addressed, but none of its recipients has been heard on a TAK link")

// Inject queues an event for TAK as it is, and returns once it is on disk. An addressed event goes
// only to the routes where its recipients are.
func (b *Bridge) Inject(ctx context.Context, e *cot.Event) (err error) {
	b.update(func() { err = b.inject(e) })
	if err != nil {
		return err
	}
	return b.Sync(ctx)
}

func (b *Bridge) inject(e *cot.Event) error {
	now, routes := time.Now(), b.links
	if e.Private() {
		if routes = b.routesOfRecipients(e); len(routes) == 0 {
			return ErrNoRecipient
		}
	}
	switch {
	case b.journal.err != nil:
		return b.journal.err
	case len(b.parcels.rows) >= maxQueued:
		return errors.New("too many events are waiting for a TAK link")
	}
	template := parcel{Lane: laneMarkers, Until: now.Add(min(b.cfg.MaxAge, b.cfg.Retention))}
	if err := b.postEvent(e, routes, template, nil); err != nil {
		return err
	}
	if c, ok := e.Chat(); ok {
		b.firstSight(b.chatKey(c), b.idsUntil(now)) // its echo is ours
	}
	b.publish(nil, "", func() *cot.Event { return e })
	return nil
}

func (b *Bridge) routesOfRecipients(e *cot.Event) []string {
	marti, _ := e.Marti()
	callsigns, uids := marti.Callsigns, slices.Clone(marti.UIDs)
	if c, ok := e.Chat(); ok {
		uids = append(append(uids, c.Room.ID), c.Members...)
	} else if r, ok := e.Receipt(); ok {
		uids = append(uids, r.To.UID)
	}
	var routes []string
	for uid, u := range b.takUsers.rows {
		if u.Route != "" && (slices.Contains(uids, uid) || slices.Contains(callsigns, u.Callsign)) {
			routes = append(routes, u.Route)
		}
	}
	slices.Sort(routes)
	return slices.Compact(routes)
}
