package bridge

import (
	"context"
	"time"
)

// A PersonID names one person for good. It never goes to TAK.
type PersonID string

// A ChatID names a conversation. A direct chat has the id of the person in it.
type ChatID string

// SelfChat is the account owner's chat with themselves.
const SelfChat ChatID = "self"

// A MessageID names a message among those of its author.
type MessageID string

// A Person writes messages.
type Person struct {
	ID PersonID
	// Alias is another id that an allow list may use, such as a phone number. It may be empty.
	Alias string
	// Name is chosen by the person and proves nothing. It may be empty.
	Name string
	// Owner is set for the owner of the bridge's account, whose direct chat is SelfChat.
	Owner bool
}

// A Chat is where a message was written.
type Chat struct {
	ID    ChatID
	Group bool
	Name  string // of a group
}

// A Message is something a person wrote, changed or withdrew.
type Message struct {
	ID       MessageID
	Chat     Chat
	From     Person
	Written  time.Time
	Received time.Time // when it reached this process; zero means now

	// Text holds one U+FFFC for each of Mentions, in order.
	Text     string
	Mentions []PersonID
	// Truncated says that the end of Text may be missing.
	Truncated bool
	// Attachment says that a photo, voice note or file came with it.
	Attachment bool
	// Timer is how long a disappearing message may be kept; zero for any other.
	Timer time.Duration

	Quote   *Quote
	Edits   MessageID // the author's earlier message that this one replaces
	Deletes MessageID // the author's earlier message that this one withdraws
}

// A Quote points from a reply to the message that it answers.
type Quote struct {
	ID MessageID
	// Ours says that the bridge's account wrote the quoted message.
	Ours bool
}

// A MessageRef points to a person's message.
type MessageRef struct {
	Author PersonID  `json:"author"`
	ID     MessageID `json:"id"`
}

// A Messenger writes to the chats of one account. The bridge calls it from one goroutine
// and does all pacing and retrying; a failure should be a *SendError.
type Messenger interface {
	// Send writes text of at most 2000 bytes to a chat, as a reply to quote if that is not nil.
	Send(ctx context.Context, to ChatID, text string, quote *MessageRef) (MessageID, error)
	// React puts an emoji on a message, in place of any earlier one of ours.
	React(ctx context.Context, in ChatID, target MessageRef, emoji string) error
}

// A Retry says whether a failed send is worth trying again.
type Retry int

// The kinds of failure.
const (
	RetryAlways     Retry = iota // the service is down or not linked; every chat is affected
	RetryFewTimes                // the cause is unclear, or the send may have happened
	RetryAfterPause              // rate limited: all sends must pause
	RetryAfterTrust              // this recipient's key changed; a person must trust it
	RetryNever
)

// A SendError is a failed send. Err must hold no message text and no whole phone number.
type SendError struct {
	Retry Retry
	Wait  time.Duration // with RetryAfterPause, the wait that the service asked for, if known
	Err   error
}

func (e *SendError) Error() string { return e.Err.Error() }
func (e *SendError) Unwrap() error { return e.Err }
