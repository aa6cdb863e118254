package bridge

import (
	"slices"
	"strings"
	"time"

	"takbridge/cot"
	"takbridge/parse"
)

const (
	// sosRepeat is how often our own emergency is sent again, for those who join later.
	sosRepeat = time.Minute
	sosKind   = "911 Alert"
)

// An sos is an emergency that one of our people has raised. It stands until they cancel it.
type sos struct {
	Since     time.Time `json:"since"`
	Raised    time.Time `json:"raised"`           // the stamp of the latest /sos
	Message   string    `json:"message"`          // its key
	InChat    bool      `json:"inChat,omitempty"` // it was also said in All Chat Rooms
	Text      string    `json:"text,omitempty"`
	At        *fix      `json:"at,omitempty"`
	RepeatAt  time.Time `json:"repeatAt,omitzero"`
	KeepUntil time.Time `json:"keepUntil,omitzero"` // when its text and position go, and its repeats stop
}

func (s *sos) point() cot.Point {
	if s.At == nil {
		return cot.At(0, 0)
	}
	return s.At.point()
}

// remarks say how far the position can be trusted.
func (s *sos) remarks(now time.Time) string {
	if s.At == nil {
		return lines(s.Text, sayNoPosition)
	}
	return lines(s.Text, sayPositionAge(now.Sub(s.At.Written)))
}

func sosUID(p *person) string { return p.UID + "-9-1-1" }

// isCancel is strict, since a false all-clear is worse than being asked again.
func isCancel(args string) bool { return strings.EqualFold(strings.TrimRight(args, ".! "), "cancel") }

// cancelsSOS lets the one command through that must work in any direct chat of someone with an SOS.
func cancelsSOS(in *inbound) bool {
	if in.Chat.Group || in.person == nil || in.person.SOS == nil {
		return false
	}
	cmd, _ := readCommand(in.Text)
	return cmd.name == "sos" && isCancel(cmd.args)
}

func (b *Bridge) sos(in *inbound, args string) outcome {
	opts := b.cfg.Reading
	opts.Area, opts.Truncated = nil, in.Truncated
	reading := parse.Message(args, opts)
	firstWord, _, _ := strings.Cut(strings.ReplaceAll(args, ",", " "), " ")
	standing := in.person.SOS
	switch {
	case isCancel(firstWord) && !isReport(reading):
		if standing == nil {
			return b.refuse(in, sayNoSOS)
		}
		if !isCancel(args) || in.stamp.Before(standing.Raised) {
			return b.refuse(in, sayCancelUnclear)
		}
		return b.cancelSOS(in)
	case in.was == wasSOS && standing == nil:
		return b.refuse(in, saySOSOver)
	default:
		return b.raiseSOS(in, args, reading)
	}
}

// raiseSOS alerts everyone, whatever is wrong with the message.
func (b *Bridge) raiseSOS(in *inbound, args string, reading parse.Result) outcome {
	p := in.person
	s := &sos{Since: in.Written, Raised: in.stamp, Message: in.root, Text: args, At: p.Here, KeepUntil: in.keepUntil}
	if before := p.SOS; before != nil {
		s.Since, s.InChat = before.Since, before.InChat
		if in.was == wasSOS {
			s.Message = before.Message
		}
		if before.At != nil && (s.At == nil || before.At.Stamp.After(s.At.Stamp)) {
			s.At = before.At
		}
	}
	// Mending a slip in an earlier /sos must not undo a later position.
	superseded := s.Message != in.root && s.At != nil && s.At.Message != in.root
	if len(reading.Reports) > 0 && !superseded {
		s.At = newFix(in, reading.Reports[0])
	}
	if len(reading.Reports) == 1 {
		s.Text = reading.Reports[0].Label
	}
	s.Text = shorten(s.Text, maxSendBytes/2)
	p.SOS = s
	b.remember(in, func(s *sighting) { s.Was = wasSOS })
	b.announceSOS(in, commandNotes("/sos", reading.Problems))
	return outcomeEmergency
}

