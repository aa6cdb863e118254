package signalchat

import (
	"context"
	"errors"
	"time"

	"takbridge/signal"
)

const (
	// pollBatch is small, since a batch is held back until it is full or a second passes in
	// silence, and is lost if the poll fails.
	pollBatch = 20
	// pollGap keeps an API that answers at once from being polled without rest.
	pollGap   = 200 * time.Millisecond
	syncGrace = 3 * time.Second
)

// poll fetches batch after batch until one fails. Signal keeps what is not fetched yet,
// so each batch is on disk before the next is asked for.
func (r *receiver) poll(ctx context.Context) {
	if !r.checkAccount(ctx) {
		return
	}
	number := r.state.account()
	for wait := time.Duration(0); sleep(ctx, wait, nil); {
		began := time.Now()
		frames, err := r.client.Poll(context.WithoutCancel(ctx), number, pollBatch)
		if err == nil {
			r.hear(false, polling)
		}
		wait = pollGap - time.Since(began)
		if len(frames) > 0 {
			r.keep(ctx, frames)
			wait = 0
		}
		if err != nil {
			r.pollFailed(ctx, err, began)
			return
		}
	}
}

// keep returns once the frames are on disk, or ctx has ended and a last attempt was made.
func (r *receiver) keep(ctx context.Context, frames [][]byte) {
	now := time.Now()
	for _, frame := range frames {
		r.handle(arrival{frame, now, byPoll})
	}
	for r.inbox.Sync(ctx) != nil {
		if ctx.Err() != nil {
			r.lastSync(ctx)
			return
		}
		r.state.setWarning(aboutStore, &pollingPaused)
		sleep(ctx, r.timing.await, nil)
	}
	r.state.setWarning(aboutStore, nil)
}

func (r *receiver) lastSync(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), syncGrace)
	defer cancel()
	if err := r.inbox.Sync(ctx); err != nil {
		r.log.Error("the last messages from Signal could not be stored", "error", err)
	}
}

func (r *receiver) pollFailed(ctx context.Context, err error, began time.Time) {
	switch kindOf(err) {
	case signal.NotLinked:
		// The API's list of accounts can still name a device that the phone has unlinked.
		r.fail(ctx, notLinked)
	case signal.Unconfirmed:
		r.lostBatch(began)
		fallthrough
	default:
		r.fail(ctx, unreachable(r.client, err))
	}
}

// lostBatch makes a gap of a poll that broke off, since what it had fetched is gone. The times
// before and after it are no part of the gap: then Signal kept the messages.
func (r *receiver) lostBatch(began time.Time) {
	r.inbox.Hearing(false)
	r.inbox.Hearing(true)
	r.inbox.Deaf(began)
	r.inbox.Hearing(false)
	r.hearing, r.lossy, r.lastSure = true, false, time.Now()
}

func kindOf(err error) signal.ErrorKind {
	if failure, ok := errors.AsType[*signal.Error](err); ok {
		return failure.Kind
	}
	return signal.Unexplained
}
