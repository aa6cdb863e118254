package signal

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// An ErrorKind says why a call failed, in words fit for a log.
type ErrorKind string

// The kinds of failure.
const (
	// Unavailable: the API or its signal-cli is down. Try again.
	Unavailable ErrorKind = "the Signal API is not available"
	// Misdirected: the address leads elsewhere, or a proxy refuses the client.
	Misdirected ErrorKind = "the answer is not the Signal API's"
	// NotLinked: the account is unknown to the API, or was unlinked.
	NotLinked ErrorKind = "the account is not linked"
	// NetworkFailure: the API could not reach Signal. Try again.
	NetworkFailure ErrorKind = "the Signal API could not reach Signal"
	// RateLimited: pause all sends.
	RateLimited ErrorKind = "Signal is limiting the rate of sends"
	// Untrusted: the recipient's safety number changed. Try again after [Client.Trust].
	Untrusted ErrorKind = "the recipient's safety number changed"
	// Unregistered: the recipient is not on Signal.
	Unregistered ErrorKind = "the recipient is not on Signal"
	// NotInGroup: the group is unknown, or the account may not post in it.
	NotInGroup ErrorKind = "the group is unknown or closed to this account"
	// Invalid: the same request will fail again.
	Invalid ErrorKind = "the Signal API refused the request as invalid"
	// Unconfirmed: no answer came, and the call may have taken effect.
	Unconfirmed ErrorKind = "the Signal API gave no answer"
	// Unexplained: the API does not say why. Try a few times.
	Unexplained ErrorKind = "the Signal API reported a failure"
)

// An Error is a failed call. Its text holds no message and no whole phone number.
type Error struct {
	Kind   ErrorKind
	Status int // of the HTTP reply; zero if there was none
	// With RateLimited: the wait that Signal asked for, if known, and whether it wants a captcha solved.
	Wait    time.Duration
	Captcha bool

	cause error
}

func (e *Error) Error() string {
	switch {
	case e.cause != nil:
		return string(e.Kind) + ": " + e.cause.Error()
	case e.Status != 0:
		return fmt.Sprintf("%s (HTTP %d)", e.Kind, e.Status)
	}
	return string(e.Kind)
}

// Unwrap returns the network's error, or the API's words where Kind does not say it all.
func (e *Error) Unwrap() error { return e.cause }

// traceWrite tells whether a request made with the returned context may have reached the API.
func traceWrite(ctx context.Context) (context.Context, func() bool) {
	var written atomic.Bool
	return httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{WroteHeaders: func() { written.Store(true) }}), written.Load
}

func transportError(err error, written bool) *Error {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err // the URL holds the account's number
	}
	if written {
		return &Error{Kind: Unconfirmed, cause: err}
	}
	return &Error{Kind: Unavailable, cause: err}
}

// wordings sorts the API's refusals, nearly all of which are status 400. The first match counts.
var wordings = []struct {
	kind    ErrorKind
	phrases []string
}{
	{RateLimited, []string{"due to rate limiting"}},
	{Untrusted, []string{"untrusted"}},
	{NotLinked, []string{"specified account does not exist", "user " + ownNumber + " is not registered", "authorization failed"}},
	{Unregistered, []string{"unregistered user", "unregistered_failure", "is not registered"}},
	{NetworkFailure, []string{"network failure", "network_failure"}},
	{Unexplained, []string{"failed to send message"}},
	{NotInGroup, []string{"invalid identifier", "invalid group id", "group not found", "not a member in group", "not allowed to send"}},
	{Invalid, []string{"couldn't process request", "empty message", "cannot be specified together"}},
	{Unconfirmed, []string{"process killed as timeout reached"}},
}

const ownNumber = "<account>"

type refusalBody struct {
	Error  string   `json:"error"`
	Tokens []string `json:"challenge_tokens"`
}

func readRefusal(reply []byte) refusalBody {
	var body refusalBody
	_ = json.Unmarshal(reply, &body) // any other body leaves the status to speak
	return body
}

func refusal(status int, reply []byte, account string) *Error {
	body := readRefusal(reply)
	words := body.Error
	if account != "" {
		// A recipient is "The user", also when it is the account itself.
		words = strings.ReplaceAll(words, "User "+account+" ", "User "+ownNumber+" ")
	}
	e := &Error{Kind: kindOf(status, strings.ToLower(words)), Status: status}
	switch e.Kind {
	case RateLimited:
		e.Captcha = strings.Contains(words, "CAPTCHA") || slices.ContainsFunc(body.Tokens, func(t string) bool { return t != "" })
		if m := regexp.MustCompile(`(?:wait|retry after) "?(\d{1,7})"? seconds`).FindStringSubmatch(words); m != nil {
			seconds, _ := strconv.Atoi(m[1])
			e.Wait = time.Duration(seconds) * time.Second
		}
	case Unexplained, Invalid, Unconfirmed:
		if words != "" {
			e.cause = errors.New(scrub(words))
		}
	}
	return e
}

func kindOf(status int, words string) ErrorKind {
	if status == http.StatusTooManyRequests {
		return RateLimited
	}
	for _, w := range wordings {
		if slices.ContainsFunc(w.phrases, func(phrase string) bool { return strings.Contains(words, phrase) }) {
			return w.kind
		}
	}
	switch {
	case status == http.StatusGatewayTimeout:
		return Unconfirmed
	case status >= http.StatusInternalServerError:
		return Unavailable
	case status == http.StatusBadRequest, words != "" && status == http.StatusNotFound:
		return Unexplained
	}
	return Misdirected
}

// scrub shortens the API's words to one line with no phone number.
func scrub(words string) string {
	line, _, _ := strings.Cut(strings.TrimSpace(words), "\n")
	line = regexp.MustCompile(`\+?\d{6,}`).ReplaceAllString(line, "…")
	return fmt.Sprintf("%.200s", line)
}
