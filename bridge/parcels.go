package bridge

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"time"

	"takbridge/cot"
)

// Each link has these lanes, and one for each contact's chat. No lane waits for another.
const (
	laneMarkers   = "markers"
	laneEmergency = "emergency"
)

// A parcel is one thing to send on one route. It stays until the link has settled it.
type parcel struct {
	Seq    uint64    `json:"seq"`
	Route  string    `json:"route"`
	Lane   string    `json:"lane"`
	From   string    `json:"from,omitempty"` // the contact that sends it
	Queued time.Time `json:"queued"`
	Until  time.Time `json:"until"`

	// Exactly one of these is set.
	Marker     *marker     `json:"marker,omitempty"`
	Retraction *retraction `json:"retraction,omitempty"`
	Event      string      `json:"event,omitempty"` // CoT XML
	Call       *call       `json:"call,omitempty"`

	// About is, for an Event, the uid of the emergency whose state it gives.
	About string `json:"about,omitempty"`
	// Dispatch is the key of the dispatch that waits for the first write.
	Dispatch string `json:"dispatch,omitempty"`
	// Chat is told if the parcel is written, and then lost for good.
	Chat ChatID `json:"chat,omitempty"`
	// Unshown says that no version of the marker is known to have been written to this route.
	Unshown bool `json:"unshown,omitempty"`

	dispatch *dispatch
	arrived  time.Time // when its message came, if this process took it
	restored bool      // an earlier process may have written it without saying so
	written  bool      // and not yet settled
	gone     bool
}

func (p parcel) due() time.Time {
	if p.Retraction != nil {
		return earliest(p.Retraction.KeepUntil, p.Until)
	}
	return p.Until
}

func (p *parcel) key() string { return strconv.FormatUint(p.Seq, 10) }

// A slot holds the one parcel that says what a route should show under a uid.
type slot struct{ route, uid string }

func (p *parcel) slot() slot {
	switch {
	case p.Marker != nil:
		return slot{p.Route, p.Marker.UID}
	case p.Retraction != nil:
		return slot{p.Route, p.Retraction.Target.UID}
	default:
		return slot{p.Route, p.About}
	}
}

// needless says that it removes a marker which never went out.
func (p *parcel) needless() bool { return p.Retraction != nil && p.Unshown && !p.restored }

// events is what to write now.
func (p *parcel) events(now time.Time) ([]*cot.Event, error) {
	switch {
	case p.Marker != nil:
		return []*cot.Event{p.Marker.event(now)}, nil
	case p.needless():
		return nil, nil
	case p.Retraction != nil:
		return p.Retraction.events(now, !p.Unshown), nil
	}
	e, err := cot.ParseXML([]byte(p.Event))
	if err != nil {
		return nil, unsendable{err}
	}
	if wait := now.Sub(p.Queued); wait > queuedAfter {
		e.Time, e.Start, e.Stale = e.Time.Add(wait), e.Start.Add(wait), e.Stale.Add(wait)
	}
	return []*cot.Event{e}, nil
}

// An unsendable is a failure that no retry can mend.
type unsendable struct{ error }

func (unsendable) Permanent() bool { return true }

// post queues a parcel in place of any older one for the same slot. d may be nil.
func (b *Bridge) post(p *parcel, d *dispatch) {
	b.outbox.lastSeq++
	p.Seq, p.Queued = b.outbox.lastSeq, time.Now()
	if d != nil {
		p.Dispatch, p.Chat = d.key, d.Chat
		d.await(p)
	}
	if older := b.outbox.slots[p.slot()]; older != nil {
		p.Unshown, p.restored = older.Unshown, older.restored
		b.discard(older, linkReplaced)
	}
	b.parcels.put(p.key(), p)
	b.enqueue(p)
}

// postEvent queues an event for each route, with the rest as in the template.
func (b *Bridge) postEvent(e *cot.Event, routes []string, template parcel, d *dispatch) error {
	xml, err := e.XML()
	if err != nil {
		b.log.Error("an event cannot be sent", "type", e.Type)
		if d != nil {
			for _, route := range routes {
				d.Links[route] = linkFailed
			}
		}
		return err
	}
	template.Event = string(xml)
	for _, route := range routes {
		p := template
		p.Route = route
		b.post(&p, d)
	}
	return nil
}

// discard ends a parcel, and tells its dispatch why if it was never written.
func (b *Bridge) discard(p *parcel, why linkState) {
	if p.gone {
		return
	}
	p.gone = true
	b.dequeue(p)
	b.parcels.delete(p.key())
	b.resolve(p, why)
}

func (b *Bridge) expireParcel(key string, p *parcel) {
	if !reached(p.Until, time.Now()) {
		target := p.Retraction.Target
		p.Retraction = &retraction{UID: p.Retraction.UID, Target: placed{UID: target.UID, Type: target.Type}}
		b.parcels.put(key, p)
		return
	}
	b.abandon(p, linkExpired)
	if p.Marker != nil && !p.Unshown && p.Marker.Edited && !p.written {
		// The map may still show the place that this edit corrected.
		b.retractOn(p.Route, placed{UID: p.Marker.UID, Type: p.Marker.Type}, time.Time{}, nil)
	}
}

// abandon gives a parcel up, and sees that someone hears of it.
func (b *Bridge) abandon(p *parcel, why linkState) {
	if !p.written {
		b.stats.Abandoned++
		if p.Dispatch == "" && p.Chat != "" {
			b.notify(p.Chat, "lost", sayPerhapsLost)
		}
		if b.firstSight(b.ids.key("abandoned", p.Route), time.Now().Add(time.Minute)) {
			b.log.Warn("events for a link are being given up, and their senders told", "link", p.Route, "why", why)
		}
	}
	b.discard(p, why)
}

func (b *Bridge) restoreParcels() {
	for key, d := range b.dispatches.rows {
		d.key = key
		if d.Links == nil {
			d.Links = map[string]linkState{}
		}
	}
	bySeq := func(x, y *parcel) int { return cmp.Compare(x.Seq, y.Seq) }
	for _, p := range slices.SortedFunc(maps.Values(b.parcels.rows), bySeq) {
		p.restored = true
		b.outbox.lastSeq = p.Seq
		if d := b.dispatches.get(p.Dispatch); d != nil {
			d.await(p)
		}
		b.enqueue(p)
	}
}

// SetLinks takes the network's links whenever they change.
func (b *Bridge) SetLinks(names []string) { b.update(func() { b.setLinks(names) }) }

func (b *Bridge) setLinks(names []string) {
	b.links = slices.Clone(names)
	since := map[string]time.Time{}
	for _, name := range names {
		since[name] = earliest(b.self.LinkedSince[name], time.Now())
	}
	b.self.LinkedSince = since
	b.saveSelf()
}
