package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"takbridge/bridge"
	"takbridge/cot"
	"takbridge/internal/store"
)

var (
	ann      = bridge.Person{ID: "ann-id", Alias: "+15550100002", Name: "Ann"}
	ben      = bridge.Person{ID: "ben-id", Name: "Ben"}
	cleo     = bridge.Person{ID: "cleo-id", Name: "Cleo"} // allowed only through the group
	stranger = bridge.Person{ID: "stranger-id", Name: "Stranger"}
	owner    = bridge.Person{ID: "owner-id", Name: "Olive", Owner: true}
	group    = bridge.Chat{ID: "group.team", Group: true, Name: "Search team"}

	heron = cot.Identity{UID: "ANDROID-heron", Callsign: "HERON", Point: cot.At(47.421083, 10.985278)}
	otter = cot.Identity{UID: "ANDROID-otter", Callsign: "OTTER"}
)

const truck = "48.567123 39.87897 truck"

// A world is a bridge on the real store and a fake clock, between a messenger and two links, "a" and "b".
type world struct {
	*bridge.Bridge
	t    *testing.T
	cfg  bridge.Config
	stop func()
	// released is what the store held before the bridge started.
	released string

	mu        sync.Mutex
	store     *store.Store
	diskErr   error
	lastID    int
	sends     []send
	sendErr   func(bridge.ChatID) error
	links     []string
	down      map[string]bool
	unsettled map[string][]func(error) // a link that has an entry settles nothing by itself
	events    []sentEvent
	contacts  []cot.Identity
	calls     []bridge.TriggerMessage
}

type send struct {
	chat  bridge.ChatID
	id    bridge.MessageID
	text  string
	emoji string
}

type sentEvent struct {
	route, from string
	*cot.Event
}

func scenario(t *testing.T, name string, change func(*bridge.Config), play func(*world)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			s, err := store.InMemory()
			if err != nil {
				t.Fatal(err)
			}
			inWorld(t, s, change, play)
		})
	})
}

func inWorld(t *testing.T, s *store.Store, change func(*bridge.Config), play func(*world)) {
	defer s.Close()
	w := &world{t: t, store: s, links: []string{"a", "b"}, down: map[string]bool{}, unsettled: map[string][]func(error){}}
	w.cfg.Allow = bridge.AllowList{People: []string{ann.Alias, string(ben.ID)}, Groups: []bridge.ChatID{group.ID}}
	if change != nil {
		change(&w.cfg)
	}
	w.released = w.stored()
	w.start()
	defer func() { w.stop() }()
	play(w)
}

