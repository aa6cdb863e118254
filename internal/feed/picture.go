package feed

import (
	"cmp"
	"container/list"
	"slices"
	"time"
)

// The bounds of each layer.
const (
	maxLayer      = 5_000
	maxLayerBytes = 8 << 20
)

// The picture has layers with bounds of their own, so that a flood in one spares the others.
const (
	keptLayer    = iota // stays until it is deleted or cancelled
	contactLayer        // TAK users
	passingLayer        // everything else
	layerCount
)

type layer struct {
	entities list.List // of *entity, least recently heard first
	bytes    int
}

func (l *layer) overfull() bool { return l.entities.Len() > maxLayer || l.bytes > maxLayerBytes }

type entity struct {
	record
	layer int
	place *list.Element
}

func (e *entity) expired(now time.Time) bool {
	if e.layer == keptLayer {
		return false
	}
	return !e.Event.Stale.After(now) || e.Event.Type == chatType && now.After(e.leaves)
}

// picture holds the latest event of each entity. As on a TAK map, the last to arrive wins.
type picture struct {
	byUID  map[string]*entity
	layers [layerCount]layer
	swept  time.Time
}

func newPicture() picture { return picture{byUID: map[string]*entity{}} }

func (p *picture) has(r *record) bool {
	shown, ok := p.byUID[r.uid]
	return ok && (shown.digest == r.digest || isEcho(shown.Event, r.Event))
}

func (p *picture) apply(r record, now time.Time) {
	if target, forced, ok := r.Event.Deletes(); ok {
		if shown, ok := p.byUID[target]; ok && (forced || shown.layer != keptLayer) {
			p.remove(target)
		}
		return
	}
	p.remove(r.uid)
	next := &entity{record: r, layer: layerOf(r.Event)}
	if cancelsEmergency(r.Event) || next.expired(now) {
		return
	}
	l := &p.layers[next.layer]
	next.place = l.entities.PushBack(next)
	l.bytes += next.size
	p.byUID[next.uid] = next

	// What is stale makes room first. A sweep visits everything, so it is done once a second at most.
	if l.overfull() && now.Sub(p.swept).Abs() > time.Second {
		p.expire(now)
	}
	for l.overfull() {
		p.remove(l.entities.Front().Value.(*entity).uid)
	}
}

func (p *picture) remove(uid string) {
	e, ok := p.byUID[uid]
	if !ok {
		return
	}
	l := &p.layers[e.layer]
	l.entities.Remove(e.place)
	l.bytes -= e.size
	delete(p.byUID, uid)
}

func (p *picture) expire(now time.Time) {
	p.swept = now
	for uid, e := range p.byUID {
		if e.expired(now) {
			p.remove(uid)
		}
	}
}

func (p *picture) entries() []Entry {
	entries := make([]Entry, 0, len(p.byUID))
	for _, e := range p.byUID {
		entries = append(entries, e.Entry)
	}
	return entries
}

func oldestFirst(entries []Entry) []Entry {
	slices.SortFunc(entries, func(a, b Entry) int { return cmp.Compare(a.Seq, b.Seq) })
	return entries
}
