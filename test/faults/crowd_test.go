//go:build faults && linux

package faults

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/faults/checker"
	"takbridge/test/harness"
)

const (
	takUsers = 40
	// correctable is how many of the latest reports may be edited or deleted. It is small, so that
	// corrections often meet a report that is still on its way.
	correctable = 150
)

// A crowd is the people on both sides, who write at random.
type crowd struct {
	*field
	dice *rand.Rand
	note func(checker.Entry)

	users    []takUser
	contacts []cot.Identity // what TAK calls each of field.people
	written  int
	clock    int64
	reports  []*openReport
	wroteTo  map[[2]string]bool // sender and TAK callsign
	lastChat func()             // sends the latest message from TAK again

	mu       sync.Mutex
	quotable map[string]signaltest.Sent // the latest direct message that each sender got
}

type takUser struct {
	cot.Identity
	link string
}

type openReport struct {
	signaltest.Message       // as first sent
	latest             int64 // the id of its latest version
}

// startCrowd starts a field in which everyone has met.
func startCrowd(t *testing.T, p plan, dice *rand.Rand, note func(checker.Entry)) *crowd {
	c := &crowd{dice: dice, note: note, wroteTo: map[[2]string]bool{}, quotable: map[string]signaltest.Sent{}}
	p.signal.OnSend = c.received
	c.field = startField(t, p)
	for i := range takUsers {
		who := cot.Identity{UID: fmt.Sprintf("ANDROID-%d", i), Callsign: fmt.Sprintf("HERON%02d", i)}
		c.users = append(c.users, takUser{who, []string{"device", "server"}[i%2]})
	}
	for _, who := range c.people {
		c.api.Deliver(signaltest.Message{From: who, Text: "/status"})
		note(checker.Entry{Kind: checker.Chat, Chat: who.UUID})
	}
	note(checker.Entry{Kind: checker.Chat, Chat: c.group.Recipient()})
	for _, who := range c.people {
		contact, err := c.server.WaitClient(harness.Context(t), who.Name)
		must(t, err)
		c.contacts = append(c.contacts, contact)
	}
	for _, u := range c.users {
		c.sendAs(u, cot.NewPresence(u.Identity, c.device.Addr()+":tcp", time.Now()))
	}
	harness.Eventually(t, "every TAK user to be known", func() bool {
		c.api.Deliver(signaltest.Message{From: c.people[0], Text: "/who"})
		time.Sleep(300 * time.Millisecond)
		return slices.ContainsFunc(c.api.Sent(), func(s signaltest.Sent) bool { return strings.Count(s.Text, "HERON") >= takUsers })
	})
	return c
}

func (c *crowd) received(s signaltest.Sent) {
	c.note(checker.Entry{Kind: checker.Send, Chat: s.To, Text: s.Text, Reaction: s.Reaction, Refers: s.Target})
	if strings.HasPrefix(s.Text, "HERON") {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.quotable[s.To] = s
	}
}

// write has someone write one message.
func (c *crowd) write() {
	c.written++
	token, sender := checker.Token(c.written), c.dice.IntN(len(c.people))
	switch roll := c.dice.IntN(100); {
	case roll < 18 && len(c.reports) > 0:
		c.correct(token, checker.Edit)
	case roll < 30 && len(c.reports) > 0:
		c.correct(token, checker.Delete)
	case roll < 39 && c.writeDirect(token, c.people[sender]):
	case roll < 41:
		c.writeToAll(token, c.people[sender])
	case roll < 48:
		c.writeFromTAK(token, checker.TAKDirect, sender)
	case roll < 50:
		c.writeFromTAK(token, checker.TAKAll, sender)
	default:
		c.writeReport(token, c.people[sender])
	}
}

// deliver records a message before anything can come of it.
func (c *crowd) deliver(e checker.Entry, m signaltest.Message) int64 {
	c.clock = max(c.clock+1, time.Now().UnixMilli())
	m.Timestamp = c.clock
	e.ID, e.Refers, e.From, e.Chat = m.Timestamp, m.Edits+m.Deletes+m.Quotes, m.From.Name, m.From.UUID
	if m.Group.ID != "" {
		e.Chat = m.Group.Recipient()
	}
	c.note(e)
	return c.api.Deliver(m)
}

