package api

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"takbridge/internal/feed"
)

const (
	maxStreams = 256
	// batchInterval is the least time between two writes to a client. An event that follows a
	// quiet spell goes out at once; in a flood, one system call carries many.
	batchInterval = 10 * time.Millisecond
)

var (
	errTooManyStreams = errors.New("too many stream clients are connected; try again later")
	errStopping       = errors.New("the bridge is stopping")
)

// A hub hands the feed's events to the stream clients. It follows the feed only while it has
// clients, and never waits for one.
type hub struct {
	events *feed.Feed
	log    *slog.Logger
	slow   atomic.Uint64 // clients dropped for falling behind

	running  sync.WaitGroup // clients and the follower
	mu       sync.Mutex
	clients  map[*client]struct{}
	unfollow context.CancelFunc
	stopped  bool
}

func newHub(events *feed.Feed, log *slog.Logger) *hub {
	return &hub{events: events, log: log, clients: map[*client]struct{}{}}
}

func (h *hub) size() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.clients)
}

// join subscribes c to every event from now on. If it succeeds, leave must follow.
func (h *hub) join(c *client) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case h.stopped:
		return errStopping
	case len(h.clients) >= maxStreams:
		return errTooManyStreams
	}
	c.first = h.events.NextSeq()
	if len(h.clients) == 0 {
		ctx, cancel := context.WithCancel(context.Background())
		h.unfollow = cancel
		h.running.Go(func() { h.follow(ctx, c.first) })
	}
	h.clients[c] = struct{}{}
	h.running.Add(1)
	return nil
}

func (h *hub) leave(c *client) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.clients, c)
	if len(h.clients) == 0 {
		h.unfollow()
	}
	h.running.Done()
}

// stop says goodbye to every client, and cuts off those that are still there when grace ends.
func (h *hub) stop(grace context.Context) {
	h.mu.Lock()
	h.stopped = true
	for c := range h.clients {
		c.dismiss(stopping)
		context.AfterFunc(grace, c.cutOff)
	}
	h.mu.Unlock()
	h.running.Wait()
}

func (h *hub) follow(ctx context.Context, next uint64) {
	for ctx.Err() == nil {
		entries, err := h.events.From(ctx, next)
		if err != nil {
			next = h.events.NextSeq()
			h.each(ctx, h.dropAsSlow)
			continue
		}
		next = entries[len(entries)-1].Seq + 1
		pause := time.After(batchInterval)
		h.deliver(ctx, entries)
		<-pause
	}
}

// deliver encodes the entries once for each format in use.
func (h *hub) deliver(ctx context.Context, entries []feed.Entry) {
	var batches [formatCount]*batch
	h.each(ctx, func(c *client) {
		if batches[c.format] == nil {
			batches[c.format] = newBatch(entries, c.format, h.log)
		}
		if !c.offer(batches[c.format]) {
			h.dropAsSlow(c)
		}
	})
}

// each visits the clients, unless ctx has ended: then they are another follower's.
func (h *hub) each(ctx context.Context, visit func(*client)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if ctx.Err() != nil {
		return
	}
	for c := range h.clients {
		visit(c)
	}
}

func (h *hub) dropAsSlow(c *client) {
	if c.dismiss(tooSlow) {
		h.slow.Add(1)
		h.log.Warn("dropped a stream client that fell too far behind", "address", c.address)
	}
}
