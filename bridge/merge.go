package bridge

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	// maxSendBytes leaves room, in the 2000 bytes of a message, for a heading and a footer.
	maxSendBytes    = 1700
	maxPartsPerText = 4
	// With more confirmations than maxReactions waiting, one text replaces their reactions;
	// with more than maxReadBacks, a count replaces their positions.
	maxReactions = 4
	maxReadBacks = 120
	// maxSingleAlerts is how many emergencies may wait and still get a message each.
	maxSingleAlerts = 10
)

// A batch is one send: the first few replies of a queue, merged.
type batch struct {
	id              queueID
	queue           *replyQueue
	replies         []*reply
	text            string
	emoji           string
	ref             *MessageRef
	rest            string // of a reply that is too long for one message
	to              *destination
	leftOut, missed int
}

// mergeQueue takes as much from the head of a queue as one message holds.
func (b *Bridge) mergeQueue(id queueID, q *replyQueue, now time.Time) *batch {
	head := q.replies[0]
	out := &batch{id: id, queue: q, replies: []*reply{head}, ref: head.Ref, to: head.To}
	switch {
	case head.Emoji != "" && q.live <= maxReactions:
		out.emoji = head.Emoji
		return out
	case head.Verdict != "" && q.live > maxReadBacks && b.countReports(out):
		return out
	}

	var text string
	text, out.rest = cut(head.Text, maxSendBytes)
	parts := []string{withAge(head, text, now)}
	size := len(parts[0])
	for _, r := range q.replies[1:] {
		if r.gone {
			continue
		}
		text := withAge(r, r.Text, now)
		repeat := r.Class == classAnswer && r.Verdict == "" && text == parts[len(parts)-1]
		if out.rest != "" || id.class == classAlert && q.live <= maxSingleAlerts || !b.mayLeave(r) || !repeat && size+len(text)+2 > maxSendBytes {
			break
		}
		out.replies, out.ref = append(out.replies, r), nil
		if !repeat {
			parts, size = append(parts, text), size+len(text)+2
		}
	}
	if id.class == classAlert && len(parts) > 1 {
		out.to = &destination{Unclear: true}
	}
	if out.leftOut = q.leftOut; out.leftOut > 0 {
		parts = slices.Insert(parts, 0, sayLeftOut(out.leftOut))
	}
	if out.missed = b.sender.missed[id.chat]; out.missed > 0 {
		parts = append(parts, sayMissed(out.missed))
	}
	if head.Addressed && !b.allowsChat(id.chat) {
		parts = append(parts, sayQuoteToAnswer)
	}
	out.text = strings.Join(parts, "\n\n")
	return out
}

// countReports reduces the confirmations that share the head's verdict to one count, if there are many.
func (b *Bridge) countReports(out *batch) bool {
	head := out.replies[0]
	var alike []*reply
	from, to := head.Written, head.Written
	for _, r := range out.queue.replies {
		if !r.gone && r.Verdict == head.Verdict && b.mayLeave(r) {
			alike = append(alike, r)
			from, to = earliest(from, r.Written), latest(to, r.Written)
		}
	}
	if len(alike) <= maxReadBacks {
		return false
	}
	out.replies, out.ref = alike, nil
	out.text = shorten(sayCount(head.Verdict, len(alike), from, to, alike[len(alike)-1].Text), maxSendBytes)
	return true
}

func withAge(r *reply, text string, now time.Time) string {
	if r.Class == classAnswer || now.Sub(r.Written) < lateAfter {
		return text
	}
	return sayLate(text, now.Sub(r.Written))
}

// cut splits text after at most n bytes: at a line or word if one is near, else between characters.
func cut(text string, n int) (head, rest string) {
	if len(text) <= n {
		return text, ""
	}
	for !utf8.RuneStart(text[n]) && n > 0 {
		n--
	}
	for _, gap := range []string{"\n", " "} {
		if i := strings.LastIndex(text[:n], gap); i > n*3/4 {
			return text[:i], text[i+1:]
		}
	}
	return text[:n], text[n:]
}

// shorten visibly limits text to n bytes.
func shorten(text string, n int) string {
	const ellipsis = "…"
	if len(text) <= n {
		return text
	}
	head, _ := cut(text, n-len(ellipsis))
	return head + ellipsis
}

// lines joins the parts that are not empty.
func lines(parts ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(parts), func(s string) bool { return s == "" }), "\n")
}
