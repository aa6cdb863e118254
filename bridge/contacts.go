package bridge

import (
	"cmp"
	"slices"
	"time"

	"takbridge/cot"
	"takbridge/parse"
)

const (
	// maxContacts bounds the people who are TAK contacts; each costs a connection to every server.
	maxContacts = 250
	contactIdle = 24 * time.Hour
	// personIdle is how long someone who is allowed only through a group is remembered.
	personIdle = 30 * 24 * time.Hour
	teamRole   = "Team Member"
)

// A person is someone allowed who has written.
type person struct {
	ID       PersonID  `json:"id"`
	Alias    string    `json:"alias,omitempty"`
	Name     string    `json:"name,omitempty"`
	Owner    bool      `json:"owner,omitempty"`
	Groups   []ChatID  `json:"groups,omitempty"` // the allowed groups that they have written in
	UID      string    `json:"uid"`
	Callsign string    `json:"callsign"`
	Chosen   bool      `json:"chosen,omitempty"` // the callsign no longer follows the name
	LastSeen time.Time `json:"lastSeen"`

	Contact   bool      `json:"contact,omitempty"`
	ToldOfCap bool      `json:"toldOfCap,omitempty"`
	Here      *fix      `json:"here,omitempty"`
	SOS       *sos      `json:"sos,omitempty"`
	Writers   []writer  `json:"writers,omitempty"`
	ReviewAt  time.Time `json:"reviewAt,omitzero"`
}

// A fix is where a person said that they were.
type fix struct {
	At        position  `json:"at"`
	Accuracy  float64   `json:"accuracy"`
	Written   time.Time `json:"written"`
	Stamp     time.Time `json:"stamp"`
	Message   string    `json:"message"` // the key of the message that said so
	Shown     bool      `json:"shown,omitempty"`
	KeepUntil time.Time `json:"keepUntil"`
}

func newFix(in *inbound, found parse.Report) *fix {
	return &fix{
		At: position{found.Lat, found.Lon}, Accuracy: found.Accuracy,
		Written: in.Written, Stamp: in.stamp, Message: in.root, KeepUntil: in.keepUntil,
	}
}

func (f *fix) point() cot.Point {
	p := cot.At(f.At.Lat, f.At.Lon)
	p.CE = f.Accuracy
	return p
}

func (p person) due() time.Time { return p.ReviewAt }

func (p *person) who() Person { return Person{ID: p.ID, Alias: p.Alias, Name: p.Name, Owner: p.Owner} }

func (p *person) directChat() ChatID {
	if p.Owner {
		return SelfChat
	}
	return ChatID(p.ID)
}

// savePerson stores a person with the time of their next review.
func (b *Bridge) savePerson(p *person) {
	p.ReviewAt = time.Time{}
	switch {
	case p.Contact:
		p.ReviewAt = p.LastSeen.Add(contactIdle)
	case !b.allowsDirect(p.who()):
		p.ReviewAt = p.LastSeen.Add(personIdle)
	}
	if p.Here != nil {
		p.ReviewAt = earliest(p.ReviewAt, p.Here.KeepUntil)
		if p.Here.Shown {
			p.ReviewAt = earliest(p.ReviewAt, p.Here.Written.Add(b.cfg.MaxAge))
		}
	}
	if p.SOS != nil {
		p.ReviewAt = earliest(p.ReviewAt, earliest(p.SOS.RepeatAt, p.SOS.KeepUntil))
	}
	b.people.put(string(p.ID), p)
}

func (b *Bridge) reviewPerson(key string, p *person) {
	now := time.Now()
	if idle := now.Sub(p.LastSeen); idle >= personIdle && !b.allowsDirect(p.who()) {
		b.people.delete(key)
	} else {
		if idle >= contactIdle {
			p.Contact, p.Here, p.Writers = false, nil, nil
		}
		if p.Here != nil && reached(p.Here.KeepUntil, now) {
			p.Here = nil
		}
		if p.Here != nil && now.Sub(p.Here.Written) >= b.cfg.MaxAge {
			p.Here.Shown = false
		}
		b.reviewSOS(p, now)
		b.savePerson(p)
	}
	b.announce()
}

