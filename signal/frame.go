package signal

import (
	"strings"
	"time"
)

// MaxFrameSize is the most that a frame may hold, in bytes.
const MaxFrameSize = 1 << 20

// An Address names a person. UUID, in lower case, is their identity; they may hide their Number.
type Address struct {
	UUID, Number string
}

func newAddress(uuid, number string) Address { return Address{strings.ToLower(uuid), number} }

func parseAddress(id string) Address {
	if strings.HasPrefix(id, "+") {
		return Address{Number: id}
	}
	return newAddress(id, "")
}

// A Frame is one thing that the API received. Typing, stories, calls and the like have none of
// Message, Receipt and Failure.
type Frame struct {
	Account string // the number that it is for
	From    Address
	// FromName is the owner's name for the sender, or else one that they chose. It proves nothing.
	FromName string
	// Timestamp is by the sender's clock, and ServerTimestamp by that of Signal's server.
	Timestamp, ServerTimestamp int64

	Message *Message
	Receipt *Receipt
	Failure *Failure
}

// A Message is something written, changed or withdrawn in a chat. Stickers, reactions and
// notices have no Text, Attachments or Deletes.
type Message struct {
	Timestamp int64
	// Text has U+FFFC at each mention.
	Text string
	// Truncated says that the end of a long Text may be missing.
	Truncated   bool
	Mentions    []Mention
	Attachments []Attachment // not counting the one that carries a long text
	Quote       *Quote

	// Group is nil in a direct chat. GroupChanged marks a notice that its name or members changed.
	Group        *Group
	GroupChanged bool
	// Synced marks a copy of what the account's owner wrote on another device, in Group or to To.
	// To is the owner in Note to Self; any other is a private chat.
	Synced bool
	To     Address

	// Edits and Deletes name an earlier message of the same author.
	Edits, Deletes int64
	// Timer is the life of a disappearing message.
	Timer    time.Duration
	ViewOnce bool
}

// A Mention names a person in a text. Start and Length count UTF-16 code units.
type Mention struct {
	Address
	Start, Length int
}

// An Attachment is a file that the API stores under ID, unless it is set to ignore them.
type Attachment struct {
	ID, ContentType string
}

// A Quote is the message that a reply answers.
type Quote struct {
	Author    Address
	Timestamp int64
}

// A Receipt says that the account's messages with these timestamps reached the sender's device.
type Receipt struct {
	Timestamps []int64
	Read       bool // and were seen
}

// A Failure is a message that signal-cli could not read, or a complaint of the API.
type Failure struct {
	Type string // signal-cli's name for it; empty for a complaint
	Text string // one line, with no phone number
}

// Untrusted reports whether the sender's safety number changed. Their message comes once they are trusted.
func (f *Failure) Untrusted() bool { return strings.Contains(f.Type, "UntrustedIdentity") }
