package signalchat

import (
	"context"
	"time"

	"takbridge/internal/status"
	"takbridge/signal"
)

const (
	firstBackoff = 100 * time.Millisecond
	// maxBackoff is short, since in json-rpc mode each moment away loses messages.
	maxBackoff = 2 * time.Second
)

// A receiver is one Run of an Account.
type receiver struct {
	*Account
	inbox  Inbox
	queue  *queue
	chores *chores

	// These belong to the goroutine of stayConnected.
	hearing  bool
	lossy    bool
	lastSure time.Time // when messages were last known to be arriving
}

func (r *receiver) stayConnected(ctx context.Context) {
	for backoff := time.Duration(0); sleep(ctx, backoff, nil); {
		began := time.Now()
		r.connect(ctx)
		if worked := r.lastSure.Sub(began); worked > maxBackoff {
			backoff = 0
		} else {
			backoff = min(max(2*backoff, firstBackoff), maxBackoff)
		}
	}
}

// connect receives in the way that the API's mode asks for, until that fails or must be thought over.
func (r *receiver) connect(ctx context.Context) {
	about, err := probe(ctx, r.timing.probe, r.client.About)
	if err != nil {
		r.fail(ctx, unreachable(r.client, err))
		return
	}
	r.state.setMode(about.Streams(), r.cfg.WebhookListen != "")
	if !about.Streams() {
		r.poll(ctx)
		return
	}
	// With the number known the socket opens first, as frames flow from the moment of linking.
	if r.state.account() != "" || r.checkAccount(ctx) {
		r.stream(ctx)
	}
}

func probe[T any](ctx context.Context, limit time.Duration, call func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	return call(ctx)
}

// checkAccount reports whether the API has our account, and records why not.
func (r *receiver) checkAccount(ctx context.Context) bool {
	asked := time.Now()
	linked, err := probe(ctx, r.timing.probe, r.client.Accounts)
	if err != nil {
		if r.hearing && r.state.heardSince(asked) {
			return true // the answer is stuck behind a burst of frames
		}
		r.fail(ctx, unreachable(r.client, err))
		return false
	}
	if fault := r.state.choose(linked); fault != nil {
		r.fail(ctx, *fault)
		return false
	}
	r.queue.open()
	return true
}

// stream keeps one WebSocket, and checks the account for as long as it lives: the socket itself
// stays open and says nothing when signal-cli dies or the device is unlinked.
func (r *receiver) stream(ctx context.Context) {
	number := r.state.account()
	alive, hangUp := context.WithCancel(ctx)
	defer hangUp()
	socket, err := r.client.Subscribe(alive, number, r.timing.patience)
	if err != nil {
		r.withoutSocket(ctx, err)
		return
	}
	defer socket.Close()
	ended := make(chan error, 1)
	go func() {
		ended <- r.readSocket(socket)
		hangUp()
	}()
	r.watchAccount(alive, number)
	hangUp()
	if err = <-ended; ctx.Err() == nil && r.state.account() == number {
		r.socketLost(err, socket.LastHeard())
	}
}

func (r *receiver) readSocket(socket *signal.Subscription) error {
	for {
		frame, err := socket.Next()
		if err != nil {
			return err
		}
		r.queue.put(frame, bySocket)
	}
}

func (r *receiver) watchAccount(ctx context.Context, number string) {
	for wait := time.Duration(0); sleep(ctx, wait, r.recheck); {
		wait = r.timing.await
		linked := r.checkAccount(ctx)
		if r.state.account() != number {
			return
		}
		if linked {
			r.hear(true, r.state.streamTransport())
			r.state.checkWebhook(r.timing.webhookLag)
			wait = r.timing.recheck
		}
	}
}

// socketLost starts a gap at the socket's last sign of life, unless the webhook covers for it.
// That cover ends, from the same moment, if the API then fails to answer.
func (r *receiver) socketLost(err error, lastHeard time.Time) {
	if r.hearing && r.state.webhookLive() {
		r.lastSure = later(r.lastSure, lastHeard)
		r.log.Info("the WebSocket to the Signal API dropped; the webhook carries on", "error", err)
		return
	}
	r.lastSure = lastHeard
	r.deafen()
	r.state.reconnecting(err)
}

// withoutSocket carries on by the webhook alone, if that is known to work.
func (r *receiver) withoutSocket(ctx context.Context, err error) {
	if kindOf(err) != signal.Misdirected {
		r.fail(ctx, unreachable(r.client, err))
		return
	}
	switch {
	case !r.checkAccount(ctx):
	case r.state.webhookLive():
		r.hear(true, webhookOnly)
	default:
		r.fail(ctx, socketRefused(r.client, err))
	}
}

// hear records that messages arrive.
func (r *receiver) hear(lossy bool, transport string) {
	r.lastSure = time.Now()
	r.code.clear()
	if !r.hearing || r.lossy != lossy {
		r.hearing, r.lossy = true, lossy
		r.inbox.Hearing(lossy)
		r.chores.catchUp()
	}
	r.state.connected(transport)
}

// fail records that messages do not arrive, and why. What a cancelled call reports is no news.
func (r *receiver) fail(ctx context.Context, f fault) {
	if ctx.Err() != nil {
		return
	}
	r.deafen()
	r.state.failed(f)
	if f.state != status.SignalNotLinked {
		r.code.clear()
		return
	}
	if err := r.code.renew(ctx, r.timing); ctx.Err() == nil {
		r.state.setWarning(aboutLinkCode, noLinkCode(err))
	}
}

// stopHearing tells the inbox where the gap until the next run begins.
func (r *receiver) stopHearing() {
	r.lastSure = time.Now()
	r.deafen()
}

func (r *receiver) deafen() {
	if r.hearing {
		r.hearing = false
		r.inbox.Deaf(later(r.lastSure, r.state.lastFrameAt()))
	}
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
