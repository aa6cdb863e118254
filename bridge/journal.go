package bridge

import (
	"context"
	"fmt"
	"log/slog"
	"time"
)

const (
	// A commit waits for a lull in the changes, so that markers leave first and a burst is one
	// transaction, but no longer than longestGathering.
	commitLull       = 5 * time.Millisecond
	longestGathering = 250 * time.Millisecond
	// Deleted text lingers in the store's files for scrubDelay, or, in a large store, for
	// scrubRest times as long as the last scrub took.
	scrubDelay       = time.Second
	scrubRest        = 50
	scrubRetryDelay  = 10 * time.Second
	commitRetryDelay = time.Second
	// A store of more records than this would hold up a stop, and is scrubbed at the next start.
	maxScrubbedAtStop = 200_000
)

// The journal tracks which changes to the tables are on disk. It is guarded by Bridge.mu.
type journal struct {
	log     *slog.Logger
	tables  []journalled
	changes uint64        // counts every change
	taken   uint64        // the count when the last commit began
	saved   uint64        // the count at the last commit that succeeded
	err     error         // why the last commit failed
	wake    bell          // rung by a change
	hurry   bell          // rung by whoever waits for the disk
	tried   chan struct{} // closed, and replaced, after each commit
}

func (j *journal) noteChange() {
	j.changes++
	j.wake.ring()
}

func (b *Bridge) recordCount() (n int) {
	b.update(func() {
		for _, t := range b.journal.tables {
			n += t.size()
		}
	})
	return n
}

// inBurst says that many changes have gathered for the next commit.
func (j *journal) inBurst() bool { return j.changes-j.taken > 500 }

// Sync waits until everything that the bridge has taken so far is on disk, or that has failed.
func (b *Bridge) Sync(ctx context.Context) error {
	b.mu.Lock()
	wanted := b.journal.changes
	for b.journal.saved < wanted && b.journal.err == nil {
		tried := b.journal.tried
		b.journal.hurry.ring()
		b.mu.Unlock()
		select {
		case <-tried:
		case <-ctx.Done():
			return ctx.Err()
		}
		b.mu.Lock()
	}
	defer b.mu.Unlock()
	if b.journal.saved < wanted {
		return b.journal.err
	}
	return nil
}

// keepJournal commits changes in groups until ctx ends.
func (b *Bridge) keepJournal(ctx context.Context) {
	untilScrub := scrubDelay
	scrub := time.After(untilScrub)
	for {
		select {
		case <-ctx.Done():
			return
		case <-scrub:
			started := time.Now()
			scrub = nil
			if err := b.ports.Store.Scrub(); err != nil {
				b.log.Warn("deleted text is still in the store's files", "err", err)
				scrub = time.After(scrubRetryDelay)
			}
			untilScrub = max(scrubDelay, scrubRest*time.Since(started))
		case <-b.journal.wake:
			b.gather(ctx)
			if b.commit() != nil {
				pause(ctx, commitRetryDelay)
				b.journal.wake.ring()
			}
			if scrub == nil {
				scrub = time.After(untilScrub)
			}
		}
	}
}

// gather waits for a lull, unless someone waits for the commit.
func (b *Bridge) gather(ctx context.Context) {
	for began := time.Now(); time.Since(began) < longestGathering; {
		select {
		case <-time.After(commitLull):
		case <-b.journal.hurry:
			return
		case <-ctx.Done():
			return
		}
		select {
		case <-b.journal.wake:
		default:
			return
		}
	}
}

// commit writes all changes in one transaction. After a failure they are kept for the next.
func (b *Bridge) commit() error {
	j := b.journal
	var changes []Change
	b.update(func() {
		j.taken = j.changes
		for _, t := range j.tables {
			changes = t.appendChanges(changes)
		}
	})

	var err error
	if len(changes) > 0 {
		if err = b.ports.Store.Commit(changes); err != nil {
			err = fmt.Errorf("saving to the store: %w", err)
		}
	}

	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case err == nil:
		if j.err != nil {
			b.log.Info("the store can be written again")
		}
		j.saved = j.taken
	case j.err == nil:
		b.log.Error("the store cannot be written, so nothing is confirmed until it can", "err", err)
		fallthrough
	default:
		for _, change := range changes {
			for _, t := range j.tables {
				t.retry(change)
			}
		}
		b.warnOfUnsaved()
	}
	j.err = err
	close(j.tried)
	j.tried = make(chan struct{})
	b.sender.wake.ring()
	return err
}
