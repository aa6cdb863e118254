package signalchat

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"takbridge/bridge"
	"takbridge/internal/status"
	"takbridge/signal/signaltest"
	"takbridge/test/harness"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	owner, ann, ben, kestrel = signaltest.Owner, signaltest.Ann, signaltest.Ben, signaltest.Kestrel
	team                     = signaltest.SearchTeam
	teamChat                 = bridge.Chat{ID: bridge.ChatID(team.Recipient()), Group: true, Name: team.Name}
)

// quickTiming shortens the waits that cannot make a slow machine look like a fault.
func quickTiming() timing {
	t := usualTiming
	t.recheck, t.await, t.retryChore = 50*time.Millisecond, 20*time.Millisecond, 20*time.Millisecond
	return t
}

// A rig is an Account between a stand-in and an inbox that records.
type rig struct {
	*Account
	t       *testing.T
	api     *signaltest.Server
	inbox   *recorder
	log, qr *safeBuffer
	stop    func() // ends Run and waits for it
}

func newRig(t *testing.T, opts signaltest.Options, cfg Config) *rig {
	t.Helper()
	if cfg.WebhookListen != "" && opts.Webhook == "" {
		opts.Webhook = "http://" + cfg.WebhookListen + "/hook"
	}
	r := &rig{t: t, api: harness.Signal(t, opts), inbox: &recorder{}, log: &safeBuffer{}, qr: &safeBuffer{}}
	cfg.Service = r.api.URL()
	account, err := New(cfg, r.qr, slog.New(slog.NewTextHandler(r.log, &slog.HandlerOptions{Level: slog.LevelDebug})))
	if err != nil {
		t.Fatal(err)
	}
	r.Account, account.timing = account, quickTiming()
	return r
}

func (r *rig) run() *rig {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- r.Run(ctx, r.inbox) }()
	r.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			r.t.Error(err)
		}
	})
	r.t.Cleanup(func() {
		r.stop()
		if log := r.log.String(); r.t.Failed() || strings.Contains(log, "555010000") {
			r.t.Errorf("log, which must hold no whole number:\n%s\ncalls: %q", log, r.inbox.calls())
		}
	})
	return r
}

func connected(t *testing.T, opts signaltest.Options, cfg Config) *rig {
	t.Helper()
	r := newRig(t, opts, cfg).run()
	r.await(status.SignalConnected)
	return r
}

func withWebhook(t *testing.T) Config { return Config{WebhookListen: harness.FreeAddr(t)} }

func (r *rig) await(state status.SignalState) (s status.Signal) {
	r.t.Helper()
	harness.Eventually(r.t, "state "+string(state), func() bool { s = r.Status(); return s.State == state })
	return s
}

func (r *rig) awaitWarning(words string) {
	r.t.Helper()
	harness.Eventually(r.t, "a warning with "+words, func() bool { return strings.Contains(fmt.Sprint(r.Status().Warnings), words) })
}

func (r *rig) awaitText(text string) {
	r.t.Helper()
	harness.Eventually(r.t, "the message "+text, func() bool { return slices.Contains(r.inbox.texts(), text) })
}

func (r *rig) awaitCalls(want ...string) {
	r.t.Helper()
	harness.Eventually(r.t, fmt.Sprintf("the calls %q", want), func() bool { return slices.Equal(r.inbox.calls(), want) })
}

// say delivers a text from Ann, and waits for it and so for all that came before.
func (r *rig) say(text string) {
	r.t.Helper()
	r.api.Deliver(signaltest.Message{From: ann, Text: text})
	r.awaitText(text)
}

// A recorder allows Ann and the team.
type recorder struct {
	onMessage func()
	onSync    func() error

	mu        sync.Mutex
	messages  []bridge.Message // with repeats dropped, as the bridge does
	seen      map[bridge.MessageRef]bool
	synced    int
	reads     []string
	members   map[bridge.ChatID][]string
	hearing   []string
	deafSince time.Time
}

func (in *recorder) locked(do func()) {
	in.mu.Lock()
	defer in.mu.Unlock()
	do()
}

func (in *recorder) HandleMessage(m bridge.Message) {
	if in.onMessage != nil {
		in.onMessage()
	}
	in.locked(func() {
		if in.seen == nil {
			in.seen = map[bridge.MessageRef]bool{}
		}
		if ref := (bridge.MessageRef{Author: m.From.ID, ID: m.ID}); !in.seen[ref] {
			in.seen[ref], in.messages = true, append(in.messages, m)
		}
	})
}

func (in *recorder) Sync(ctx context.Context) error {
	if in.onSync != nil {
		if err := in.onSync(); err != nil {
			return err
		}
	}
	if ctx.Err() == nil {
		in.locked(func() { in.synced = len(in.messages) })
	}
	return ctx.Err()
}

func (in *recorder) HandleRead(reader bridge.Person, ids []bridge.MessageID) {
	in.locked(func() { in.reads = append(in.reads, fmt.Sprintf("%s %s", reader.ID, ids)) })
}

func (in *recorder) HandleMembers(group bridge.Chat, ids []string) {
	in.locked(func() {
		if in.members == nil {
			in.members = map[bridge.ChatID][]string{}
		}
		in.members[group.ID] = ids
	})
}

func (in *recorder) Allows(id bridge.ChatID) bool { return id == teamChat.ID || string(id) == ann.UUID }
func (in *recorder) Knows(p bridge.Person) bool   { return string(p.ID) == ann.UUID }

func (in *recorder) Hearing(lossy bool) {
	in.locked(func() { in.hearing = append(in.hearing, map[bool]string{true: "lossy", false: "safe"}[lossy]) })
}

func (in *recorder) Deaf(since time.Time) {
	in.locked(func() { in.hearing, in.deafSince = append(in.hearing, "deaf"), since })
}

// calls lists those of Hearing and Deaf.
func (in *recorder) calls() (calls []string) {
	in.locked(func() { calls = slices.Clone(in.hearing) })
	return calls
}

func (in *recorder) texts() (texts []string) {
	in.locked(func() {
		for _, m := range in.messages {
			texts = append(texts, m.Text)
		}
	})
	return texts
}

type safeBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *safeBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *safeBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// when makes an Intercept of what to do with the requests under a path.
func when(path string, do func(http.ResponseWriter, *http.Request) bool) func(http.ResponseWriter, *http.Request) bool {
	return func(w http.ResponseWriter, r *http.Request) bool {
		return strings.HasPrefix(r.URL.Path, path) && do(w, r)
	}
}

func answer(w http.ResponseWriter, status int, body string) bool {
	w.WriteHeader(status)
	fmt.Fprint(w, body)
	return true
}

const samples = "../../signal/testdata/"

// sample returns a sample frame on one line, with each old string replaced by the one after it.
func sample(t testing.TB, name string, oldNew ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(samples + name + ".json")
	var line bytes.Buffer
	if err != nil || json.Compact(&line, data) != nil {
		t.Fatalf("sample %s: %v", name, err)
	}
	return []byte(strings.NewReplacer(oldNew...).Replace(line.String()))
}

func numbered(n int) []string {
	texts := make([]string, n)
	for i := range texts {
		texts[i] = fmt.Sprint("message ", i)
	}
	return texts
}
