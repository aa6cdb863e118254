// Package feed remembers the public events that pass through the bridge: a sliding window
// of history for those who poll or stream, and the current picture for those who draw a map.
// It lives in memory, and every part of it is bounded in count and in bytes.
package feed

import (
	"hash/maphash"
	"sync"
	"time"

	"takbridge/cot"
)

// An Entry is an event and when it came. The event is shared: do not change it.
type Entry struct {
	Event *cot.Event
	// Received is in whole milliseconds and never less than that of an earlier entry.
	Received time.Time
	// Seq counts the entries from 1.
	Seq uint64
}

// Stats counts what a feed has seen.
type Stats struct {
	Received uint64 // public events, repeats included
	Repeats  uint64
	Entities int // in the current picture
}

// A Feed is safe for concurrent use.
type Feed struct {
	window time.Duration
	seed   maphash.Seed
	now    func() time.Time

	mu      sync.Mutex
	stamps  stamper
	history history
	picture picture
	stats   Stats
	arrival chan struct{} // closed by the next entry; nil while nobody waits
}

// New returns a feed whose history reaches back by window at most.
func New(window time.Duration) *Feed {
	return &Feed{
		window:  window,
		seed:    maphash.MakeSeed(),
		now:     time.Now,
		history: newHistory(),
		picture: newPicture(),
	}
}

// Publish adds e, unless it is private, protocol control or a repeat. It never waits for
// a reader. The feed keeps e, so the caller must not change it afterwards.
func (f *Feed) Publish(e *cot.Event) {
	if e.Private() || IsControl(e.Type) {
		return
	}
	e = completed(e, f.now())
	r := &record{Entry: Entry{Event: e}, uid: e.UID, digest: fingerprint(f.seed, e), size: footprint(e)}

	f.mu.Lock()
	defer f.mu.Unlock()
	now := f.slide()
	f.stats.Received++
	if f.history.has(r.digest) || f.picture.has(r) {
		f.stats.Repeats++
		return
	}
	r.Received, r.Seq, r.leaves = f.stamps.next(now), f.history.next(), now.Add(f.window)
	f.history.add(r)
	f.picture.apply(*r, now)
	if f.arrival != nil {
		close(f.arrival)
		f.arrival = nil
	}
}

// Forget erases every past event of an entity, for when its text must be gone.
func (f *Feed) Forget(uid string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.history.erase(uid)
	f.picture.remove(uid)
}

// Current returns what a TAK map would show, oldest first: the latest event of each entity
// that is not deleted and not stale. Kept markers and open emergencies outlast their stale
// time. Public chat is included while it is within the window.
func (f *Feed) Current() []Entry {
	f.mu.Lock()
	f.picture.expire(f.slide())
	entries := f.picture.entries()
	f.mu.Unlock()
	return oldestFirst(entries)
}

// Stats returns the counts so far.
func (f *Feed) Stats() Stats {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.picture.expire(f.slide())
	stats := f.stats
	stats.Entities = len(f.picture.byUID)
	return stats
}

// slide moves the window up to the present, which it returns.
func (f *Feed) slide() time.Time {
	now := f.now()
	f.history.expire(now)
	return now
}
