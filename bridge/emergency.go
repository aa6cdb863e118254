package bridge

import (
	"slices"
	"strings"
	"time"

	"takbridge/cot"
	"takbridge/parse"
)

const (
	// alertSilence is the pause in an emergency's repeats after which it counts as a new one,
	// since its all-clear may have been missed.
	alertSilence = 15 * time.Minute
	// sosRepeat is how often our own emergency is sent again, for those who join later.
	sosRepeat = time.Minute
	sosKind   = "911 Alert"
)

// An alert is the state of one emergency uid on the TAK side.
type alert struct {
	Kind   string `json:"kind,omitempty"`
	Active bool   `json:"active,omitempty"`
	// Latest is the time, by its sender's clock, of the newest event; older ones are replays.
	Latest time.Time `json:"latest"`
	// DoubtedAt is when it first came, if it looked like history then.
	DoubtedAt time.Time `json:"doubtedAt,omitzero"`
	Until     time.Time `json:"until"`
}

func (a alert) due() time.Time { return a.Until }

func (b *Bridge) takeEmergency(route string, e *cot.Event, alarm cot.Emergency) {
	if b.isOurs(alarm.UID) || b.cfg.Relay == RelayOff {
		return
	}
	if to, _ := e.Marti(); e.Private() && len(b.contactsCalled(to.Callsigns)) == 0 && !slices.ContainsFunc(to.UIDs, b.isOurs) {
		return
	}
	now := time.Now()
	key := b.ids.key("alert", alarm.UID) // the uid may hold a phone number
	a := b.alerts.get(key)
	if a == nil {
		a = &alert{}
	}
	if e.Time.Before(a.Latest) || e.Time.Equal(a.Latest) && !alarm.Cancel {
		return
	}
	silence := e.Time.Sub(a.Latest)
	a.Latest, a.Until = e.Time, now.Add(max(b.cfg.MaxAge, contactIdle))
	defer b.alerts.put(key, a)

	callsign := b.callsignOf(alarm.From)
	var from *destination
	if alarm.From.UID != "" {
		from = &destination{Room: cot.RoomDirect, ID: alarm.From.UID, Name: callsign, Route: route}
	}
	switch {
	case alarm.Cancel:
		if a.Active {
			b.alertAudience(sayAllClear(callsign), from, "", now, now.Add(b.cfg.Retention))
		}
		a.Active, a.DoubtedAt = false, time.Time{}
	case a.Active && a.Kind == alarm.Kind && silence < alertSilence:
	case now.Sub(e.Time) > b.cfg.MaxAge && (a.DoubtedAt.IsZero() || now.Sub(a.DoubtedAt) < 2*time.Second):
		// It is history, unless it goes on repeating: then its sender's clock is wrong.
		a.DoubtedAt = earliest(a.DoubtedAt, now)
	default:
		raised := earliest(e.Time, now)
		if !a.DoubtedAt.IsZero() {
			raised = now
		}
		a.Active, a.Kind = true, alarm.Kind
		text := sayEmergency(callsign, takCallsign(alarm.Kind), alarm.Remarks, alarm.Point)
		b.alertAudience(text, from, "", raised, now.Add(b.cfg.Retention))
	}
}

// alertAudience puts text ahead of all else for every bridged chat, muted or not, but one.
func (b *Bridge) alertAudience(text string, from *destination, except ChatID, written, until time.Time) {
	chats := b.audience()
	if b.allowsChat(SelfChat) && !slices.Contains(chats, SelfChat) {
		chats = append(chats, SelfChat)
	}
	for _, chat := range chats {
		if chat != except {
			b.queueReply(&reply{
				Chat: chat, Class: classAlert, Urgent: true, To: from,
				Text: text, Bare: sayAlertGone(written), Written: written, Until: until,
			})
		}
	}
}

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

// raiseSOS alerts everyone, whatever is wrong with the message.
func (b *Bridge) raiseSOS(in *inbound, args string) outcome {
	p := in.person
	opts := b.cfg.Reading
	opts.Area, opts.Truncated = nil, in.Truncated
	reading := parse.Message(args, opts)
	s := &sos{Raised: in.Written, Text: shorten(args, maxSendBytes/2), At: p.Here, KeepUntil: in.keepUntil}
	if len(reading.Reports) > 0 {
		found := reading.Reports[0]
		s.At = &fix{At: position{found.Lat, found.Lon}, Accuracy: found.Accuracy, Written: in.Written}
		if len(reading.Reports) == 1 {
			s.Text = shorten(found.Label, maxSendBytes/2)
		}
	}
	p.SOS = s

	d := b.newDispatch(in, sosUID(p), inWords)
	d.Urgent, d.Subject = true, saySOS(s.point(), s.remarks(in.now))
	reading.UnknownTags = nil
	notes := readingNotes(reading, in.Truncated)
	if len(b.links) == 0 {
		notes = append(notes, sayNoLinks)
	}
	d.Notes = lines(notes...)
	b.sendSOS(p, in, d)
	if s.At == nil {
		// TAK draws an alert without a position at 0°, 0°, and shows its remarks only when asked.
		out := cot.Chat{
			MessageID: b.ids.uuid("chat", in.key), From: b.ownIdentity(), Room: cot.AllChat(),
			Text: sayEmergency(p.Callsign, sosKind, s.Text, s.point()), Sent: in.Written,
		}
		for _, part := range out.Split() {
			_ = b.postEvent(part.Event(in.now), b.links, parcel{Lane: laneEmergency, Until: in.keepUntil}, d)
		}
	}
	b.launch(d)
	text := sayEmergency(p.Callsign, sosKind, strings.TrimSuffix(s.remarks(in.now), sayNoPosition), s.point())
	b.alertAudience(text, b.wayTo(p), in.Chat.ID, in.Written, in.keepUntil)
	return outcomeEmergency
}

func (b *Bridge) wayTo(p *person) *destination {
	return &destination{Room: cot.RoomDirect, ID: p.UID, Name: p.Callsign}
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
	b.alertAudience(sayAllClear(p.Callsign), b.wayTo(p), in.Chat.ID, now, now.Add(bareLife))
	e := cot.Emergency{UID: sosUID(p), From: b.identityOf(p), Point: cot.At(0, 0), Cancel: true}.Event(now)
	_ = b.postEvent(e, b.links, parcel{Lane: laneEmergency, About: e.UID, Until: now.Add(retractionLife)}, d)
	b.publish(nil, "", func() *cot.Event { return e })
	b.launch(d)
	return outcomeEmergency
}
