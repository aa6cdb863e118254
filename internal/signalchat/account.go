// Package signalchat makes a Signal account the bridge's messenger.
//
// Frames flow one way: a transport (connect.go, poll.go, webhook.go) takes them in, translate.go
// turns them into the bridge's messages, and the Inbox gets those in order. Whatever needs
// a further call to the API is left to chores.go, since the API stands still while it delivers.
package signalchat

import (
	"context"
	"io"
	"log/slog"
	"sync"
	"time"

	"takbridge/bridge"
	"takbridge/internal/status"
	"takbridge/signal"
)

// Config says which account to use, and where.
type Config struct {
	Service       string // host:port or a URL
	Number        string // empty for the only linked account
	WebhookListen string // empty for no webhook
}

// An Inbox takes what an Account receives. Its methods are called from several goroutines.
type Inbox interface {
	// HandleMessage is quick, and drops repeats and strangers itself.
	HandleMessage(bridge.Message)
	// Sync returns once every message so far is on disk.
	Sync(context.Context) error
	HandleRead(reader bridge.Person, ids []bridge.MessageID)
	HandleMembers(group bridge.Chat, idsAndAliases []string)
	Allows(bridge.ChatID) bool
	Knows(bridge.Person) bool
	// Hearing says that messages arrive; lossy, that those which come while they don't are lost.
	Hearing(lossy bool)
	// Deaf says that they stopped arriving.
	Deaf(since time.Time)
}

// timing holds the waits that tests shorten.
type timing struct {
	patience   time.Duration // of a silent WebSocket
	probe      time.Duration // for the API to say its mode or its accounts
	recheck    time.Duration // between probes while connected
	await      time.Duration // between probes while something is amiss
	renewCode  time.Duration
	send       time.Duration // in json-rpc mode
	webhookLag time.Duration // the most that a frame's two copies may be apart
	retryChore time.Duration
}

var usualTiming = timing{
	patience: 30 * time.Second, probe: 15 * time.Second, recheck: 10 * time.Second, await: time.Second,
	renewCode: 45 * time.Second, send: 45 * time.Second, webhookLag: 5 * time.Second, retryChore: 10 * time.Second,
}

// An Account is one Signal account. Its methods are safe for concurrent use.
type Account struct {
	cfg    Config
	client *signal.Client
	log    *slog.Logger
	timing timing

	state         *state
	code          *linkCode
	recheck       chan struct{} // asks for a probe now
	identitiesDue chan struct{} // asks for a look at the safety numbers
}

var _ bridge.Messenger = (*Account)(nil)

// New returns an Account that does nothing until Run. While no account is linked,
// it shows QR codes on qrOut, unless that is nil.
func New(cfg Config, qrOut io.Writer, log *slog.Logger) (*Account, error) {
	client, err := signal.NewClient(cfg.Service)
	if err != nil {
		return nil, err
	}
	return &Account{
		cfg: cfg, client: client, log: log, timing: usualTiming,
		state:         newState(cfg.Number, log),
		code:          &linkCode{client: client, out: qrOut},
		recheck:       make(chan struct{}, 1),
		identitiesDue: make(chan struct{}, 1),
	}, nil
}

// Run receives until ctx ends, reconnecting for ever. Before it returns, a running poll has
// finished and inbox has all that was received. It fails only if the webhook cannot listen.
func (a *Account) Run(ctx context.Context, inbox Inbox) error {
	r := &receiver{Account: a, inbox: inbox, queue: newQueue(), chores: newChores(a, inbox)}
	if a.cfg.Number != "" {
		r.queue.open()
	}
	stopWebhook, err := r.serveWebhook()
	if err != nil {
		return err
	}
	var workers sync.WaitGroup
	workers.Go(r.dispatch)
	workers.Go(func() { r.chores.run(ctx) })
	r.stayConnected(ctx)
	r.stopHearing()
	stopWebhook()
	r.queue.close()
	workers.Wait()
	return nil
}

// Status returns the state of the Signal side, without its gaps and queue.
func (a *Account) Status() status.Signal { return a.state.report() }

// LinkURI returns the code to scan while no account is linked, and otherwise "".
func (a *Account) LinkURI() string { return a.code.current() }

// wake signals on a channel of capacity one, unless a signal is pending.
func wake(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// sleep waits for d or an early signal, and reports whether ctx still lives.
func sleep(ctx context.Context, d time.Duration, early <-chan struct{}) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-early:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
