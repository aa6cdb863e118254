package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"takbridge/cot"
	"takbridge/internal/console"
	"takbridge/internal/feed"
	"takbridge/takclient/taktest"
)

const (
	allChatRooms   = "All Chat Rooms"
	bridgeCallsign = "SIGNAL"
	announceEvery  = 20 * time.Second
)

var otter = cot.Identity{UID: "ANDROID-demo-otter", Callsign: "OTTER", Team: "Cyan", Role: "Team Lead", Point: cot.At(48.5575, 39.8722)}

var answers = []string{"Copy that, loud and clear.", "Understood. Send me a position and I will go and look.", "Roger, standing by."}

var errLinkCut = errors.New("the TAK link is cut, so the device reaches nobody; switch it back on")

// A takUser is what the person with the TAK device knows and means to do.
type takUser struct {
	markers   map[string]string // labels, by uid
	alerts    map[string]string // the latest news of each, by uid
	receipts  []cot.Receipt     // still to be sent
	emergency bool

	// The user answers chat by themselves, one message at a time, until someone types for them.
	played   bool
	toAnswer *cot.Chat
	awaited  string // the id of an answer that has no receipt yet
	answered int
	woken    chan struct{}
}

func newTAKUser() takUser {
	return takUser{markers: map[string]string{}, alerts: map[string]string{}, woken: make(chan struct{}, 1)}
}

func (u *takUser) wake() {
	select {
	case u.woken <- struct{}{}:
	default:
	}
}

func (u *takUser) hear(chat cot.Chat) {
	if chat.Room.Kind == cot.RoomDirect {
		u.receipts = append(u.receipts, cot.Receipt{Kind: cot.ReceiptDelivered, MessageID: chat.MessageID, From: otter, To: chat.From})
	}
	if !u.played && chat.From.Callsign != bridgeCallsign {
		u.toAnswer = &chat
	}
	u.wake()
}

func (u *takUser) acknowledged(messageID string) {
	if messageID == u.awaited {
		u.awaited = ""
		u.wake()
	}
}

func (u *takUser) isAnswering() bool { return u.toAnswer != nil || u.awaited != "" }

// nextAnswer returns what to say now, if anything.
func (u *takUser) nextAnswer() (cot.Chat, bool) {
	if u.toAnswer == nil || u.awaited != "" {
		return cot.Chat{}, false
	}
	answer := taktest.DirectChat(otter, u.toAnswer.From, answers[u.answered%len(answers)])
	u.toAnswer, u.awaited = nil, answer.MessageID
	u.answered++
	return answer, true
}

// introduce returns once the bridge hears Signal, allows the first phone, and knows the TAK user.
func (d *demo) introduce(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errStuck)
	defer cancel()
	first := phones[0].person
	if err := d.app.Bridge.Admit(ctx, first.UUID, first.Name, false); err != nil {
		return err
	}
	contact, err := d.device.WaitContact(ctx, bridgeCallsign)
	if err != nil {
		return err
	}
	d.bridgeAddr = contact.Address
	if err := d.announce(ctx); err != nil {
		return err
	}
	return await(ctx, func() bool {
		known := slices.ContainsFunc(d.app.Feed.Current(), func(e feed.Entry) bool { return e.Event.UID == otter.UID })
		return known && len(d.app.Status().Blockers()) == 0
	})
}

// playTAKUser acknowledges and answers chat, and keeps the user on the map.
func (d *demo) playTAKUser(ctx context.Context) error {
	tick := time.Tick(announceEvery)
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
			d.device.Clear() // or a demo that serves for days would grow
		case <-d.user.woken:
		}
		if d.isLinkCut() {
			continue
		}
		if err := d.takeTurn(ctx); err != nil && ctx.Err() == nil {
			return fmt.Errorf("the TAK device could not reach the bridge: %w", err)
		}
	}
}

func (d *demo) takeTurn(ctx context.Context) error {
	d.mu.Lock()
	receipts := d.user.receipts
	d.user.receipts = nil
	answer, due := d.user.nextAnswer()
	d.mu.Unlock()
	for _, receipt := range receipts {
		if err := d.device.Send(ctx, d.bridgeAddr, receipt.Event(time.Now())); err != nil {
			return err
		}
	}
	if due {
		return d.say(ctx, answer)
	}
	return d.announce(ctx)
}

func (d *demo) announce(ctx context.Context) error {
	return d.device.Send(ctx, d.bridgeAddr, d.device.Presence())
}

func (d *demo) isLinkCut() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.linkCut
}

// tellAndSend tells first, so that nothing is printed before its cause.
func (d *demo) tellAndSend(ctx context.Context, title, text string, e *cot.Event) error {
	d.mu.Lock()
	d.transcript.show(devicePane, console.DemoLine{Sent: true, Title: title, Text: text})
	d.transcript.print(otter.Callsign+" sends", title+": "+text)
	d.mu.Unlock()
	return d.device.Send(ctx, d.bridgeAddr, e)
}

func (d *demo) say(ctx context.Context, chat cot.Chat) error {
	return d.tellAndSend(ctx, "To "+chat.Room.Name, chat.Text, chat.Event(chat.Sent))
}

// people returns the Signal users whom the device lists as contacts.
func (d *demo) people() []taktest.Contact {
	return slices.DeleteFunc(d.device.Contacts(), func(c taktest.Contact) bool { return c.Callsign == bridgeCallsign })
}

// Chat implements [console.Demo].
func (d *demo) Chat(ctx context.Context, room, text string) error {
	if err := checkMessage(text); err != nil {
		return err
	}
	if d.isLinkCut() {
		return errLinkCut
	}
	chat, people := taktest.AllChat(otter, text), d.people()
	if i := slices.IndexFunc(people, func(c taktest.Contact) bool { return c.Callsign == room }); i >= 0 {
		chat = taktest.DirectChat(otter, people[i].Identity, text)
	} else if room != allChatRooms {
		return fmt.Errorf("%q is no longer a contact", room)
	}
	d.mu.Lock()
	d.user.played = true
	d.mu.Unlock()
	return d.say(ctx, chat)
}

// SetEmergency implements [console.Demo].
func (d *demo) SetEmergency(ctx context.Context, on bool) error {
	if d.isLinkCut() {
		return errLinkCut
	}
	d.mu.Lock()
	d.user.emergency = on
	d.mu.Unlock()
	alert := cot.Emergency{From: otter, Kind: "911 Alert", Point: otter.Point, Cancel: !on}
	return d.tellAndSend(ctx, "Emergency", describeAlert(alert), alert.Event(time.Now()))
}
