package bridge

import (
	"time"

	"takbridge/parse"
)

// Config is what an operator decides. A zero field takes the default that its comment names.
type Config struct {
	Allow AllowList
	// Callsign and Team are those of the bridge's own contact: SIGNAL and Cyan.
	Callsign, Team string

	Reading parse.Options
	// MarkerLifetime is for reports without a lifetime tag: one minute.
	MarkerLifetime time.Duration
	// HAE, CE and LE, where not nil, are put on every marker, in metres.
	HAE, CE, LE *float64

	Confirm        ConfirmMode // ConfirmAuto
	Relay          RelayMode   // RelayAll
	SharePositions bool        // whether people may ask where TAK users are
	Triggers       []Trigger

	// SenderRate is messages a minute from one person, in bursts of up to 300: no limit.
	SenderRate int
	// SendRate is sends a minute to the messenger, in bursts of up to 10: 60.
	SendRate int
	// MaxAge is the age past which a message is not passed on: one hour.
	MaxAge time.Duration
	// Retention is how long the content of a message may be kept: 24 hours.
	Retention time.Duration
}

// An AllowList names the chats that are read. Its zero value allows none.
type AllowList struct {
	People []string // each a Person's ID or Alias
	Groups []ChatID
	Self   bool // the owner's chat with themselves
	Anyone bool // anyone who writes directly may place markers, and nothing else
}

// A ConfirmMode says how a sender learns that all went well. Failures are always told in words.
type ConfirmMode string

// The ways to confirm.
const (
	ConfirmAuto     ConfirmMode = "auto" // text in direct chats, a reaction in groups
	ConfirmText     ConfirmMode = "text"
	ConfirmReaction ConfirmMode = "reaction"
	ConfirmOff      ConfirmMode = "off"
)

// A RelayMode says which chat crosses the bridge, in both directions.
type RelayMode string

// The kinds of chat that can be relayed.
const (
	RelayAll    RelayMode = "all"
	RelayDirect RelayMode = "direct" // addressed messages and emergencies
	RelayOff    RelayMode = "off"
)

// A Trigger acts when a GeoChat message is a given word, in any letter case.
type Trigger struct {
	Word string
	Room string   // empty for any room
	From []string // sender uids; empty for anyone
	// Exactly one of URL and Notify is set.
	URL      string
	Notify   ChatID
	Cooldown time.Duration
}

// A TriggerMessage is the GeoChat message that fired a Trigger.
type TriggerMessage struct {
	ID        string    `json:"id"`
	Word      string    `json:"word"`
	Room      string    `json:"room"`
	SenderUID string    `json:"senderUid"`
	Callsign  string    `json:"callsign"`
	Text      string    `json:"text"`
	Sent      time.Time `json:"sent"`
}

func (c Config) withDefaults() Config {
	fill(&c.Callsign, "SIGNAL")
	fill(&c.Team, "Cyan")
	fill(&c.MarkerLifetime, time.Minute)
	fill(&c.Confirm, ConfirmAuto)
	fill(&c.Relay, RelayAll)
	fill(&c.SendRate, 60)
	fill(&c.MaxAge, time.Hour)
	fill(&c.Retention, 24*time.Hour)
	return c
}

func fill[T comparable](field *T, value T) {
	var zero T
	if *field == zero {
		*field = value
	}
}
