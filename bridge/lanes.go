package bridge

import (
	"container/heap"
	"context"
	"sync"
	"time"

	"takbridge/cot"
)

const (
	firstLinkRetry   = 100 * time.Millisecond
	longestLinkRetry = 3 * time.Second
	// laneIdleTime is how long a worker outlives its last parcel.
	laneIdleTime = time.Minute
)

// The outbox sorts parcels into lanes.
type outbox struct {
	lastSeq uint64
	lanes   map[laneID]*lane
	slots   map[slot]*parcel
	start   func(laneID, *lane) // nil unless the bridge is running
}

type laneID struct{ route, name string }

// A lane sends its parcels one at a time, oldest first.
type lane struct {
	waiting   parcelHeap // may hold parcels that are gone
	unwritten int        // those of waiting and sending that are not gone
	wake      bell
	sending   *parcel
	interrupt context.CancelFunc // ends the attempt to send
}

// oldest is when the first of the unwritten parcels was queued.
func (l *lane) oldest() (queued time.Time) {
	for len(l.waiting) > 0 && l.waiting[0].gone {
		heap.Pop(&l.waiting)
	}
	if len(l.waiting) > 0 {
		queued = l.waiting[0].Queued
	}
	if l.sending != nil && !l.sending.gone {
		queued = earliest(queued, l.sending.Queued)
	}
	return queued
}

func newOutbox() outbox { return outbox{lanes: map[laneID]*lane{}, slots: map[slot]*parcel{}} }

func (b *Bridge) startLanes(ctx context.Context, workers *sync.WaitGroup) {
	b.outbox.start = func(id laneID, l *lane) { workers.Go(func() { b.runLane(ctx, id, l) }) }
	for id, l := range b.outbox.lanes {
		b.outbox.start(id, l)
	}
}

func (b *Bridge) stopLanes() { b.outbox.start = nil }

func (b *Bridge) enqueue(p *parcel) {
	if s := p.slot(); s.uid != "" {
		b.outbox.slots[s] = p
	}
	id := laneID{p.Route, p.Lane}
	l := b.outbox.lanes[id]
	if l == nil {
		l = &lane{wake: newBell()}
		b.outbox.lanes[id] = l
		if b.outbox.start != nil {
			b.outbox.start(id, l)
		}
	}
	heap.Push(&l.waiting, p)
	l.unwritten++
	l.wake.ring()
}

func (b *Bridge) dequeue(p *parcel) {
	if s := p.slot(); b.outbox.slots[s] == p {
		delete(b.outbox.slots, s)
	}
	if p.written {
		return // and its lane may have closed
	}
	l := b.outbox.lanes[laneID{p.Route, p.Lane}]
	if l.unwritten--; l.sending == p {
		l.interrupt()
	}
}

// runLane is the one place where TAK sends are retried.
func (b *Bridge) runLane(ctx context.Context, id laneID, l *lane) {
	idle := time.NewTimer(laneIdleTime)
	defer idle.Stop()
	for failures := 0; ctx.Err() == nil; {
		tried, retry := b.sendNext(ctx, l)
		switch {
		case retry:
			failures++
			pause(ctx, backoff(failures, firstLinkRetry, longestLinkRetry))
		case tried:
			failures = 0
		default:
			idle.Reset(laneIdleTime)
			select {
			case <-l.wake:
			case <-ctx.Done():
			case <-idle.C:
				if b.closeLane(id, l) {
					return
				}
			}
		}
	}
}

func (b *Bridge) closeLane(id laneID, l *lane) (closed bool) {
	b.update(func() {
		if closed = len(l.waiting) == 0; closed {
			delete(b.outbox.lanes, id)
		}
	})
	return closed
}

// sendNext tries the lane's oldest parcel, if it has one.
func (b *Bridge) sendNext(ctx context.Context, l *lane) (tried, retry bool) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var p *parcel
	var snapshot parcel
	b.update(func() {
		if p = b.nextParcel(l); p != nil {
			l.sending, l.interrupt, snapshot = p, cancel, *p
		}
	})
	if p == nil {
		return false, false
	}

	// The link may settle before Send returns; the outcome is applied only after the write.
	a := &attempt{parcel: p}
	err := b.transmit(ctx, &snapshot, func(err error) {
		b.update(func() {
			a.settled, a.err = true, err
			b.finish(a)
		})
	})
	b.update(func() {
		l.sending = nil
		switch {
		case err == nil:
			b.noteWritten(l, p)
			a.written = true
			b.finish(a)
		case p.gone:
		case isPermanent(err):
			b.log.Debug("an event cannot be sent", "link", p.Route, "err", err)
			b.abandon(p, linkFailed)
		default:
			b.stats.LinkRetries++
			heap.Push(&l.waiting, p)
			retry = true
		}
	})
	return true, retry
}

func (b *Bridge) nextParcel(l *lane) *parcel {
	for now := time.Now(); len(l.waiting) > 0; {
		p := heap.Pop(&l.waiting).(*parcel)
		if !p.gone && reached(p.due(), now) {
			b.expireParcel(p.key(), p)
		}
		if !p.gone {
			return p
		}
	}
	l.waiting = nil
	return nil
}

// transmit writes a parcel; after a nil result, settled is called once.
func (b *Bridge) transmit(ctx context.Context, p *parcel, settled func(error)) error {
	var events []*cot.Event
	var err error
	if p.Call != nil {
		err = b.call(ctx, p.Call)
	} else {
		events, err = p.events(time.Now())
	}
	if err == nil && len(events) == 0 {
		settled(nil)
	}
	for i := 0; i < len(events) && err == nil; i++ {
		done := settled
		if i < len(events)-1 {
			done = func(error) {} // the last event settles those before it
		}
		err = b.ports.Network.Send(ctx, p.Route, p.From, events[i], done)
	}
	if err == nil && p.Marker != nil && !p.arrived.IsZero() && b.ports.OnMarkerSent != nil {
		b.ports.OnMarkerSent(time.Since(p.arrived))
	}
	return err
}

// An attempt is one try at a parcel, which ends once it is both written and settled.
type attempt struct {
	parcel           *parcel
	written, settled bool
	err              error
}

func (b *Bridge) noteWritten(l *lane, p *parcel) {
	if p.Marker != nil {
		b.stats.Sent++
		// That is p, or what replaced it meanwhile.
		if current := b.outbox.slots[p.slot()]; current != nil {
			current.Unshown = false
			b.parcels.put(current.key(), current)
		}
	}
	if !p.gone {
		p.written, p.arrived = true, time.Time{}
		l.unwritten--
		if p.dispatch != nil && !p.needless() {
			p.dispatch.Wrote = true
		}
		b.resolve(p, linkSent)
		b.parcels.put(p.key(), p)
	}
}

func (b *Bridge) finish(a *attempt) {
	switch p := a.parcel; {
	case !a.written || !a.settled || p.gone:
	case a.err == nil:
		b.discard(p, linkSent)
	default:
		p.written = false
		b.stats.LinkRetries++
		b.enqueue(p)
	}
}

type parcelHeap []*parcel

func (h parcelHeap) Len() int           { return len(h) }
func (h parcelHeap) Less(i, j int) bool { return h[i].Seq < h[j].Seq }
func (h parcelHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *parcelHeap) Push(p any)        { *h = append(*h, p.(*parcel)) }

func (h *parcelHeap) Pop() any {
	last := len(*h) - 1
	p := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return p
}
