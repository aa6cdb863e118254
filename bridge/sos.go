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
	Raised    time.Time `json:"raised"`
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

func (b *Bridge) sos(in *inbound, args string) outcome {
	switch {
	case strings.HasPrefix(strings.ToLower(args), "cancel"):
		return b.cancelSOS(in)
	case in.was == wasSOS && in.person.SOS == nil:
		return b.refuse(in, saySOSOver)
	default:
		return b.raiseSOS(in, args)
	}
}

// raiseSOS alerts everyone, whatever is wrong with the message.
func (b *Bridge) raiseSOS(in *inbound, args string) outcome {
	p := in.person
	opts := b.cfg.Reading
	opts.Area, opts.Truncated = nil, in.Truncated
	reading := parse.Message(args, opts)
	s := &sos{Raised: in.Written, Text: args, At: p.Here, KeepUntil: in.keepUntil}
	if p.SOS != nil && p.SOS.At != nil && (p.Here == nil || p.SOS.At.Written.After(p.Here.Written)) {
		s.At = p.SOS.At
	}
	if len(reading.Reports) > 0 {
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
		out := cot.Chat{MessageID: b.ids.uuid("chat", in.key), From: b.ownIdentity(), Room: cot.AllChat(), Text: news, Sent: in.Written}
		for _, part := range out.Split() {
			_ = b.postEvent(part.Event(in.now), b.links, parcel{Lane: laneEmergency, Until: s.KeepUntil}, d)
		}
	}
	b.launch(d)
	b.alertOthers(in, news, s.KeepUntil)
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
		p.SOS = &sos{Raised: s.Raised}
		b.notify(p.directChat(), "sos", saySOSExpired)
	case reached(s.RepeatAt, now):
		b.sendSOS(p, nil, nil)
	}
}

// cancelSOS is the only way in which an emergency is cleared: nobody else can say that all is well.
func (b *Bridge) cancelSOS(in *inbound) outcome {
	p, now := in.person, in.now
	if p.SOS == nil {
		return b.refuse(in, sayNoSOS)
	}
	p.SOS = nil
	b.savePerson(p)
	d := b.newDispatch(in, sosUID(p), inWords)
	d.Urgent, d.Subject = true, saySOSCancelled
	b.alertOthers(in, sayAllClear(p.Callsign), now.Add(bareLife))
	e := cot.Emergency{UID: sosUID(p), From: b.identityOf(p), Point: cot.At(0, 0), Cancel: true}.Event(now)
	_ = b.postEvent(e, b.links, parcel{Lane: laneEmergency, About: e.UID, Until: now.Add(retractionLife)}, d)
	b.publish(nil, "", func() *cot.Event { return e })
	b.launch(d)
	return outcomeEmergency
}
