package signalchat

import (
	"fmt"
	"log/slog"
	"net/http"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"takbridge/bridge"
	"takbridge/signal/signaltest"
	"takbridge/test/harness"
)

// from completes a message as one written so many seconds after the first sample.
func from(p signaltest.Person, second int64, m bridge.Message) *bridge.Message {
	m.Written = time.Unix(1790000000+second, 0)
	m.ID = bridge.MessageID(fmt.Sprint(m.Written.UnixMilli()))
	m.From = bridge.Person{ID: bridge.PersonID(p.UUID), Alias: p.Number, Name: p.Name, Owner: p == owner}
	if m.Chat.ID == "" {
		m.Chat.ID = bridge.ChatID(p.UUID)
	}
	return &m
}

func TestWhatEachFrameBecomes(t *testing.T) {
	t.Parallel()
	self := bridge.Chat{ID: bridge.SelfChat}
	const link = "https://maps.google.com/maps?q="
	ofSamples := map[string]*bridge.Message{ // the others become nothing
		"direct-text":          from(ann, 0, bridge.Message{Text: "48.8584, 2.2945 blue truck"}),
		"direct-hidden-number": from(kestrel, 60, bridge.Message{Text: "48.8606, 2.3376 footprints"}),
		"direct-disappearing":  from(ann, 120, bridge.Message{Text: "48.8530, 2.3499 camp", Timer: time.Hour}),
		"group-text":           from(ben, 180, bridge.Message{Chat: teamChat, Text: "48.8738, 2.2950 road blocked"}),
		"group-mention": from(ben, 240, bridge.Message{Chat: teamChat, Text: "🚑 \uFFFC meet \uFFFC at the gate",
			Mentions: []bridge.PersonID{bridge.PersonID(ann.UUID), bridge.PersonID(kestrel.UUID)}}),
		"location-android":     from(ann, 360, bridge.Message{Text: "12 Example Road, 75007 Sampleton, France\n" + link + "48.85837009999999%2C2.2944813\n\nblue truck"}),
		"location-ios":         from(ben, 420, bridge.Message{Text: "34 Sample St\nExampleville CA 94000\nUnited States\n\n" + link + "37.80243187654321%2C-122.40582012345678"}),
		"location-no-address":  from(ann, 480, bridge.Message{Text: link + "51.4779%2C-5.0E-4"}),
		"attachment-photo":     from(ann, 540, bridge.Message{Attachment: true}),
		"attachment-view-once": from(ann, 600, bridge.Message{Attachment: true}),
		"quote":                from(ann, 660, bridge.Message{Text: "on my way", Quote: &bridge.Quote{ID: "1789999990000", Ours: true}}),
		"link-preview":         from(ann, 720, bridge.Message{Text: "forecast https://example.org/weather"}),
		"text-styles":          from(ann, 780, bridge.Message{Text: "URGENT 48.8462, 2.3372"}),
		"edit":                 from(ann, 1020, bridge.Message{Text: "48.8594, 2.2945 blue truck", Edits: "1790000000000"}),
		"remote-delete":        from(ann, 1080, bridge.Message{Deletes: "1790000000000"}),
		"sync-note-to-self":    from(owner, 1140, bridge.Message{Chat: self, Text: "48.8867, 2.3431 lookout"}),
		"sync-sent-group":      from(owner, 1260, bridge.Message{Chat: teamChat, Text: "48.8809, 2.3553 rally point"}),
		"sync-edit":            from(owner, 1320, bridge.Message{Chat: self, Text: "48.8868, 2.3430 lookout", Edits: "1790001140000"}),
	}
	type testCase struct {
		frame []byte
		want  *bridge.Message
	}
	fastClock := from(ann, 0, bridge.Message{Text: "48.8584, 2.2945 blue truck"})
	fastClock.Written = time.UnixMilli(1789990000000)
	built := func(m signaltest.Message) []byte { m.Timestamp = 1790000000000; return m.Frame() }
	cases := map[string]testCase{
		"another account's":       {sample(t, "direct-text", owner.Number, "+15550100009"), nil},
		"an admin's delete":       {sample(t, "remote-delete", `"remoteDelete":{"timestamp"`, `"adminDelete":{"targetAuthorUuid":"`+ben.UUID+`","targetSentTimestamp"`), nil},
		"a program's as owner":    {sample(t, "direct-text", ann.Number, owner.Number, ann.UUID, owner.UUID), nil},
		"a stranger's sync":       {sample(t, "sync-note-to-self", `"sourceNumber":"`+owner.Number, `"sourceNumber":"`+ann.Number), nil},
		"edit in a private chat":  {built(signaltest.Message{From: owner, To: kestrel, Text: "x", Edits: 1}), nil},
		"delete in Note to Self":  {built(signaltest.Message{From: owner, Deletes: 7}), from(owner, 0, bridge.Message{Chat: self, Deletes: "7"})},
		"owner's edit in a group": {built(signaltest.Message{From: owner, Group: team, Text: "x", Edits: 7}), from(owner, 0, bridge.Message{Chat: teamChat, Text: "x", Edits: "7"})},
		"quote of someone else":   {built(signaltest.Message{From: ann, Text: "x", Quotes: 7, QuoteAuthor: ben}), from(ann, 0, bridge.Message{Text: "x", Quote: &bridge.Quote{ID: "7"}})},
		"photo with a caption":    {built(signaltest.Message{From: ann, Text: "x", Photo: true}), from(ann, 0, bridge.Message{Text: "x", Attachment: true})},
		"stray placeholder":       {built(signaltest.Message{From: ann, Text: "4\uFFFC8"}), from(ann, 0, bridge.Message{Text: "4\uFFFD8"})},
		"view-once with a text":   {sample(t, "attachment-view-once", `"message":null`, `"message":"secret"`), ofSamples["attachment-view-once"]},
		"sender's clock is ahead": {sample(t, "direct-text", "1790000000180", "1789990000000"), fastClock},
		"long text that was cut": {sample(t, "attachment-photo", `"message":null`, `"message":"48.5 39.8"`, "image/jpeg", "text/x-signal-plain"),
			from(ann, 540, bridge.Message{Text: "48.5 39.8", Truncated: true})},
	}
	paths, _ := filepath.Glob(samples + "*.json")
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".json")
		cases[name] = testCase{sample(t, name), ofSamples[name]}
		delete(ofSamples, name)
	}
	if len(ofSamples) > 0 {
		t.Fatalf("missing samples: %v", ofSamples)
	}

	r := connected(t, signaltest.Options{}, Config{})
	for name, c := range cases {
		r.inbox.locked(func() { r.inbox.messages, r.inbox.seen = nil, nil })
		r.api.DeliverFrame(c.frame)
		r.say("end")
		var got *bridge.Message
		r.inbox.locked(func() {
			if len(r.inbox.messages) > 1 {
				got = new(r.inbox.messages[0])
			}
		})
		if got != nil && !got.Received.IsZero() {
			got.Received = time.Time{}
		} else if got != nil {
			t.Errorf("%s has no time of arrival", name)
		}
		if !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s:\ngot  %+v\nwant %+v", name, got, c.want)
		}
	}
	r.stop()
	if want := []string{ann.UUID + " [1789999980000 1789999990000]"}; !slices.Equal(r.inbox.reads, want) {
		t.Errorf("read receipts %q, want %q", r.inbox.reads, want)
	}
	if log := r.log.String(); !strings.Contains(log, "example failure text") || strings.Contains(log, "48.8") || strings.Contains(log, "dinner") {
		t.Error("the log lacks the API's complaint, or holds someone's text")
	}
}

