package signaltest

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strconv"
)

// Sent is a message or a reaction that a client sent.
type Sent struct {
	To        string // a number, a UUID or a group's Recipient
	Text      string
	Reaction  string // the emoji; empty for a message
	Timestamp int64
	// Target and TargetAuthor name the message that is quoted or reacted to, if any.
	Target       int64
	TargetAuthor string
	NotifySelf   bool
}

// A Failure is a scripted answer to a send. With Status zero the connection is cut with no answer.
type Failure struct {
	Status int
	Body   string
}

// Common failures, as json-rpc mode words them.
var (
	RateLimited = Failure{http.StatusTooManyRequests, `{"error":"Failed to send message due to rate limiting","challenge_tokens":[""],"account":"+15550100001"}`}
	SendFailed  = Failure{http.StatusBadRequest, `{"error":"Failed to send message"}`}
	DaemonDown  = Failure{Status: http.StatusInternalServerError}
)

// FailSends answers the next n messages and reactions with f. A negative n is all of them, and zero ends it.
func (s *Server) FailSends(n int, f Failure) { s.update(func() { s.failures, s.failure = n, f }) }

// Sent returns the messages and reactions accepted so far, oldest first.
func (s *Server) Sent() []Sent {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.sent)
}

// WaitForSent returns the oldest of Sent that matches, waiting for one if need be.
// match must not call the Server.
func (s *Server) WaitForSent(ctx context.Context, match func(Sent) bool) (Sent, error) {
	var found Sent
	next := 0
	err := s.wait(ctx, "a send", func() bool {
		for ; next < len(s.sent); next++ {
			if match(s.sent[next]) {
				found = s.sent[next]
				return true
			}
		}
		return false
	})
	return found, err
}

func (s *Server) send(w http.ResponseWriter, r *http.Request) {
	request := struct {
		Number, Message string
		Recipients      []string
		QuoteTimestamp  int64  `json:"quote_timestamp"`
		QuoteAuthor     string `json:"quote_author"`
		NotifySelf      bool   `json:"notify_self"`
	}{NotifySelf: true}
	switch err := json.NewDecoder(r.Body).Decode(&request); {
	case err != nil, len(request.Recipients) != 1, request.QuoteTimestamp != 0 && request.QuoteAuthor == "":
		refuse(w, badRequest)
		return
	case request.Message == "":
		refuse(w, "Sending empty message is not allowed, either a message, attachment or sticker must be given.")
		return
	}
	sent := Sent{
		To: request.Recipients[0], Text: request.Message, Timestamp: s.now(),
		Target: request.QuoteTimestamp, TargetAuthor: request.QuoteAuthor, NotifySelf: request.NotifySelf,
	}
	if !s.accept(w, request.Number, sent) {
		return
	}
	result := object{"timestamp": strconv.FormatInt(sent.Timestamp, 10)}
	if !s.opts.ListReplies {
		reply(w, http.StatusCreated, result)
		return
	}
	if missed := s.untrustedMembers(sent.To); len(missed) > 0 {
		result["errors"] = object{"recipients": missed}
	}
	reply(w, http.StatusCreated, []object{result})
}

func (s *Server) react(w http.ResponseWriter, r *http.Request) {
	var request struct {
		Recipient, Reaction string
		TargetAuthor        string `json:"target_author"`
		Timestamp           int64
	}
	err := json.NewDecoder(r.Body).Decode(&request)
	if err != nil || request.Recipient == "" || request.Reaction == "" || request.TargetAuthor == "" || request.Timestamp == 0 {
		refuse(w, badRequest)
		return
	}
	sent := Sent{To: request.Recipient, Reaction: request.Reaction, Timestamp: s.now(), Target: request.Timestamp, TargetAuthor: request.TargetAuthor}
	if s.accept(w, r.PathValue("number"), sent) {
		w.WriteHeader(http.StatusNoContent)
	}
}

// accept records a send, or answers with why not and returns false.
func (s *Server) accept(w http.ResponseWriter, account string, sent Sent) bool {
	var failure Failure
	var scripted, untrusted bool
	s.traffic.Lock() // a send waits for an unanswered webhook
	s.update(func() {
		if failure, scripted = s.failure, s.failures != 0; s.failures > 0 {
			s.failures--
		}
		untrusted = s.untrusted(sent.To) != nil
	})
	s.traffic.Unlock()
	switch {
	case scripted && failure.Status == 0:
		panic(http.ErrAbortHandler)
	case scripted:
		w.WriteHeader(failure.Status)
		_, _ = io.WriteString(w, failure.Body)
	case !s.linked(account):
		s.refuseAccount(w, account)
	case untrusted:
		refuse(w, "Failed to send message due to untrusted identities")
	default:
		s.update(func() { s.sent = append(s.sent, sent) })
		if s.opts.OnSend != nil {
			s.opts.OnSend(sent)
		}
		return true
	}
	return false
}