func (c *crowd) somewhere(kind checker.Kind, token string) (checker.Entry, string) {
	lat, lon := float64(48_000_000+c.dice.IntN(1e6))/1e6, float64(39_000_000+c.dice.IntN(1e6))/1e6
	return checker.Entry{Kind: kind, Token: token, Lat: lat, Lon: lon}, fmt.Sprintf("%.6f %.6f %s", lat, lon, token)
}

func (c *crowd) writeReport(token string, from signaltest.Person) {
	e, text := c.somewhere(checker.Report, token)
	m := signaltest.Message{From: from, Text: text}
	if c.dice.IntN(10) == 0 {
		m.Group = c.group
	}
	c.reports = append(c.reports[max(0, len(c.reports)-correctable):], &openReport{m, c.deliver(e, m)})
	r := c.reports[len(c.reports)-1]
	r.Timestamp = r.latest
}

// correct names a report by its first version or by its latest, as Signal's apps differ in that.
func (c *crowd) correct(token string, kind checker.Kind) {
	i := len(c.reports) - 1 - c.dice.IntN(1+c.dice.IntN(len(c.reports)))
	r := c.reports[i]
	m, named := signaltest.Message{From: r.From, Group: r.Group}, []int64{r.Timestamp, r.latest}[c.dice.IntN(2)]
	e := checker.Entry{Kind: kind, Token: token}
	if kind == checker.Edit {
		e, m.Text = c.somewhere(kind, token)
		m.Edits = named
	} else {
		m.Deletes, c.reports = named, slices.Delete(c.reports, i, i+1)
	}
	r.latest = c.deliver(e, m)
}

// writeDirect quotes what a TAK user wrote, or else uses /to. It fails if from has already written
// to the one that it picks.
func (c *crowd) writeDirect(token string, from signaltest.Person) bool {
	c.mu.Lock()
	quoted, quotes := c.quotable[from.UUID]
	delete(c.quotable, from.UUID)
	c.mu.Unlock()
	to := c.users[c.dice.IntN(len(c.users))]
	m := signaltest.Message{From: from, Text: "/to " + to.Callsign + " " + token}
	if quotes {
		to = c.users[slices.IndexFunc(c.users, func(u takUser) bool { return strings.HasPrefix(quoted.Text, u.Callsign) })]
		m.Text, m.Quotes = token+" at 48.5671 39.8790", quoted.Timestamp
	}
	pair := [2]string{from.UUID, to.Callsign}
	if c.wroteTo[pair] {
		return false
	}
	c.wroteTo[pair] = true
	c.deliver(checker.Entry{Kind: checker.Direct, Token: token, To: to.Callsign, UID: to.UID, Link: to.link}, m)
	return true
}

func (c *crowd) writeToAll(token string, from signaltest.Person) {
	m := signaltest.Message{From: from, Text: "/all " + token}
	if c.dice.IntN(2) == 0 {
		m.Group, m.Text = c.group, token
	}
	c.deliver(checker.Entry{Kind: checker.All, Token: token}, m)
}

// writeFromTAK also replays the message before, as a server may.
func (c *crowd) writeFromTAK(token string, kind checker.Kind, recipient int) {
	from := c.users[c.dice.IntN(len(c.users))]
	e := checker.Entry{Kind: kind, Token: token, From: from.Callsign, UID: from.UID, Link: from.link}
	chat := taktest.AllChat(from.Identity, token)
	if kind == checker.TAKDirect {
		chat, e.Chat = taktest.DirectChat(from.Identity, c.contacts[recipient], token), c.people[recipient].UUID
	}
	e.MessageID = chat.MessageID
	c.note(e)
	if c.lastChat != nil {
		c.lastChat()
	}
	event := chat.Event(time.Now())
	c.lastChat = func() { c.sendAs(from, event) }
	c.lastChat()
}

func (c *crowd) sendAs(u takUser, e *cot.Event) {
	if u.link == "server" {
		must(c.t, c.server.Send(e))
	} else {
		_ = c.device.Send(c.t.Context(), c.Settings["TAK_LISTEN"], e) // the bridge may be dead
	}
}
