package bridge

import (
	"slices"
	"time"

	"takbridge/cot"
)

const (
	// alertSilence is the pause in an emergency's repeats after which it counts as a new one,
	// since its all-clear may have been missed.
	alertSilence = 15 * time.Minute
	geofenceType = "b-a-g"
)

// An alert is the state of one emergency uid on the TAK side.
type alert struct {
	Kind   string `json:"kind,omitempty"`
	Active bool   `json:"active,omitempty"`
	// Automatic alerts, those of a geofence, can be many. They queue like chat, behind a person's call.
	Automatic bool `json:"automatic,omitempty"`
	// These are the events' own times, by which replays are known. A server may stamp its repeats
	// by its own clock, so the time of a repeat says nothing about that of a cancel.
	Raised    time.Time `json:"raised,omitzero"`
	Latest    time.Time `json:"latest,omitzero"`
	Cancelled time.Time `json:"cancelled,omitzero"`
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
	a.forgetTheFuture(e.Time, now)
	if a.isReplay(e.Time, alarm.Cancel) {
		return
	}
	a.Until = now.Add(max(b.cfg.MaxAge, contactIdle))
	defer b.alerts.put(key, a)

	callsign := b.callsignOf(alarm.From)
	news := reply{Class: classAlert, Urgent: true, Written: now, Until: now.Add(b.cfg.Retention)}
	if alarm.From.UID != "" {
		news.To = &destination{Room: cot.RoomDirect, ID: alarm.From.UID, Name: callsign, Route: route}
	}
	if !alarm.Cancel {
		a.Automatic = cot.TypeWithin(e.Type, geofenceType)
	}
	if a.Automatic {
		news.Class, news.Urgent, news.To = classRelay, false, &destination{Unclear: true}
	}
	if alarm.Cancel {
		if news.Text = sayAllClear(callsign); a.Active {
			b.alertAudience(news, "")
		}
		a.Active, a.Cancelled, a.DoubtedAt = false, e.Time, time.Time{}
		return
	}

	silence := e.Time.Sub(a.Latest)
	a.Latest = e.Time
	switch {
	case a.Active && a.Kind == alarm.Kind && silence < alertSilence:
	case now.Sub(e.Time) > b.cfg.MaxAge && (a.DoubtedAt.IsZero() || now.Sub(a.DoubtedAt) < 2*time.Second):
		// It is history, unless it goes on repeating: then its sender's clock is wrong.
		a.DoubtedAt = earliest(a.DoubtedAt, now)
	default:
		if a.DoubtedAt.IsZero() {
			news.Written = earliest(e.Time, now)
		}
		news.Text = sayEmergency(callsign, takCallsign(alarm.Kind), alarm.Remarks, alarm.Point)
		// With nobody to tell, a repeat tries again.
		a.Active, a.Kind, a.Raised = b.alertAudience(news, ""), alarm.Kind, e.Time
	}
}

// forgetTheFuture keeps times from a clock that was ahead from making later events look like replays.
func (a *alert) forgetTheFuture(at, now time.Time) {
	future := now.Add(time.Minute)
	for _, t := range []*time.Time{&a.Raised, &a.Latest, &a.Cancelled} {
		if t.After(future) && !at.After(future) {
			*t = at.Add(-time.Millisecond)
		}
	}
}

func (a *alert) isReplay(at time.Time, cancel bool) bool {
	if cancel {
		return !at.After(a.Cancelled) || at.Before(a.Raised.Add(-time.Minute))
	}
	return !at.After(a.Latest) || at.Before(a.Cancelled) && !a.Active
}

// alertAudience gives news to every bridged chat, muted or not, but one.
func (b *Bridge) alertAudience(news reply, except ChatID) (anyone bool) {
	chats := b.audience()
	if b.allowsChat(SelfChat) && !slices.Contains(chats, SelfChat) {
		chats = append(chats, SelfChat)
	}
	for _, chat := range chats {
		if r := news; chat != except {
			r.Chat, r.Bare = chat, sayAlertGone(r.Written)
			b.queueReply(&r)
		}
	}
	return len(chats) > 0
}
