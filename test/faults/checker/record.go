//go:build faults

// Package checker judges the record of a storm. It shares no code with the bridge, and knows only
// what people wrote and what the stand-ins saw.
package checker

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"os"
	"regexp"
	"time"
)

// A Kind says what an Entry records.
type Kind string

// What the Signal users and the TAK users write. Each has a Token of its own.
const (
	Report    Kind = "report"
	Edit      Kind = "edit"
	Delete    Kind = "delete"
	Direct    Kind = "direct" // from Signal, to a TAK user
	All       Kind = "all"    // from Signal, to All Chat Rooms
	TAKDirect Kind = "tak-direct"
	TAKAll    Kind = "tak-all"
)

// What else happens.
const (
	Link      Kind = "link"      // Link is one of the bridge's
	Chat      Kind = "chat"      // Chat is bridged
	Event     Kind = "event"     // the XML in Text reached Link
	Send      Kind = "send"      // Text or Reaction reached Chat, as an answer to Refers
	Dropped   Kind = "dropped"   // the API found nobody to take the message ID
	Broken    Kind = "broken"    // the bridge is killed or the API stopped
	Listening Kind = "listening" // both are back
	Weather   Kind = "weather"   // for whoever reads the record
)

// An Entry is one line of a record.
type Entry struct {
	Kind  Kind   `json:"kind"`
	Token string `json:"token,omitempty"`
	// ID names a Signal message, and Refers the one that it edits, deletes, quotes or reacts to.
	ID     int64 `json:"id,omitempty"`
	Refers int64 `json:"refers,omitempty"`
	// From and To are callsigns. No Signal user writes to the same TAK user twice, since the
	// confirmation names only the recipient.
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
	// UID is that of the TAK user concerned, and Link where they are.
	UID       string  `json:"uid,omitempty"`
	Link      string  `json:"link,omitempty"`
	Chat      string  `json:"chat,omitempty"`      // where it is written or, from TAK, meant to arrive
	MessageID string  `json:"messageId,omitempty"` // of a TAK user's message
	Lat       float64 `json:"lat,omitempty"`
	Lon       float64 `json:"lon,omitempty"`
	Text      string  `json:"text,omitempty"`
	Reaction  string  `json:"reaction,omitempty"`
	// Held says of Listening that Signal holds messages until they are fetched, maybe by the next run.
	Held bool `json:"held,omitempty"`
}

// Token returns the nth word by which messages are recognised wherever they turn up.
func Token(n int) string {
	word := []byte("zq")
	for range 5 {
		word, n = append(word, byte('a'+n%26)), n/26
	}
	return string(word)
}

var tokens = regexp.MustCompile(`\bzq[a-z]{5}\b`)

// Read reads a record: one Entry a line, as JSON.
func Read(path string) ([]Entry, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var record []Entry
	for lines := json.NewDecoder(file); lines.More(); {
		var e Entry
		if err := lines.Decode(&e); err != nil {
			return nil, fmt.Errorf("%s, entry %d: %w", path, len(record)+1, err)
		}
		record = append(record, e)
	}
	return record, nil
}

// An event is what matters of a CoT event.
type event struct {
	UID   string    `xml:"uid,attr"`
	Type  string    `xml:"type,attr"`
	Time  time.Time `xml:"time,attr"`
	Point struct {
		Lat float64 `xml:"lat,attr"`
		Lon float64 `xml:"lon,attr"`
	} `xml:"point"`
	Parent struct {
		UID      string `xml:"uid,attr"`
		Callsign string `xml:"parent_callsign,attr"`
	} `xml:"detail>link"`
	Chat    chatHeader `xml:"detail>__chat"`
	Receipt chatHeader `xml:"detail>__chatreceipt"`
	Dest    []struct {
		Callsign string `xml:"callsign,attr"`
	} `xml:"detail>marti>dest"`

	link string
	says *message // whose token it holds, if any
}

type chatHeader struct {
	Room      string `xml:"id,attr"`
	MessageID string `xml:"messageId,attr"`
	Sender    string `xml:"senderCallsign,attr"`
}

func readEvent(e Entry) (*event, error) {
	parsed := &event{link: e.Link}
	return parsed, xml.Unmarshal([]byte(e.Text), parsed)
}