func TestWebhookDropsOtherAccountsFrames(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, withWebhook(t))
	r.api.DeliverFrame(sample(t, "direct-text", owner.Number, "+15550100009"))
	r.say("ours")
	if got := r.inbox.texts(); len(got) != 1 {
		t.Errorf("got %q", got)
	}
}

func TestUnreadableFramesCountOnceThoughTheyComeTwice(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, withWebhook(t))
	r.api.DeliverFrame(sample(t, "exception-no-sender"))
	r.api.DeliverFrame(sample(t, "exception-no-sender", "1790001860000", "1790001870000"))
	r.api.DeliverFrame([]byte(`{"envelope":"?"}`))
	r.api.DeliverFrame([]byte(`not JSON`))
	r.say("still here")
	r.stop()
	if s := r.Status(); s.Unreadable != 4 || !strings.Contains(fmt.Sprint(s.Warnings), "update the signal-cli-rest-api image") {
		t.Errorf("got %+v", s)
	}
}

func TestViewOnceFileIsDeletedEvenAfterAFailure(t *testing.T) {
	t.Parallel()
	calls := make(chan string, 10)
	var tries atomic.Int32
	r := connected(t, signaltest.Options{Intercept: when("/v1/attachments", func(w http.ResponseWriter, req *http.Request) bool {
		calls <- req.Method + " " + req.URL.Path
		return tries.Add(1) == 1 && answer(w, http.StatusInternalServerError, "")
	})}, Config{})
	r.api.DeliverFrame(sample(t, "attachment-photo"))
	r.api.DeliverFrame(sample(t, "attachment-view-once"))
	harness.Eventually(t, "two tries", func() bool { return tries.Load() == 2 })
	for range 2 {
		if call := <-calls; call != "DELETE /v1/attachments/Mm1Nn2Bb3Vv4Cc5Xx6Ll.jpg" {
			t.Errorf("got %s", call)
		}
	}
}

func TestMembersOfAllowedGroupsAreFetchedAtConnectAndAfterAnUpdate(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{}, withWebhook(t))
	r.api.SetGroup(signaltest.Group{ID: strings.Repeat("A", 43) + "=", Name: "Family", Members: team.Members})
	r.api.SetGroup(team)
	r.run()
	awaitMembers := func(ids ...string) {
		harness.Eventually(t, fmt.Sprint("the members ", ids), func() (ok bool) {
			r.inbox.locked(func() { ok = reflect.DeepEqual(r.inbox.members, map[bridge.ChatID][]string{teamChat.ID: ids}) })
			return ok
		})
	}
	awaitMembers(owner.UUID, owner.Number, ann.UUID, ann.Number, ben.UUID, ben.Number, kestrel.UUID)
	r.api.UpdateGroup(ann, signaltest.Group{ID: team.ID, Name: team.Name, Members: []signaltest.Person{ann, kestrel}})
	awaitMembers(ann.UUID, ann.Number, kestrel.UUID)
	if groups, err := r.Groups(t.Context()); err != nil || len(groups) != 2 || groups[1] != teamChat {
		t.Errorf("got %v, %v", groups, err)
	}
}

type discard struct{ *recorder }

func (discard) HandleMessage(bridge.Message) {}

func BenchmarkFrameToInbox(b *testing.B) {
	account, err := New(Config{Service: "127.0.0.1:1", Number: owner.Number}, nil, slog.New(slog.DiscardHandler))
	if err != nil {
		b.Fatal(err)
	}
	r := &receiver{Account: account, inbox: discard{}}
	a := arrival{sample(b, "direct-text"), time.Now(), bySocket}
	b.ReportAllocs()
	for b.Loop() {
		r.handle(a)
	}
}
