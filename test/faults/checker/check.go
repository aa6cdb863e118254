//go:build faults

package checker

import (
	"fmt"
	"slices"
)

// A Rule is a promise that a record can break.
type Rule string

// The rules.
const (
	NothingLost     Rule = "nothing accepted is lost"
	NothingSilent   Rule = "everything accepted is answered"
	NothingInvented Rule = "nothing appears that nobody wrote"
	OneID           Rule = "nothing appears under two ids"
	OnceInSignal    Rule = "chat is repeated in Signal only after a crash"
	RightPerson     Rule = "nothing goes to the wrong person, or under the wrong name"
	RightPlace      Rule = "no marker is in the wrong place"
	RightMap        Rule = "the map ends in the right state"
)

// A Violation is one breach of a rule.
type Violation struct {
	Rule   Rule
	Detail string
}

// A Tally says what became of the messages of one kind. Each counts once, in the first that fits.
type Tally struct {
	// Confirmed got an answer or a receipt, or were relayed, which all wait for the disk.
	Confirmed int
	// Implied are held to the same rules: a later message of the same connection was confirmed.
	Implied int
	// Dropped by the API while the bridge was away.
	Dropped int
	// Unconfirmed are the rest: on their way at a crash, or written on TAK while the link was down.
	Unconfirmed int
}

// Total is how many were written.
func (t Tally) Total() int { return t.Confirmed + t.Implied + t.Dropped + t.Unconfirmed }

// A Result is the verdict on a record.
type Result struct {
	Violations []Violation
	Messages   map[Kind]Tally
	Events     int
	Sends      int
	// Repeats counts chat that reached a Signal chat again after a crash; Signal cannot mark a repeat.
	Repeats int
	// Untraceable counts the reports that ended wrongly because a correction named only an earlier
	// edit, which never reached the bridge. Nothing then ties it to its report.
	Untraceable int
}

// A message is something that a person wrote, and all that came of it.
type message struct {
	Entry
	span               int // the unbroken connection in which it was written; 0 for none
	dropped            bool
	confirmed, implied bool
	answered           bool
	vouches            bool        // it is confirmed, and was taken in the span in which it was written
	versions           *[]*message // of its report, in order
	events             []*event
	relayed            map[string]int // for each chat, the era of the last copy
}

func (m *message) accepted() bool { return m.confirmed || m.implied }
func (m *message) fromTAK() bool  { return m.Kind == TAKDirect || m.Kind == TAKAll }

func (m *message) String() string { return fmt.Sprintf("%s %s from %s", m.Kind, m.Token, m.From) }

type checker struct {
	Result
	links, chats []string
	messages     []*message
	byToken      map[string]*message
	byID         map[int64]*message
	byMessageID  map[string]*message
	byRecipient  map[[2]string]*message // direct messages, by chat and callsign
	drawn        []*event               // markers and deletes

	// era counts breaks and recoveries, and is odd while both sides are up.
	era  int
	held bool
}

// Check judges a record.
func Check(record []Entry) Result {
	c := &checker{
		byToken: map[string]*message{}, byID: map[int64]*message{},
		byMessageID: map[string]*message{}, byRecipient: map[[2]string]*message{},
	}
	for _, e := range record {
		c.take(e)
	}
	c.inferAcceptance()
	c.checkMaps()
	c.Messages = map[Kind]Tally{}
	for _, m := range c.messages {
		c.checkOutcome(m)
		c.count(m)
	}
	return c.Result
}

func (c *checker) fail(rule Rule, format string, args ...any) {
	c.Violations = append(c.Violations, Violation{rule, fmt.Sprintf(format, args...)})
}

func (c *checker) listening() bool { return c.era%2 == 1 }

func (c *checker) take(e Entry) {
	switch e.Kind {
	case Link:
		c.links = append(c.links, e.Link)
	case Chat:
		c.chats = append(c.chats, e.Chat)
	case Broken, Listening:
		if c.listening() != (e.Kind == Listening) {
			c.era++
		}
		c.held = c.held || e.Held
	case Dropped:
		if m := c.byID[e.ID]; m != nil {
			m.dropped = true
		}
	case Event:
		c.takeEvent(e)
	case Send:
		c.takeSend(e)
	case Weather:
	default:
		c.takeMessage(e)
	}
}

func (c *checker) takeMessage(e Entry) {
	m := &message{Entry: e, relayed: map[string]int{}}
	c.messages, c.byToken[e.Token] = append(c.messages, m), m
	if m.fromTAK() {
		c.byMessageID[e.MessageID] = m
		return
	}
	c.byID[e.ID] = m
	// A quote may wait for the send that it refers to, so it says nothing of the order.
	if isQuote := e.Kind == Direct && e.Refers != 0; c.listening() && !isQuote {
		m.span = c.era
	}
	switch e.Kind {
	case Report:
		m.versions = &[]*message{m}
	case Edit, Delete:
		m.versions = c.byID[e.Refers].versions
		*m.versions = append(*m.versions, m)
	case Direct:
		c.byRecipient[[2]string{e.Chat, e.To}] = m
	}
}

func (c *checker) noteConfirmed(m *message) {
	m.confirmed, m.vouches = true, m.vouches || !c.held || c.era == m.span
}

// inferAcceptance rests on the bridge taking a connection's messages in order.
func (c *checker) inferAcceptance() {
	laterConfirmed := map[int]bool{}
	for _, m := range slices.Backward(c.messages) {
		if m.span != 0 {
			m.implied = laterConfirmed[m.span] && !m.dropped
			laterConfirmed[m.span] = laterConfirmed[m.span] || m.vouches
		}
	}
}

func (c *checker) checkOutcome(m *message) {
	if m.Kind == Direct || m.Kind == All {
		for _, e := range m.events {
			if first := m.events[0]; e.UID != first.UID || e.Chat.MessageID != first.Chat.MessageID {
				c.fail(OneID, "%v is both %s and %s", m, first.UID, e.UID)
			}
		}
	}
	if !m.accepted() {
		return
	}
	var links, chats []string
	switch m.Kind {
	case Report, Edit:
		if isLast := (*m.versions)[len(*m.versions)-1] == m; isLast && !m.answered {
			c.fail(NothingSilent, "%v got no answer", m)
		}
	case Direct:
		if links = []string{m.Link}; !m.answered {
			c.fail(NothingSilent, "%v got no answer", m)
		}
	case All:
		links = c.links
		chats = slices.DeleteFunc(slices.Clone(c.chats), func(chat string) bool { return chat == m.Chat })
	case TAKDirect:
		chats = []string{m.Chat}
	case TAKAll:
		chats = c.chats
	}
	for _, link := range links {
		if !slices.ContainsFunc(m.events, func(e *event) bool { return e.link == link }) {
			c.fail(NothingLost, "%v never reached the %s", m, link)
		}
	}
	for _, chat := range chats {
		if _, reached := m.relayed[chat]; !reached {
			c.fail(NothingLost, "%v never reached the chat %s", m, chat)
		}
	}
}

func (c *checker) count(m *message) {
	t := c.Messages[m.Kind]
	switch {
	case m.confirmed:
		t.Confirmed++
	case m.implied:
		t.Implied++
	case m.dropped:
		t.Dropped++
	default:
		t.Unconfirmed++
	}
	c.Messages[m.Kind] = t
}
