package signalchat

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"takbridge/bridge"
	"takbridge/signal"
)

// Send writes text to a chat.
func (a *Account) Send(ctx context.Context, to bridge.ChatID, text string, quote *bridge.MessageRef) (bridge.MessageID, error) {
	var sent signal.Sent
	err := a.deliver(ctx, to, func(ctx context.Context, number, recipient string) (err error) {
		// The answer matters more than its quote, so one that cannot be named is left out.
		target, _ := reference(quote)
		sent, err = a.client.Send(ctx, number, signal.Outgoing{To: recipient, Text: text, Quote: target})
		return err
	})
	for _, miss := range sent.Missed {
		if miss.Kind == signal.Untrusted {
			a.state.distrust(miss.Address, "")
		} else {
			a.state.noteEvent(aboutMissed, missedMember(miss))
		}
	}
	return messageID(sent.Timestamp), err
}

// React puts an emoji on a message.
func (a *Account) React(ctx context.Context, in bridge.ChatID, target bridge.MessageRef, emoji string) error {
	ref, ok := reference(&target)
	if !ok {
		return &bridge.SendError{Retry: bridge.RetryNever, Err: errors.New("the reaction is to no Signal message")}
	}
	return a.deliver(ctx, in, func(ctx context.Context, number, recipient string) error {
		err := a.client.React(ctx, number, recipient, ref, emoji)
		if kindOf(err) == signal.Misdirected {
			// A proxy may pass texts only. Waiting for it would hold up every chat; the bridge writes instead.
			return &bridge.SendError{Retry: bridge.RetryNever, Err: fmt.Errorf("reacting on Signal: %w", err)}
		}
		return err
	})
}

func reference(m *bridge.MessageRef) (signal.Ref, bool) {
	if m == nil {
		return signal.Ref{}, false
	}
	timestamp, err := strconv.ParseInt(string(m.ID), 10, 64)
	if err != nil || !isPerson(string(m.Author)) {
		return signal.Ref{}, false
	}
	return signal.Ref{Author: string(m.Author), Timestamp: timestamp}, true
}

// deliver addresses a chat, makes the call within a deadline, and turns a failure into a *bridge.SendError.
func (a *Account) deliver(ctx context.Context, chat bridge.ChatID, call func(ctx context.Context, number, recipient string) error) error {
	number, err := a.linkedNumber()
	if err != nil {
		return &bridge.SendError{Retry: bridge.RetryAlways, Err: err}
	}
	recipient, ok := recipientOf(chat, number)
	if !ok {
		return &bridge.SendError{Retry: bridge.RetryNever, Err: errors.New("the chat's id is not a +number, a UUID or a group id")}
	}
	ctx, cancel := a.withDeadline(ctx)
	defer cancel()
	began := time.Now()
	if err := call(ctx, number, recipient); err != nil {
		return a.sendFailed(err, recipient)
	}
	a.state.setWarning(aboutRateLimit, nil)
	a.state.setWarning(aboutSending, nil)
	a.state.trust(addressOf(recipient), began)
	return nil
}

func (a *Account) linkedNumber() (string, error) {
	if number := a.state.account(); number != "" {
		return number, nil
	}
	return "", errors.New("no Signal account is linked yet")
}

// withDeadline bounds a call in json-rpc mode, where it hangs for ever if signal-cli restarts.
// Otherwise calls wait for polls, and the client's own longer limit holds.
func (a *Account) withDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	if a.state.streaming() {
		return context.WithTimeout(ctx, a.timing.send)
	}
	return context.WithCancel(ctx)
}

// recipientOf refuses an id that the API would take for a username, which may be a stranger's.
func recipientOf(chat bridge.ChatID, number string) (string, bool) {
	switch id := string(chat); {
	case chat == bridge.SelfChat:
		return number, true
	case isPerson(id):
		return id, true
	default:
		return signal.GroupRecipient(id)
	}
}

func isPerson(id string) bool {
	if digits, ok := strings.CutPrefix(id, "+"); ok {
		return digits != "" && strings.Trim(digits, "0123456789") == ""
	}
	return len(id) == len(uuid.Nil.String()) && uuid.Validate(id) == nil
}

func (a *Account) sendFailed(err error, recipient string) *bridge.SendError {
	if judged, ok := errors.AsType[*bridge.SendError](err); ok {
		return judged
	}
	failed := &bridge.SendError{Retry: bridge.RetryFewTimes, Err: fmt.Errorf("sending to Signal: %w", err)}
	failure, ok := errors.AsType[*signal.Error](err)
	if !ok {
		return failed
	}
	switch failure.Kind {
	case signal.Unavailable, signal.Misdirected, signal.NotLinked:
		failed.Retry = bridge.RetryAlways
		wake(a.recheck)
	case signal.NetworkFailure:
		failed.Retry = bridge.RetryAlways
	case signal.RateLimited:
		failed.Retry, failed.Wait = bridge.RetryAfterPause, failure.Wait
		a.state.setWarning(aboutRateLimit, rateLimited(failure.Captcha))
	case signal.Untrusted:
		failed.Retry = bridge.RetryAfterTrust
		if isPerson(recipient) {
			a.state.distrust(addressOf(recipient), "")
		} else {
			wake(a.identitiesDue) // to learn which members
		}
	case signal.Unregistered, signal.NotInGroup, signal.Invalid:
		failed.Retry = bridge.RetryNever
	}
	if failed.Retry == bridge.RetryAlways {
		a.state.cannotSend(failure)
	}
	return failed
}
