package bridge

import (
	"cmp"
	"slices"
	"strings"
	"time"
	"unicode"

	"takbridge/cot"
)

const (
	maxTAKUsers = 5000
	// takUserMemory is how long a TAK user who has gone quiet can be written to, and keeps their callsign.
	takUserMemory = 24 * time.Hour
	// A TAK user counts as online for at least onlineAtLeast after being heard, and at most onlineAtMost.
	onlineAtLeast = 2 * time.Minute
	onlineAtMost  = 15 * time.Minute
)

// A takUser is a contact on the TAK side. Its key is its uid. Its position is never stored.
type takUser struct {
	Callsign string    `json:"callsign"`
	Route    string    `json:"route,omitempty"`
	Until    time.Time `json:"until"`

	onlineUntil time.Time
	point       cot.Point
	pointAt     time.Time
}

func (u takUser) due() time.Time { return u.Until }

// noteTAKUser records that someone was heard on a route. Their presence outranks what a message calls them.
func (b *Bridge) noteTAKUser(route string, who cot.Identity, e *cot.Event, isPresence bool, now time.Time) {
	u := b.takUsers.get(who.UID)
	if u == nil {
		if who.UID == "" || len(b.takUsers.rows) >= maxTAKUsers {
			return
		}
		u = &takUser{}
	}
	before := *u
	if callsign := takCallsign(who.Callsign); callsign != "" && (isPresence || u.Callsign == "") {
		u.Callsign = callsign
	}
	u.Route = cmp.Or(route, u.Route)
	u.onlineUntil = latest(u.onlineUntil, now.Add(min(max(e.Stale.Sub(now), onlineAtLeast), onlineAtMost)))
	if isPresence && e.Point.Known() && !e.Time.Before(u.pointAt) {
		u.point, u.pointAt = e.Point, earliest(e.Time, now)
	}
	if u.Callsign != before.Callsign || u.Route != before.Route || u.Until.Sub(now) < takUserMemory {
		u.Until = now.Add(takUserMemory + time.Hour) // so that it is saved once an hour, not at every presence
		b.takUsers.put(who.UID, u)
	}
	if u.Callsign != before.Callsign {
		b.yieldCallsign(u.Callsign)
	}
}

func takCallsign(raw string) string { return shorten(oneLine(raw), 100) }

// callsignOf is what to call the sender of an event.
func (b *Bridge) callsignOf(who cot.Identity) string {
	if u := b.takUsers.get(who.UID); u != nil && u.Callsign != "" {
		return u.Callsign
	}
	return cmp.Or(takCallsign(who.Callsign), saySomeone)
}

// routeTo is the one route on which a TAK user may be sent something private; "" if there is none.
func (b *Bridge) routeTo(uid, lastKnown string) string {
	if u := b.takUsers.get(uid); u != nil && u.Route != "" {
		return u.Route
	}
	return lastKnown
}

// sharesCallsign says whether someone else on a user's route is online under their callsign.
// A server, which routes by callsign, would give that person the user's private messages.
func (b *Bridge) sharesCallsign(uid, lastCallsign, lastRoute string) bool {
	callsign := b.callsignOf(cot.Identity{UID: uid, Callsign: lastCallsign})
	route, now := b.routeTo(uid, lastRoute), time.Now()
	for other, u := range b.takUsers.rows {
		if other != uid && u.Route == route && u.onlineUntil.After(now) && strings.EqualFold(u.Callsign, callsign) {
			return true
		}
	}
	return false
}

// An address is someone who has a callsign, on either side.
type address struct {
	uid, callsign, folded string
	ours                  bool
	reachable             bool // can be sent a direct message
	online                bool
}

func (b *Bridge) addressBook() []address {
	now := time.Now()
	book := make([]address, 0, len(b.takUsers.rows)+len(b.people.rows))
	for uid, u := range b.takUsers.rows {
		if u.Callsign != "" {
			book = append(book, address{uid, u.Callsign, fold(u.Callsign), false, true, u.onlineUntil.After(now)})
		}
	}
	for _, p := range b.people.rows {
		book = append(book, address{p.UID, p.Callsign, fold(p.Callsign), true, p.Contact, p.Contact})
	}
	return book
}

// An addressee is one reading of "CALLSIGN text".
type addressee struct {
	address
	text string
}

// findAddressees returns each way in which text can start with a callsign. Callsigns may hold
// blanks, so there can be several; a colon or quotation marks after one leave only that.
func findAddressees(text string, book []address) []addressee {
	const opening, closing = `"“„«'‘@`, `"”“»'’:,`
	text = strings.TrimLeft(text, opening)
	var found []addressee
	for _, end := range callsignEnds(text, closing) {
		folded, rest := fold(text[:end]), text[end:]
		var matches []addressee
		for _, a := range book {
			if a.reachable && a.folded == folded {
				matches = append(matches, addressee{a, strings.TrimSpace(strings.TrimLeft(rest, closing))})
			}
		}
		// A device that was set up anew leaves its old uid behind under the same callsign.
		if slices.ContainsFunc(matches, func(a addressee) bool { return a.online }) {
			matches = slices.DeleteFunc(matches, func(a addressee) bool { return !a.online })
		}
		if len(matches) > 0 && strings.TrimLeft(rest, closing) != rest {
			return matches
		}
		found = append(found, matches...)
	}
	return found
}

// callsignEnds lists the offsets at which a callsign at the start of text could end.
func callsignEnds(text, closing string) []int {
	const longest = 100
	var ends []int
	inWord := false
	for i, r := range text + " " {
		if i > longest {
			break
		}
		// An apostrophe inside a word is part of it.
		closes := strings.ContainsRune(closing, r) && (r == ':' || r == ',' || !startsWithLetter(text[i+len(string(r)):]))
		if inWord && (unicode.IsSpace(r) || closes) {
			ends = append(ends, i)
		}
		inWord = !unicode.IsSpace(r)
	}
	return ends
}

func startsWithLetter(s string) bool { return strings.IndexFunc(s, unicode.IsLetter) == 0 }
