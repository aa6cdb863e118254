package signalchat

import (
	"sync"
	"time"
)

// maxQueued bounds the frames that wait for the inbox, in bytes: some 25,000 usual ones.
const maxQueued = 16 << 20

type way int

const (
	bySocket way = iota
	byWebhook
	byPoll
)

// An arrival is a frame as it came.
type arrival struct {
	frame []byte
	at    time.Time
	by    way
}

func (a arrival) size() int {
	const overhead = 64
	return cap(a.frame) + overhead
}

// A queue lines up the frames of the WebSocket and the webhook.
//
// That alone keeps messages in order, with no waiting: the API offers a frame to the socket only
// after the webhook has answered for the one before, and the webhook answers only after put. So
// each first copy is behind the first copy of every earlier frame, whatever the socket drops.
//
// It holds frames back until open, as they cannot be sorted before the account is known.
type queue struct {
	mu             sync.Mutex
	changed        sync.Cond
	waiting        []arrival
	size           int
	opened, closed bool
}

func newQueue() *queue {
	q := &queue{}
	q.changed.L = &q.mu
	return q
}

// put adds a frame, and reports false if it could not. When the queue is full it waits, which
// holds up the API; but not before open, which needs an answer from the API.
func (q *queue) put(frame []byte, by way) bool {
	a := arrival{frame, time.Now(), by}
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.size >= maxQueued && q.opened && !q.closed {
		q.changed.Wait()
	}
	if q.size >= maxQueued || q.closed {
		return false
	}
	q.waiting, q.size = append(q.waiting, a), q.size+a.size()
	q.changed.Broadcast()
	return true
}

// take waits for frames and returns them all. It returns none once the queue is closed and empty.
func (q *queue) take() []arrival {
	q.mu.Lock()
	defer q.mu.Unlock()
	for !q.closed && (!q.opened || len(q.waiting) == 0) {
		q.changed.Wait()
	}
	batch := q.waiting
	q.waiting, q.size = nil, 0
	q.changed.Broadcast()
	return batch
}

func (q *queue) open()  { q.set(&q.opened) }
func (q *queue) close() { q.set(&q.closed) }

func (q *queue) set(flag *bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	*flag = true
	q.changed.Broadcast()
}