func (w *world) start() {
	b, err := bridge.New(w.cfg, bridge.Ports{Messenger: messenger{w}, Network: network{w}, Store: disk{w}, Caller: w})
	if err != nil {
		w.t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() { _ = b.Run(ctx); close(done) }()
	w.Bridge, w.stop = b, func() { cancel(); <-done }
}

// crash loses whatever is not on disk, and starts again.
func (w *world) crash() {
	w.set(func() { w.diskErr = errors.New("power cut") })
	w.stop()
	w.set(func() { w.diskErr = nil })
	w.start()
}

func (w *world) set(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
}

// pass moves the fake clock.
func (w *world) pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (w *world) cut(links ...string) {
	w.set(func() {
		clear(w.down)
		for _, link := range links {
			w.down[link] = true
		}
	})
}

type option func(*bridge.Message)

func inGroup(m *bridge.Message) { m.Chat = group }

func editing(id bridge.MessageID) option  { return func(m *bridge.Message) { m.Edits = id } }
func deleting(id bridge.MessageID) option { return func(m *bridge.Message) { m.Deletes = id } }
func aged(d time.Duration) option         { return func(m *bridge.Message) { m.Written = m.Written.Add(-d) } }

func quoting(id bridge.MessageID) option {
	return func(m *bridge.Message) { m.Quote = &bridge.Quote{ID: id, Ours: true} }
}

func chatOf(p bridge.Person) bridge.ChatID {
	if p.Owner {
		return bridge.SelfChat
	}
	return bridge.ChatID(p.ID)
}

func (w *world) newID() (id string) {
	w.set(func() { w.lastID++; id = strconv.Itoa(w.lastID) })
	return id
}

func (w *world) message(from bridge.Person, text string, options ...option) bridge.Message {
	m := bridge.Message{ID: bridge.MessageID(w.newID()), Chat: bridge.Chat{ID: chatOf(from)}, From: from, Written: time.Now(), Text: text}
	for _, apply := range options {
		apply(&m)
	}
	return m
}

// say delivers a message and lets the bridge answer it.
func (w *world) say(from bridge.Person, text string, options ...option) bridge.MessageID {
	m := w.message(from, text, options...)
	w.HandleMessage(m)
	w.pass(3 * time.Second)
	return m.ID
}

// join makes people contacts, and has HERON heard on link a and OTTER on link b.
func (w *world) join(people ...bridge.Person) {
	for _, p := range people {
		if p == cleo {
			w.say(p, "/status", inGroup)
		} else {
			w.say(p, "/status")
		}
	}
	w.hear("a", cot.NewPresence(heron, cot.StreamEndpoint, time.Now()))
	w.hear("b", cot.NewPresence(otter, cot.StreamEndpoint, time.Now()))
	w.takeSends()
}

func (w *world) hear(route string, e *cot.Event) {
	w.HandleEvent(route, e)
	w.pass(3 * time.Second)
}

func (w *world) contact(callsign string) (who cot.Identity) {
	w.t.Helper()
	w.set(func() {
		if i := slices.IndexFunc(w.contacts, func(c cot.Identity) bool { return c.Callsign == callsign }); i >= 0 {
			who = w.contacts[i]
		}
	})
	if who.UID == "" {
		w.t.Fatalf("no contact is called %s: %v", callsign, w.contacts)
	}
	return who
}

func (w *world) geoChat(from cot.Identity, room cot.Room, text string, members ...string) *cot.Event {
	return cot.Chat{MessageID: "m" + w.newID(), From: from, Room: room, Members: members, Text: text}.Event(time.Now())
}

func (w *world) directTo(callsign string) cot.Room {
	return cot.Room{Kind: cot.RoomDirect, ID: w.contact(callsign).UID, Name: callsign}
}

func (w *world) takeSends() (sends []send) {
	w.set(func() { sends, w.sends = w.sends, nil })
	return sends
}

func (w *world) takeEvents() (events []sentEvent) {
	w.set(func() { events, w.events = w.events, nil })
	slices.SortStableFunc(events, func(x, y sentEvent) int { return strings.Compare(x.route, y.route) })
	return events
}

// expectSends checks all that was sent since the last look. Each want is "chat: part…part";
// they are in the order of their chats' names.
func (w *world) expectSends(want ...string) []send {
	w.t.Helper()
	sends := w.takeSends()
	slices.SortStableFunc(sends, func(x, y send) int { return strings.Compare(string(x.chat), string(y.chat)) })
	w.expect("sends", describeSends(sends), want)
	return sends
}

func describeSends(sends []send) (got []string) {
	for _, s := range sends {
		got = append(got, fmt.Sprintf("%s: %s%s", s.chat, s.text, s.emoji))
	}
	return got
}

// expectEvents is like expectSends, with each event as "route: type callsign lat,lon >recipient remarks".
func (w *world) expectEvents(want ...string) []sentEvent {
	w.t.Helper()
	events := w.takeEvents()
	w.expect("events", describeEvents(events), want)
	return events
}

func describeEvents(events []sentEvent) (got []string) {
	for _, e := range events {
		remarks, _ := e.Remarks()
		to, _ := e.Marti()
		got = append(got, fmt.Sprintf("%s: %s %s %v,%v >%s %s",
			e.route, e.Type, e.Callsign(), e.Point.Lat, e.Point.Lon, strings.Join(to.Callsigns, ","), remarks.Text))
	}
	return got
}

func (w *world) expect(what string, got, want []string) {
	w.t.Helper()
	if !slices.EqualFunc(got, want, matches) {
		w.t.Fatalf("%s:\n got %q\nwant %q", what, got, want)
	}
}

// matches says whether got starts with the first part of want, and holds the others in order.
func matches(got, want string) bool {
	for i, part := range strings.Split(want, "…") {
		before, after, found := strings.Cut(got, part)
		if !found || i == 0 && before != "" {
			return false
		}
		got = after
	}
	return true
}

var tables = strings.Fields("self seen grants chats people tak-users reports dispatches parcels replies threads awaited-receipts alerts")

// stored is all that the store holds.
func (w *world) stored() string {
	var all strings.Builder
	w.set(func() {
		for _, table := range tables {
			if err := w.store.Load(table, func(key string, value []byte) error {
				fmt.Fprintln(&all, table, key, string(value))
				return nil
			}); err != nil {
				w.t.Error(err)
			}
		}
	})
	return all.String()
}

func (w *world) expectNotStored(texts ...string) {
	w.t.Helper()
	all := w.stored()
	for _, text := range texts {
		if strings.Contains(all, text) {
			w.t.Fatalf("the store holds %q:\n%s", text, all)
		}
	}
}
