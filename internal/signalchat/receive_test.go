package signalchat

import (
	"context"
	"errors"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"takbridge/internal/status"
	"takbridge/signal/signaltest"
	"takbridge/test/harness"
)

func (r *rig) deliver(texts []string) {
	for _, text := range texts {
		r.api.Deliver(signaltest.Message{From: ann, Text: text})
	}
}

func (r *rig) wantTexts(want []string) {
	r.t.Helper()
	if got := r.inbox.texts(); !slices.Equal(got, want) {
		r.t.Errorf("got %d messages, want %d in order: %.400q", len(got), len(want), strings.Join(got, ","))
	}
}

func (r *rig) restartAPI() {
	r.t.Helper()
	if err := r.api.Restart(); err != nil {
		r.t.Fatal(err)
	}
}

func TestBurstArrivesWholeAndInOrderThoughTheSocketDropsMostOfIt(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, withWebhook(t))
	r.api.ThinSockets(3)
	burst := numbered(500)
	r.deliver(burst)
	r.stop()
	r.wantTexts(burst)
}

func TestBusyInboxHoldsUpNoTransportAndIsDrainedAtTheEnd(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{}, withWebhook(t))
	free := make(chan struct{})
	r.inbox.onMessage = func() { <-free }
	r.run().await(status.SignalConnected)
	burst := numbered(50)
	r.deliver(burst)
	go func() {
		harness.Eventually(t, "the end of receiving", func() bool { return slices.Contains(r.inbox.calls(), "deaf") })
		close(free)
	}()
	r.stop()
	r.wantTexts(burst)
}

func TestDroppedSocketIsAGap(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, Config{})
	r.api.DropSockets()
	r.awaitCalls("lossy", "deaf", "lossy")
	r.say("back")
}

func TestMuteSocketIsAGapFromItsLastSignOfLife(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{}, Config{})
	r.timing.patience = time.Second
	r.run().await(status.SignalConnected)
	r.api.MuteSockets()
	var since time.Time
	harness.Eventually(t, "a gap", func() bool { r.inbox.locked(func() { since = r.inbox.deafSince }); return !since.IsZero() })
	if time.Since(since) < r.timing.patience {
		t.Error("the gap leaves out the silence")
	}
	r.await(status.SignalConnected)
}

func TestOnlyAProvenWebhookCoversForTheSocket(t *testing.T) {
	t.Parallel()
	var refusing atomic.Bool
	r := connected(t, signaltest.Options{Intercept: when("/v1/receive", func(w http.ResponseWriter, _ *http.Request) bool {
		return refusing.Load() && answer(w, http.StatusBadRequest, "")
	})}, withWebhook(t))
	r.api.DropSockets()
	r.awaitCalls("lossy", "deaf", "lossy")

	r.say("proof")
	harness.Eventually(t, "the webhook's copy", r.state.webhookLive)
	refusing.Store(true)
	r.api.DropSockets()
	harness.Eventually(t, "the webhook alone", func() bool { return r.Status().Transport == webhookOnly })
	r.say("covered")
	r.awaitCalls("lossy", "deaf", "lossy")

	// An API that was away may have lost messages as it started, and may have no webhook now.
	r.api.Close()
	r.awaitCalls("lossy", "deaf", "lossy", "deaf")
	r.restartAPI()
	harness.Eventually(t, "word of the proxy", func() bool {
		problem := r.Status().Problem
		return problem != nil && strings.Contains(problem.Mend, "WebSocket upgrades")
	})
}

func TestWebhookThatIsNotCalledIsReported(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{}, withWebhook(t))
	r.timing.webhookLag = 50 * time.Millisecond
	r.api.SetWebhook("")
	r.run().await(status.SignalConnected)
	r.say("by socket")
	r.awaitWarning("RECEIVE_WEBHOOK_URL")
	r.api.SetWebhook("http://" + r.cfg.WebhookListen)
	r.api.ThinSockets(100)
	r.say("by webhook")
	harness.Eventually(t, "the warning to go", func() bool { return len(r.Status().Warnings) == 0 })
}

