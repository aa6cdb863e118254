package feed

import (
	"slices"
	"time"
)

// A Page is one answer to a poll.
type Page struct {
	Entries []Entry   // oldest first
	Next    time.Time // what to pass to Since in order to carry on
	More    bool      // the limit left entries out
	Missed  bool      // entries that were asked for have left the window
}

// Since returns up to limit entries received after t. Asking again with the time of the last
// one misses nothing, because a page never ends inside a millisecond. For that reason it
// holds more than limit entries if its first millisecond alone does, which takes a flood
// of more than the history holds.
func (f *Feed) Since(t time.Time, limit int) Page {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.stamps.seal(f.slide())
	return f.history.since(t, limit)
}

// Latest returns the newest limit entries of the current picture, without any that is stale.
func (f *Feed) Latest(limit int) Page {
	f.mu.Lock()
	now := f.slide()
	page := Page{Next: f.stamps.seal(now)}
	f.picture.expire(now)
	entries := f.picture.entries()
	f.mu.Unlock()

	entries = slices.DeleteFunc(entries, func(e Entry) bool { return !e.Event.Stale.After(now) })
	page.More = len(entries) > limit
	page.Entries = oldestFirst(entries)[max(0, len(entries)-limit):]
	return page
}
