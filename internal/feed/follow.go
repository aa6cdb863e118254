package feed

import (
	"context"
	"errors"
)

// ErrOverrun means that entries left the window before a follower had read them.
var ErrOverrun = errors.New("events left the window before they were read")

// NextSeq returns the Seq that the next entry will have.
func (f *Feed) NextSeq() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.history.next()
}

// From returns the entries from seq on, and waits for one if there is none.
// It fails with ErrOverrun, or when ctx ends.
func (f *Feed) From(ctx context.Context, seq uint64) ([]Entry, error) {
	for {
		entries, arrival, err := f.poll(seq)
		if len(entries) > 0 || err != nil {
			return entries, err
		}
		select {
		case <-arrival:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (f *Feed) poll(seq uint64) (entries []Entry, arrival <-chan struct{}, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.arrival == nil {
		f.arrival = make(chan struct{})
	}
	entries, err = f.history.from(seq)
	return entries, f.arrival, err
}
