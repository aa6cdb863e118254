package feed

import (
	"sort"
	"time"
)

const (
	maxHistory      = 20_000
	maxHistoryBytes = 16 << 20
)

// A record is an entry and what the feed needs to know about it.
type record struct {
	Entry            // Event is nil once forgotten
	uid    string    // of the event
	digest uint64    // the same for a repeat
	size   int       // bytes of memory, roughly
	leaves time.Time // the window
}

// history is the sliding window, in order of arrival.
type history struct {
	records []*record
	byUID   map[string][]*record // oldest first; without the forgotten
	digests map[uint64]struct{}  // with the forgotten, so that an echo does not revive them
	bytes   int

	dropped     uint64    // how many records have left
	lastDropped time.Time // when the latest of those was received
}

func newHistory() history {
	return history{byUID: map[string][]*record{}, digests: map[uint64]struct{}{}}
}

// next returns the Seq of the next record.
func (h *history) next() uint64 { return h.dropped + uint64(len(h.records)) + 1 }

func (h *history) has(digest uint64) bool {
	_, ok := h.digests[digest]
	return ok
}

func (h *history) add(r *record) {
	h.records = append(h.records, r)
	h.byUID[r.uid] = append(h.byUID[r.uid], r)
	h.digests[r.digest] = struct{}{}
	h.bytes += r.size
	for len(h.records) > maxHistory || h.bytes > maxHistoryBytes {
		h.dropOldest()
	}
}

func (h *history) expire(now time.Time) {
	for len(h.records) > 0 && now.After(h.records[0].leaves) {
		h.dropOldest()
	}
}

func (h *history) dropOldest() {
	r := h.records[0]
	h.records = withoutFirst(h.records)
	h.dropped, h.lastDropped = r.Seq, r.Received
	h.bytes -= r.size
	delete(h.digests, r.digest)
	if r.Event == nil {
		return
	}
	if later := withoutFirst(h.byUID[r.uid]); len(later) > 0 {
		h.byUID[r.uid] = later
	} else {
		delete(h.byUID, r.uid)
	}
}

func withoutFirst(records []*record) []*record {
	records[0] = nil // or the array would keep it alive
	return records[1:]
}

func (h *history) erase(uid string) {
	for _, r := range h.byUID[uid] {
		h.bytes -= r.size
		r.Event, r.uid, r.size = nil, "", 0
	}
	delete(h.byUID, uid)
}

func (h *history) from(seq uint64) ([]Entry, error) {
	if seq <= h.dropped {
		return nil, ErrOverrun
	}
	records := h.records[min(seq, h.next())-h.dropped-1:]
	entries := make([]Entry, 0, len(records))
	for _, r := range records {
		if r.Event != nil {
			entries = append(entries, r.Entry)
		}
	}
	return entries, nil
}

func (h *history) since(t time.Time, limit int) Page {
	page := Page{Next: t, Missed: h.dropped > 0 && h.lastDropped.After(t)}
	first := sort.Search(len(h.records), func(i int) bool { return h.records[i].Received.After(t) })
	whole := 0 // entries on the page whose millisecond is complete
	for _, r := range h.records[first:] {
		if r.Event == nil {
			continue
		}
		n := len(page.Entries)
		if n > 0 && r.Received.After(page.Entries[n-1].Received) {
			whole = n
		}
		if n >= limit && whole > 0 {
			page.Entries, page.More = page.Entries[:whole], true
			break
		}
		page.Entries = append(page.Entries, r.Entry)
	}
	if n := len(page.Entries); n > 0 {
		page.Next = page.Entries[n-1].Received
	} else if page.Missed {
		page.Next = h.lastDropped // say so only once
	}
	return page
}