// announceSOS tells TAK, the other chats and the sender how a person's emergency stands now.
func (b *Bridge) announceSOS(in *inbound, notes string) {
	p, s := in.person, in.person.SOS
	d := b.newDispatch(in, sosUID(p), inWords)
	d.Urgent, d.Subject, d.Notes, d.KeepUntil = true, saySOS(s.point(), s.remarks(in.now)), notes, s.KeepUntil
	if len(b.links) == 0 {
		d.Notes = lines(notes, sayNoLinks)
	}
	b.sendSOS(p, in, d)
	news := sayEmergency(p.Callsign, sosKind, s.remarks(in.now), s.point())
	if s.At == nil {
		// TAK draws an alert without a position at 0°, 0°, and shows its remarks only when asked.
		s.InChat = true
		b.savePerson(p)
		b.saySOSInChat(in, news, s.KeepUntil, d)
	}
	b.launch(d)
	b.alertOthers(in, news, s.KeepUntil)
}

// saySOSInChat takes the place of any earlier line about this emergency that still waits.
func (b *Bridge) saySOSInChat(in *inbound, text string, until time.Time, d *dispatch) {
	out := cot.Chat{MessageID: b.ids.uuid("chat", in.key), From: b.ownIdentity(), Room: cot.AllChat(), Text: text, Sent: in.Written}
	template := parcel{Lane: laneEmergency, About: sosUID(in.person) + " chat", Until: until}
	_ = b.postEvent(out.Split()[0].Event(in.now), b.links, template, d) // d hears of a failure
}

func (b *Bridge) alertOthers(in *inbound, text string, until time.Time) {
	from := &destination{Room: cot.RoomDirect, ID: in.person.UID, Name: in.person.Callsign}
	b.alertAudience(reply{Class: classAlert, Urgent: true, Text: text, To: from, Written: in.Written, Until: until}, in.Chat.ID)
}

// sendSOS uses the bridge's own connections, which are up before a new contact's are.
func (b *Bridge) sendSOS(p *person, in *inbound, d *dispatch) {
	s, now := p.SOS, time.Now()
	e := cot.Emergency{UID: sosUID(p), From: b.identityOf(p), Kind: sosKind, Remarks: s.remarks(now), Point: s.point()}.Event(now)
	// A repeat must not take the place of a first send that someone is waiting to hear of.
	routes := slices.DeleteFunc(slices.Clone(b.links), func(route string) bool {
		return d == nil && b.outbox.slots[slot{route, e.UID}] != nil
	})
	_ = b.postEvent(e, routes, parcel{Lane: laneEmergency, About: e.UID, Until: s.KeepUntil}, d) // d hears of a failure
	b.publish(in, e.UID, func() *cot.Event { return e })
	s.RepeatAt = now.Add(sosRepeat)
	b.savePerson(p)
}

func (b *Bridge) reviewSOS(p *person, now time.Time) {
	switch s := p.SOS; {
	case s == nil:
	case reached(s.KeepUntil, now):
		s.Text, s.At, s.RepeatAt, s.KeepUntil = "", nil, time.Time{}, time.Time{}
		b.notify(p.directChat(), "sos", saySOSExpired)
	case reached(s.RepeatAt, now):
		b.sendSOS(p, nil, nil)
	}
}

// cancelSOS is the only way in which an emergency is cleared: nobody else can say that all is well.
func (b *Bridge) cancelSOS(in *inbound) outcome {
	p, now := in.person, in.now
	inChat := p.SOS.InChat
	p.SOS = nil
	b.savePerson(p)
	d := b.newDispatch(in, sosUID(p), inWords)
	d.Urgent, d.Subject = true, saySOSCancelled
	b.alertOthers(in, sayAllClear(p.Callsign), now.Add(bareLife))
	e := cot.Emergency{UID: sosUID(p), From: b.identityOf(p), Point: cot.At(0, 0), Cancel: true}.Event(now)
	_ = b.postEvent(e, b.links, parcel{Lane: laneEmergency, About: e.UID, Until: now.Add(retractionLife)}, d)
	b.publish(nil, "", func() *cot.Event { return e })
	if inChat {
		b.saySOSInChat(in, sayAllClear(p.Callsign), now.Add(bareLife), d)
	}
	b.launch(d)
	return outcomeEmergency
}
