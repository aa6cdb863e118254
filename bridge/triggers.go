package bridge

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"takbridge/cot"
)

// triggerWindow is how long after a message was written it may still set something off.
const triggerWindow = 5 * time.Minute

// A call is a trigger's request, waiting in a lane of its own.
type call struct {
	Target  string         `json:"target"` // a digest of the URL, which may hold a secret
	Message TriggerMessage `json:"message"`
}

func (t Trigger) target() string { return fmt.Sprintf("%x", sha256.Sum256([]byte(t.URL))) }

func (t Trigger) matches(c cot.Chat) bool {
	said := strings.TrimFunc(oneLine(c.Text), func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(".!", r) })
	inRoom := t.Room == "" || strings.EqualFold(t.Room, c.Room.Name) || t.Room == c.Room.ID
	isWord := strings.EqualFold(said, oneLine(t.Word)) || strings.EqualFold(oneLine(c.Text), oneLine(t.Word))
	return isWord && inRoom && (len(t.From) == 0 || slices.Contains(t.From, c.From.UID))
}

func (b *Bridge) fireTriggers(key string, e *cot.Event, c cot.Chat, rememberUntil time.Time) {
	now := time.Now()
	if now.Sub(c.Sent) > triggerWindow || reached(e.Stale, now) {
		return
	}
	for i, t := range b.cfg.Triggers {
		rule := b.ids.key("trigger", t.Word, t.Room, strings.Join(t.From, ","), t.URL, string(t.Notify))
		if !t.matches(c) || !b.firstSight(b.ids.key(rule, key), rememberUntil) || !b.firstSight(rule, now.Add(t.Cooldown)) {
			continue
		}
		name, room := "trigger "+strconv.Itoa(i+1), takCallsign(c.Room.Name)
		b.log.Info("a trigger fired", "rule", i+1)
		if t.URL == "" {
			b.queueReply(&reply{
				Chat: t.Notify, Class: classAnswer, To: &destination{Unclear: true},
				Text: sayTriggered(room, c.From.Callsign, c.Text), Until: now.Add(min(b.cfg.MaxAge, b.cfg.Retention)),
			})
			continue
		}
		m := TriggerMessage{
			ID: c.MessageID, Word: t.Word, Room: room,
			SenderUID: c.From.UID, Callsign: c.From.Callsign, Text: c.Text, Sent: c.Sent.UTC(),
		}
		b.post(&parcel{Route: name, Until: now.Add(min(triggerWindow, b.cfg.Retention)), Call: &call{t.target(), m}}, nil)
	}
}

func (b *Bridge) call(ctx context.Context, c *call) error {
	i := slices.IndexFunc(b.cfg.Triggers, func(t Trigger) bool { return t.target() == c.Target })
	if i < 0 {
		return unsendable{errors.New("its rule has been removed")}
	}
	// A crash after the call must not make its message new again.
	if err := b.Sync(ctx); err != nil {
		return err
	}
	err := b.ports.Caller.Call(ctx, b.cfg.Triggers[i].URL, c.Message)
	if err != nil && ctx.Err() == nil {
		b.log.Warn("a trigger's call failed", "err", err)
	}
	return err
}
