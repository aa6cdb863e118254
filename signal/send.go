package signal

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"strings"
)

// A Ref points to a message.
type Ref struct {
	Author    string // a UUID or a number
	Timestamp int64
}

// Outgoing is a text to send.
type Outgoing struct {
	// To is a number with its +, a UUID, or a group as [GroupRecipient] gives it.
	// The API takes anything else for a username.
	To string
	// Text is sent as it is, with no markup. Over 2000 bytes it becomes an attachment.
	Text  string
	Quote Ref // the message that it answers, if any
}

// Sent is a send that reached at least one recipient.
type Sent struct {
	// Timestamp is what later quotes, reactions and receipts refer to.
	Timestamp int64
	// Missed lists the members of a group whom it did not reach. Version 0.100 of the API
	// does not tell in json-rpc mode. Sending again would double it for the others.
	Missed []Miss
}

// A Miss is a recipient whom a send did not reach.
type Miss struct {
	Address
	Kind ErrorKind
}

// Send sends a text from account. The owner's other devices notify of it where it is
// for them, in Note to Self or a group.
func (c *Client) Send(ctx context.Context, account string, m Outgoing) (Sent, error) {
	request := map[string]any{
		"number": account, "recipients": []string{m.To}, "message": m.Text,
		"text_mode": "normal", "notify_self": true,
	}
	if m.Quote != (Ref{}) {
		request["quote_timestamp"], request["quote_author"] = m.Quote.Timestamp, m.Quote.Author
	}
	reply, err := c.call(ctx, http.MethodPost, "/v2/send", account, request)
	if err == nil {
		return readSent(reply)
	}
	words := readRefusal(reply).Error
	if sent, ok := partlySent(words); ok {
		return sent, nil
	}
	if e, ok := errors.AsType[*Error](err); ok && e.Status != 0 && echoes(words, m.Text) {
		e.cause = nil
	}
	return Sent{}, err
}

// echoes reports whether the API's words repeat the start of a text.
func echoes(words, text string) bool {
	line, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	return line != "" && strings.Contains(words, line[:min(len(line), 12)])
}

// readSent takes a success, which is one object up to version 0.100 and a list of them after it.
func readSent(reply []byte) (Sent, error) {
	results := make([]struct {
		Timestamp json.Number `json:"timestamp"`
		Errors    struct {
			Recipients []struct{ UUID, Number, Reason string } `json:"recipients"`
		} `json:"errors"`
	}, 1)
	if json.Unmarshal(reply, &results[0]) != nil && (json.Unmarshal(reply, &results) != nil || len(results) == 0) {
		return Sent{}, errUnreadableSuccess()
	}
	timestamp, err := results[0].Timestamp.Int64()
	if err != nil {
		return Sent{}, errUnreadableSuccess()
	}
	sent := Sent{Timestamp: timestamp}
	for _, r := range results[0].Errors.Recipients {
		sent.Missed = append(sent.Missed, Miss{newAddress(r.UUID, r.Number), missKind(r.Reason)})
	}
	return sent, nil
}

func errUnreadableSuccess() error {
	return &Error{Kind: Unconfirmed, cause: errors.New("its reply holds no timestamp")}
}

// partlySent reads the refusal that version 0.100 gives, outside json-rpc mode, for a group send that
// reached some members: signal-cli's output with its line ends removed, so the timestamp comes last.
func partlySent(words string) (Sent, bool) {
	const timestampDigits = 13
	rest, ok := strings.CutPrefix(words, "Failed to send (some) messages:")
	if !ok || strings.Contains(rest, "\n") || len(rest) < timestampDigits {
		return Sent{}, false
	}
	timestamp, err := json.Number(rest[len(rest)-timestampDigits:]).Int64()
	if err != nil {
		return Sent{}, false
	}
	sent := Sent{Timestamp: timestamp}
	failure := regexp.MustCompile(`(Untrusted Identity|Unregistered user|Network failure|Rate limit failure|CAPTCHA proof)[a-z ]* "([^"]+)"`)
	for _, m := range failure.FindAllStringSubmatch(rest, -1) {
		sent.Missed = append(sent.Missed, Miss{parseAddress(m[2]), missKind(m[1])})
	}
	return sent, true
}

func missKind(reason string) ErrorKind {
	switch reason {
	case "IDENTITY_FAILURE", "Untrusted Identity":
		return Untrusted
	case "UNREGISTERED_FAILURE", "Unregistered user":
		return Unregistered
	case "NETWORK_FAILURE", "Network failure":
		return NetworkFailure
	case "RATE_LIMIT_FAILURE", "Rate limit failure", "CAPTCHA proof":
		return RateLimited
	}
	return Unexplained
}

// React puts an emoji on a message in the chat with to, in place of any earlier one from account.
func (c *Client) React(ctx context.Context, account, to string, target Ref, emoji string) error {
	_, err := c.call(ctx, http.MethodPost, "/v1/reactions/"+url.PathEscape(account), account, map[string]any{
		"recipient": to, "reaction": emoji, "target_author": target.Author, "timestamp": target.Timestamp,
	})
	return err
}
