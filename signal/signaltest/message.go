package signaltest

import (
	"encoding/base64"
	"encoding/json"
	"maps"
	"time"
)

// A Person is a Signal user. An empty Number is a hidden one.
type Person struct {
	UUID, Number, Name string
}

// Invented people. Owner has the account that a Server serves, and Kestrel hides their number.
var (
	Owner   = Person{"11111111-1111-4111-8111-111111111111", "+15550100001", "Olive Owner"}
	Ann     = Person{"22222222-2222-4222-8222-222222222222", "+15550100002", "Ann Alder"}
	Ben     = Person{"33333333-3333-4333-8333-333333333333", "+15550100003", "Ben Birch"}
	Kestrel = Person{"44444444-4444-4444-8444-444444444444", "", "Kestrel"}
)

// A Group is a group chat. ID is base64, as frames give it.
type Group struct {
	ID, Name string
	Members  []Person
}

// SearchTeam is an invented group. A Server lists it after SetGroup.
var SearchTeam = Group{"q83vEjRWeJC+/wARIjNEVWZ3iJmqu8zd7v8AESIzRFU=", "Search team", []Person{Owner, Ann, Ben, Kestrel}}

// Recipient returns the id that sends to the group use.
func (g Group) Recipient() string { return "group." + base64.StdEncoding.EncodeToString([]byte(g.ID)) }

// A Message is something a person writes. With only From and Text it is a direct message to the
// account or, from Owner, a Note to Self. Messages are named by their timestamps.
type Message struct {
	From  Person
	Text  string
	Group Group  // where it is written, if not in a direct chat
	To    Person // with From set to Owner: the other side of a private chat

	Timestamp int64 // Unix milliseconds; Deliver picks one if this is zero
	Edits     int64
	Deletes   int64
	Quotes    int64
	// QuoteAuthor wrote the quoted message; Owner if not set, as for all that a client sends.
	QuoteAuthor Person

	Timer time.Duration // of a disappearing message
	Photo bool
}

type object = map[string]any

// Frame returns the message as the API passes it on.
func (m Message) Frame() []byte {
	key, content := "dataMessage", m.data()
	if m.Edits != 0 {
		key, content = "editMessage", object{"targetSentTimestamp": m.Edits, "dataMessage": content}
	}
	if m.From.UUID != Owner.UUID {
		return frame(m.From, m.Timestamp, object{key: content}, nil)
	}
	to := m.To
	if to.UUID == "" && m.Group.ID == "" {
		to = Owner
	}
	sent := address("destination", to)
	if m.Edits != 0 {
		sent[key] = content
	} else {
		maps.Copy(sent, content)
	}
	return frame(m.From, m.Timestamp, object{"syncMessage": object{"sentMessage": sent}}, nil)
}

func (m Message) data() object {
	data := dataMessage(m.Timestamp, m.Text)
	data["expiresInSeconds"] = int64(m.Timer / time.Second)
	if m.Group.ID != "" {
		data["groupInfo"] = groupInfo(m.Group, "DELIVER")
	}
	if m.Deletes != 0 {
		data["remoteDelete"] = object{"timestamp": m.Deletes}
	}
	if m.Quotes != 0 {
		author := m.QuoteAuthor
		if author.UUID == "" {
			author = Owner
		}
		quote := address("author", author)
		quote["id"], quote["text"], quote["attachments"] = m.Quotes, "", []object{}
		data["quote"] = quote
	}
	if m.Photo {
		data["attachments"] = []object{{"contentType": "image/jpeg", "filename": nil, "id": "photo.jpg", "size": 402113}}
	}
	return data
}

func dataMessage(timestamp int64, text string) object {
	return object{"timestamp": timestamp, "message": orNull(text), "expiresInSeconds": 0, "isExpirationUpdate": false, "viewOnce": false}
}

func groupInfo(g Group, kind string) object {
	return object{"groupId": g.ID, "groupName": g.Name, "revision": 1, "type": kind}
}

func frame(from Person, timestamp int64, content, exception object) []byte {
	envelope := address("source", from)
	envelope["sourceName"], envelope["sourceDevice"] = orNull(from.Name), 1
	for _, key := range []string{"timestamp", "serverReceivedTimestamp", "serverDeliveredTimestamp"} {
		envelope[key] = timestamp
	}
	maps.Copy(envelope, content)
	data, _ := json.Marshal(struct { // strings and numbers always encode
		Exception object `json:"exception,omitempty"`
		Envelope  object `json:"envelope"`
		Account   string `json:"account"`
	}{exception, envelope, Owner.Number})
	return data
}

// address spells a person the three ways that frames do.
func address(key string, p Person) object {
	return object{key: orNull(p.id()), key + "Number": orNull(p.Number), key + "Uuid": orNull(p.UUID)}
}

func (p Person) id() string {
	if p.Number != "" {
		return p.Number
	}
	return p.UUID
}

func (p Person) is(id string) bool { return id != "" && (id == p.UUID || id == p.Number) }

func orNull(s string) any {
	if s == "" {
		return nil
	}
	return s
}
