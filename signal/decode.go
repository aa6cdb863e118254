package signal

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"
)

// ParseFrame decodes a frame. Unknown keys are ignored. Its errors repeat nothing of the frame.
func ParseFrame(data []byte) (Frame, error) {
	if len(data) > MaxFrameSize {
		return Frame{}, fmt.Errorf("frame is over %d bytes", MaxFrameSize)
	}
	var w wireFrame
	if err := json.Unmarshal(data, &w); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return Frame{}, fmt.Errorf("frame has a value of the wrong type at %q", wrong.Field)
		}
		return Frame{}, errors.New("frame is not valid JSON")
	}
	e := &w.Envelope
	f := Frame{
		Account: w.Account, From: newAddress(e.SourceUUID, e.SourceNumber), FromName: e.SourceName,
		Timestamp: e.Timestamp, ServerTimestamp: e.ServerTimestamp,
	}
	switch {
	case w.Exception != nil:
		f.Failure = &Failure{cmp.Or(w.Exception.Type, "Exception"), scrub(w.Exception.Message)}
	case w.Error != "":
		f.Failure = &Failure{Text: scrub(w.Error)}
	case e.Receipt != nil:
		f.Receipt = &Receipt{e.Receipt.Timestamps, e.Receipt.IsRead || e.Receipt.IsViewed}
	case e.Data != nil:
		f.Message = e.Data.message(e.Timestamp)
	case e.Edit != nil:
		f.Message = e.Edit.message(e.Timestamp)
	case e.Sync.Sent != nil:
		f.Message = e.Sync.Sent.message(e.Timestamp)
	}
	return f, nil
}

type wireFrame struct {
	Account   string `json:"account"`
	Error     string `json:"error"`
	Exception *struct{ Type, Message string }
	Envelope  struct {
		SourceUUID      string    `json:"sourceUuid"`
		SourceNumber    string    `json:"sourceNumber"`
		SourceName      string    `json:"sourceName"`
		Timestamp       int64     `json:"timestamp"`
		ServerTimestamp int64     `json:"serverReceivedTimestamp"`
		Data            *wireData `json:"dataMessage"`
		Edit            *wireEdit `json:"editMessage"`
		Sync            struct {
			Sent *wireSent `json:"sentMessage"`
		} `json:"syncMessage"`
		Receipt *struct {
			IsRead, IsViewed bool
			Timestamps       []int64
		} `json:"receiptMessage"`
	} `json:"envelope"`
}

type wireData struct {
	Timestamp   int64  `json:"timestamp"`
	Message     string `json:"message"`
	Expires     int64  `json:"expiresInSeconds"`
	ViewOnce    bool   `json:"viewOnce"`
	GroupInfo   *struct{ GroupID, GroupName, Type string }
	Attachments []struct {
		ID, ContentType string
		Size            int64
	}
	Mentions []struct {
		UUID, Number  string
		Start, Length int
	}
	Quote *struct {
		ID                       int64
		AuthorUUID, AuthorNumber string
	}
	RemoteDelete struct{ Timestamp int64 }
}

type wireEdit struct {
	Target int64    `json:"targetSentTimestamp"`
	Data   wireData `json:"dataMessage"`
}

type wireSent struct {
	wireData
	DestinationUUID, DestinationNumber string
	Edit                               *wireEdit `json:"editMessage"`
}

func (s *wireSent) message(timestamp int64) *Message {
	var m *Message
	if s.Edit != nil {
		m = s.Edit.message(timestamp)
	} else {
		m = s.wireData.message(timestamp)
	}
	m.Synced, m.To = true, newAddress(s.DestinationUUID, s.DestinationNumber)
	return m
}

func (e *wireEdit) message(timestamp int64) *Message {
	m := e.Data.message(timestamp)
	m.Edits = e.Target
	return m
}

const longTextType = "text/x-signal-plain"

func (d *wireData) message(timestamp int64) *Message {
	m := &Message{
		Timestamp: cmp.Or(d.Timestamp, timestamp), Text: d.Message, Truncated: endsAtLimit(d.Message),
		Deletes: d.RemoteDelete.Timestamp, ViewOnce: d.ViewOnce,
		// The timer is unsigned at Signal, but signal-cli prints it as a signed 32-bit number.
		Timer: time.Duration(uint32(min(d.Expires, math.MaxUint32))) * time.Second,
	}
	if g := d.GroupInfo; g != nil {
		m.Group, m.GroupChanged = &Group{ID: groupRecipient(g.GroupID), Name: g.GroupName}, g.Type == "UPDATE"
	}
	if q := d.Quote; q != nil {
		m.Quote = &Quote{newAddress(q.AuthorUUID, q.AuthorNumber), q.ID}
	}
	for _, p := range d.Mentions {
		m.Mentions = append(m.Mentions, Mention{newAddress(p.UUID, p.Number), p.Start, p.Length})
	}
	for _, a := range d.Attachments {
		switch {
		case a.ContentType != longTextType:
			m.Attachments = append(m.Attachments, Attachment{a.ID, a.ContentType})
		// The attachment is listed whether or not signal-cli fetched it and put it in the text's place.
		case a.Size > 0:
			m.Truncated = int64(len(d.Message)) < a.Size
		default:
			m.Truncated = m.Truncated || len(d.Message) <= inlineLimits[len(inlineLimits)-1]
		}
	}
	return m
}

// inlineLimits are the lengths, in bytes, at which senders cut a text and attach the whole.
var inlineLimits = [...]int{2000, 2048}

// endsAtLimit reports whether text is as long as one that was cut, between characters, at a limit.
func endsAtLimit(text string) bool {
	for _, limit := range inlineLimits {
		if limit-4 < len(text) && len(text) <= limit {
			return true
		}
	}
	return false
}
