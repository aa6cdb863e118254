package signalchat

import (
	"cmp"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"takbridge/bridge"
	"takbridge/signal"
)

// translate turns the message in a frame for the account with this number into the bridge's.
// It reports false for what the bridge must not see, or has no use for.
func translate(f signal.Frame, number string) (bridge.Message, bool) {
	m := f.Message
	from := sender(f, number)
	chat, ok := chatOf(f, from, number)
	if !ok || m.Timestamp <= 0 {
		return bridge.Message{}, false
	}
	out := bridge.Message{
		ID: messageID(m.Timestamp), Chat: chat, From: from, Written: written(f), Timer: m.Timer,
		Edits: messageID(m.Edits), Deletes: messageID(m.Deletes),
		Attachment: m.ViewOnce || (len(m.Attachments) > 0 && !isSharedLocation(m)),
	}
	if !m.ViewOnce {
		out.Text, out.Mentions = withMentions(m.Text, m.Mentions)
		out.Truncated = m.Truncated
	}
	if q := m.Quote; q != nil {
		ours := q.Author.Number == number || (from.Owner && q.Author.UUID == f.From.UUID)
		out.Quote = &bridge.Quote{ID: messageID(q.Timestamp), Ours: ours}
	}
	return out, out.Text != "" || out.Attachment || out.Deletes != "" || out.Edits != ""
}

func sender(f signal.Frame, number string) bridge.Person {
	p := person(f.From)
	p.Name = f.FromName
	if f.From.Number != "" {
		p.Owner = f.From.Number == number
	} else {
		p.Owner = f.Message != nil && f.Message.Synced // only the owner's devices send copies
	}
	return p
}

func person(a signal.Address) bridge.Person {
	return bridge.Person{ID: bridge.PersonID(idOf(a)), Alias: a.Number}
}

func idOf(a signal.Address) string { return cmp.Or(a.UUID, a.Number) }

func chatOf(f signal.Frame, from bridge.Person, number string) (bridge.Chat, bool) {
	switch m := f.Message; {
	case from.Owner != m.Synced:
		// What the owner types comes as a copy. Anything else under their name was sent by
		// a program, perhaps another bridge, and answering it could make a loop.
		return bridge.Chat{}, false
	case m.Group != nil:
		return groupChat(*m.Group), true
	case m.Synced:
		toSelf := idOf(m.To) == idOf(f.From) || m.To.Number == number
		return bridge.Chat{ID: bridge.SelfChat}, toSelf
	}
	return bridge.Chat{ID: bridge.ChatID(from.ID)}, true
}

func groupChat(g signal.Group) bridge.Chat {
	return bridge.Chat{ID: bridge.ChatID(g.ID), Group: true, Name: g.Name}
}

// written is by the sender's clock, unless that runs ahead of the server's.
func written(f signal.Frame) time.Time {
	if f.ServerTimestamp > 0 {
		return time.UnixMilli(min(f.Message.Timestamp, f.ServerTimestamp))
	}
	return time.UnixMilli(f.Message.Timestamp)
}

func messageID(timestamp int64) bridge.MessageID {
	if timestamp == 0 {
		return ""
	}
	return bridge.MessageID(strconv.FormatInt(timestamp, 10))
}

// isSharedLocation spots the apps' "share location", whose one picture is only a map.
func isSharedLocation(m *signal.Message) bool {
	return len(m.Attachments) == 1 && strings.HasPrefix(m.Attachments[0].ContentType, "image/") &&
		strings.Contains(m.Text, "https://maps.google.com/maps?q=")
}

// withMentions pairs each U+FFFC with the person mentioned there. A stray one, as pasting leaves
// behind, becomes U+FFFD: removing it could join two numbers into a wrong one.
func withMentions(text string, mentions []signal.Mention) (string, []bridge.PersonID) {
	const placeholder = '\uFFFC'
	if !strings.ContainsRune(text, placeholder) {
		return text, nil
	}
	startingAt := make(map[int]string, len(mentions))
	for _, m := range mentions {
		startingAt[m.Start] = idOf(m.Address)
	}
	var people []bridge.PersonID
	var out strings.Builder
	offset := 0
	for _, r := range text {
		if id := startingAt[offset]; r == placeholder && id != "" {
			people = append(people, bridge.PersonID(id))
		} else if r == placeholder {
			r = utf8.RuneError
		}
		out.WriteRune(r)
		offset += utf16.RuneLen(r)
	}
	return out.String(), people
}
