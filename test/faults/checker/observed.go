//go:build faults

package checker

import (
	"math"
	"regexp"
	"strings"
)

const (
	typeChat      = "b-t-f"
	typeDelivered = "b-t-f-d"
	typeDelete    = "t-x-d-d"
	allChatRooms  = "All Chat Rooms"
)

var (
	// A confirmation is a verdict and what it is about.
	confirmation = regexp.MustCompile(`^(?:Sent|Done|Queued until|Reached only|FAILED)[^:]*: (.*)`)
	goodNews     = map[string]bool{"👍": true, "⏳": true, "📣": true}
)

// takeEvent judges what reached a TAK link.
func (c *checker) takeEvent(entry Entry) {
	c.Events++
	e, err := readEvent(entry)
	if err != nil {
		c.fail(NothingInvented, "unreadable on the %s: %s", entry.Link, entry.Text)
		return
	}
	for _, token := range tokens.FindAllString(entry.Text, -1) {
		if e.says != nil && token != e.says.Token {
			c.fail(NothingInvented, "two messages in one event: %s", entry.Text)
		}
		e.says = c.byToken[token]
	}
	switch m := e.says; {
	case e.Type == typeDelete:
		c.drawn = append(c.drawn, e)
	case e.Type == typeDelivered:
		c.takeReceipt(e)
	case m == nil:
		c.fail(NothingInvented, "on the %s: %s", e.link, entry.Text)
	case !mayCarry(e, m):
		c.fail(RightPerson, "%v is on the %s as %s", m, e.link, entry.Text)
	case e.Type == typeChat:
		m.events = append(m.events, e)
	default:
		if math.Abs(e.Point.Lat-m.Lat)+math.Abs(e.Point.Lon-m.Lon) > 1e-7 {
			c.fail(RightPlace, "%v is at %v on the %s", m, e.Point, e.link)
		}
		m.events, c.drawn = append(m.events, e), append(c.drawn, e)
	}
}

// mayCarry says whether e gives m to the right people, under its author's name.
func mayCarry(e *event, m *message) bool {
	isChat := e.Type == typeChat && e.Chat.Sender == m.From
	switch m.Kind {
	case Report, Edit:
		// The update that comes before a delete names no author.
		return strings.HasPrefix(e.Type, "a-") && (e.Parent.Callsign == m.From || e.Parent.UID == "")
	case Direct:
		return isChat && e.link == m.Link && e.Chat.Room == m.UID && len(e.Dest) == 1 && e.Dest[0].Callsign == m.To
	case All:
		return isChat && e.Chat.Room == allChatRooms
	}
	return false
}

func (c *checker) takeReceipt(e *event) {
	switch m := c.byMessageID[e.Receipt.MessageID]; {
	case m == nil:
		c.fail(NothingInvented, "a receipt for %s", e.Receipt.MessageID)
	case e.link != m.Link || e.Receipt.Room != m.UID:
		c.fail(RightPerson, "the receipt for %v went to %s on the %s", m, e.Receipt.Room, e.link)
	default:
		c.noteConfirmed(m)
	}
}

// takeSend judges what reached a Signal chat. One send may merge several paragraphs.
func (c *checker) takeSend(send Entry) {
	c.Sends++
	if target := c.byID[send.Refers]; target != nil && (goodNews[send.Reaction] || confirmation.MatchString(send.Text)) {
		c.confirm(target, send)
	}
	for paragraph := range strings.SplitSeq(send.Text, "\n\n") {
		verdict := confirmation.FindStringSubmatch(paragraph)
		if verdict != nil {
			if m := c.byRecipient[[2]string{send.Chat, strings.TrimPrefix(verdict[1], "your message to ")}]; m != nil {
				c.confirm(m, send)
			}
		}
		for _, token := range tokens.FindAllString(paragraph, -1) {
			switch m := c.byToken[token]; {
			case m == nil:
				c.fail(NothingInvented, "in the chat %s: %q", send.Chat, paragraph)
			case verdict == nil || m.versions == nil:
				c.takeRelay(m, send.Chat, paragraph)
			case strings.HasPrefix(verdict[1], "removal of"):
				c.confirmRemoval(m, send)
			default:
				c.confirm(m, send)
			}
		}
	}
}

func (c *checker) confirm(m *message, send Entry) {
	if send.Chat != m.Chat {
		c.fail(RightPerson, "the answer to %v went to %s", m, send.Chat)
	}
	c.noteConfirmed(m)
	m.answered = true
}

func (c *checker) confirmRemoval(named *message, send Entry) {
	last := (*named.versions)[len(*named.versions)-1]
	if last.Kind != Delete {
		c.fail(NothingInvented, "%v was removed unasked", named)
		return
	}
	c.confirm(last, send)
}

func (c *checker) takeRelay(m *message, chat, paragraph string) {
	var allowed bool
	switch m.Kind {
	case TAKDirect:
		allowed = chat == m.Chat && strings.HasPrefix(paragraph, m.From+": ")
	case All, TAKAll:
		allowed = chat != m.Chat && strings.HasPrefix(paragraph, "["+allChatRooms+"] "+m.From+": ")
	}
	if !allowed {
		c.fail(RightPerson, "%v reached the chat %s as %q", m, chat, paragraph)
	}
	if era, again := m.relayed[chat]; again {
		if c.Repeats++; era == c.era && c.listening() {
			c.fail(OnceInSignal, "%v reached the chat %s twice", m, chat)
		}
	}
	c.noteConfirmed(m)
	m.relayed[chat] = c.era
}
