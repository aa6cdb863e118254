package bridge

import (
	"slices"
	"time"

	"takbridge/cot"
)

// A vanishingEvent came from a disappearing message.
type vanishingEvent struct {
	uid string
	at  time.Time
}

// publish shows an event to the OnEvent hook, building it only once the lock is released.
// The message that it came from may be nil.
func (b *Bridge) publish(from *inbound, uid string, event func() *cot.Event) {
	if b.ports.OnEvent == nil {
		return
	}
	b.hookCalls = append(b.hookCalls, func() { b.ports.OnEvent(event()) })
	if from != nil && from.Timer > 0 {
		b.vanishing = append(b.vanishing, vanishingEvent{uid, from.keepUntil})
	}
}

func (b *Bridge) forgetVanished(now time.Time) {
	b.vanishing = slices.DeleteFunc(b.vanishing, func(v vanishingEvent) bool {
		if reached(v.at, now) {
			b.forget(v.uid)
		}
		return reached(v.at, now)
	})
	b.recent = slices.DeleteFunc(b.recent, func(r *recentReport) bool { return reached(r.keepUntil, now) })
}

func (b *Bridge) forget(uid string) {
	if b.ports.OnForget != nil {
		b.hookCalls = append(b.hookCalls, func() { b.ports.OnForget(uid) })
	}
}

// publishPositions shows the OnEvent hook the contacts that have a position, and those that lost it.
func (b *Bridge) publishPositions(contacts []cot.Identity) {
	now := time.Now()
	shown := map[string]bool{}
	for _, who := range contacts {
		if who.Point.Known() {
			shown[who.UID] = true
			b.publish(nil, "", func() *cot.Event { return cot.NewPresence(who, cot.StreamEndpoint, now) })
		}
	}
	for uid := range b.shown {
		if !shown[uid] {
			b.forget(uid)
		}
	}
	b.shown, b.showAgainAt = shown, time.Time{}
	if len(shown) > 0 {
		b.showAgainAt = now.Add(time.Minute)
	}
}