// meet records that an allowed person wrote, and makes them a contact if there is room.
func (b *Bridge) meet(in *inbound) *person {
	p := in.person
	if p == nil {
		p = &person{ID: in.From.ID, UID: b.contactUID(in.From.ID)}
	}
	wasContact, oldCallsign := p.Contact, p.Callsign
	if p.Callsign == "" || !p.Chosen && in.From.Name != "" && in.From.Name != p.Name {
		p.Name = in.From.Name
		p.Callsign = b.freeCallsign(b.nameFor(in.From), p)
	}
	p.Alias, p.Owner, p.LastSeen = cmp.Or(in.From.Alias, p.Alias), in.From.Owner, in.now
	if in.Chat.Group && !slices.Contains(p.Groups, in.Chat.ID) {
		p.Groups = append(p.Groups, in.Chat.ID)
	}
	if !p.Contact {
		p.Contact = b.countContacts() < maxContacts
		if !p.Contact && !p.ToldOfCap && b.cfg.Relay != RelayOff {
			b.answer(in, sayNoDirectChat)
		}
		p.ToldOfCap = !p.Contact
	}
	b.savePerson(p)
	if p.Contact != wasContact || p.Callsign != oldCallsign {
		b.announce()
	}
	return p
}

func (b *Bridge) countContacts() (n int) {
	for _, p := range b.people.rows {
		if p.Contact {
			n++
		}
	}
	return n
}

// announce gives the network the contacts as they are now.
func (b *Bridge) announce() {
	var contacts []cot.Identity
	for _, p := range b.people.rows {
		if !p.Contact {
			continue
		}
		// With chat off, a contact is only good for showing where someone is.
		if who := b.identityOf(p); b.cfg.Relay != RelayOff || p.Here != nil && p.Here.Shown {
			contacts = append(contacts, who)
		}
	}
	slices.SortFunc(contacts, func(x, y cot.Identity) int { return cmp.Compare(x.UID, y.UID) })
	b.ports.Network.Announce(slices.Insert(contacts, 0, b.ownIdentity()))
	b.publishPositions(contacts)
}

func (b *Bridge) ownIdentity() cot.Identity {
	return cot.Identity{UID: b.uid, Callsign: b.cfg.Callsign, Team: b.cfg.Team, Role: teamRole}
}

func (b *Bridge) identityOf(p *person) cot.Identity {
	who := cot.Identity{UID: p.UID, Callsign: p.Callsign, Team: b.cfg.Team, Role: teamRole}
	if p.Here != nil && p.Here.Shown {
		who.Point = p.Here.point()
	}
	return who
}

// speakerFor is the contact that a person's chat goes out under.
func (b *Bridge) speakerFor(p *person) cot.Identity {
	if p == nil || !p.Contact {
		return b.ownIdentity()
	}
	// A message carries no position: it would outlive the one that it was copied from.
	return cot.Identity{UID: p.UID, Callsign: p.Callsign, Team: b.cfg.Team, Role: teamRole}
}

func (b *Bridge) findPerson(match func(*person) bool) *person {
	for _, p := range b.people.rows {
		if match(p) {
			return p
		}
	}
	return nil
}

// personIn returns the person whose direct chat this is, or nil.
func (b *Bridge) personIn(chat ChatID) *person {
	if chat == SelfChat {
		return b.findPerson(func(p *person) bool { return p.Owner })
	}
	return b.people.get(string(chat))
}

// chatOfContact returns where messages for one of our uids go.
func (b *Bridge) chatOfContact(uid string) (ChatID, bool) {
	if uid == b.uid {
		return SelfChat, true
	}
	if !b.isOurs(uid) {
		return "", false
	}
	if p := b.findPerson(func(p *person) bool { return p.UID == uid }); p != nil {
		return p.directChat(), true
	}
	return "", false
}