func TestWebhookPortInUse(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	r := newRig(t, signaltest.Options{}, Config{WebhookListen: taken.Addr().String()})
	if err := r.Run(harness.Context(t), r.inbox); err == nil || !strings.Contains(err.Error(), "SIGNAL_WEBHOOK_LISTEN") {
		t.Errorf("got %v", err)
	}
}

func TestWebhookCutsConnectionsPastItsLimit(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, withWebhook(t))
	var last net.Conn
	for range maxWebhookConnections + 1 {
		conn, err := net.Dial("tcp", r.cfg.WebhookListen)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		last = conn
	}
	_ = last.SetReadDeadline(time.Now().Add(webhookReadTimeout / 2))
	if _, err := last.Read(make([]byte, 1)); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the connection was kept")
	}
}

func TestBacklogThatTheWebhookBringsBeforeTheAccountIsKnown(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{}, withWebhook(t))
	r.api.Close()
	if problem := r.run().await(status.SignalUnreachable).Problem; !strings.Contains(problem.Mend, "SIGNAL_SERVICE") {
		t.Errorf("got %v", problem)
	}
	backlog := numbered(5)
	r.deliver(backlog)
	r.restartAPI()
	r.awaitText(backlog[4])
	r.wantTexts(backlog)
}

func TestModeIsAskedAtEveryConnect(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, Config{})
	for _, transport := range []string{polling, socketOnly} {
		r.api.Close()
		r.api.SetPolling(transport == polling)
		r.restartAPI()
		harness.Eventually(t, transport, func() bool { return r.Status().Transport == transport })
		r.say("by " + transport)
	}
}

func TestNothingMoreIsPolledUntilTheLastBatchIsStored(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{Polling: true}, Config{})
	var failures atomic.Int32
	var mended atomic.Bool
	r.inbox.onSync = func() error {
		if mended.Load() {
			return nil
		}
		failures.Add(1)
		return errors.New("disk full")
	}
	backlog := numbered(2*pollBatch + 1)
	r.deliver(backlog)
	r.run().awaitWarning("DATA_DIR")
	harness.Eventually(t, "more tries", func() bool { return failures.Load() > 5 })
	r.wantTexts(backlog[:pollBatch])
	mended.Store(true)
	r.awaitText(backlog[2*pollBatch])
	r.wantTexts(backlog)
	r.awaitCalls("safe")
}

func TestLastPollFinishesAndIsStored(t *testing.T) {
	t.Parallel()
	begun := make(chan struct{})
	ended := make(chan struct{})
	begin := sync.OnceFunc(func() { close(begun) })
	r := newRig(t, signaltest.Options{Polling: true, Intercept: when("/v1/receive", func(http.ResponseWriter, *http.Request) bool {
		begin()
		<-ended
		return false
	})}, Config{})
	r.deliver([]string{"last"})
	ctx, cancel := context.WithCancel(t.Context())
	go func() { <-begun; cancel(); close(ended) }()
	if err := r.Run(ctx, r.inbox); err != nil || r.inbox.synced != 1 {
		t.Errorf("got %v, with %d stored", err, r.inbox.synced)
	}
}

func TestPollThatWasKilledIsAGap(t *testing.T) {
	t.Parallel()
	var polls atomic.Int32
	r := connected(t, signaltest.Options{Polling: true, Intercept: when("/v1/receive", func(w http.ResponseWriter, _ *http.Request) bool {
		return polls.Add(1) == 2 && answer(w, http.StatusBadRequest, `{"error":"process killed as timeout reached"}`)
	})}, Config{})
	r.awaitCalls("safe", "safe", "lossy", "deaf", "safe", "deaf", "safe")
}

func TestFullQueueWaitsOnlyOnceOpen(t *testing.T) {
	t.Parallel()
	q := newQueue()
	if !q.put(make([]byte, maxQueued), byWebhook) || q.put(nil, byWebhook) {
		t.Fatal("want the first frame taken and the next refused")
	}
	q.open()
	taken := make(chan bool)
	go func() { taken <- q.put([]byte("late"), byWebhook) }()
	if first := q.take(); len(first) != 1 || !<-taken || string(q.take()[0].frame) != "late" {
		t.Error("the late frame did not wait its turn")
	}
}
