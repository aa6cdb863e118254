package taknet

import (
	"context"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"takbridge/cot"
	"takbridge/takclient"
)

const (
	presenceInterval = 30 * time.Second
	// datagramGap keeps a round of 200 contacts from overflowing a device's receive buffer.
	datagramGap = 2 * time.Millisecond
)

// A beacon keeps the contacts announced by datagram, to one device or to the mesh.
type beacon struct {
	// endpoint says where replies go. While it is "", nobody is announced: replies would vanish.
	endpoint func() string
	transmit func(context.Context, *cot.Event) error
	wake     chan struct{}

	mu       sync.Mutex
	contacts []cot.Identity
	outdated bool // everyone must be announced again
}

func newBeacon(endpoint func() string, transmit func(context.Context, *cot.Event) error) *beacon {
	return &beacon{endpoint: endpoint, transmit: transmit, wake: make(chan struct{}, 1)}
}

func (b *beacon) announce(contacts []cot.Identity) { b.change(func() { b.contacts = contacts }) }

// repeat announces everyone again at once.
func (b *beacon) repeat() { b.change(func() { b.outdated = true }) }

func (b *beacon) change(edit func()) {
	b.mu.Lock()
	edit()
	b.mu.Unlock()
	select {
	case b.wake <- struct{}{}:
	default:
	}
}

func (b *beacon) run(ctx context.Context) {
	ticker := time.NewTicker(presenceInterval)
	defer ticker.Stop()
	announced := map[string]cot.Identity{}
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			b.repeat()
		case <-b.wake:
			announced = b.round(ctx, announced)
		}
	}
}

// round sends what has changed since the last round, and returns who is now announced.
// A lost datagram is made good by the next full round, or by the contact going stale.
func (b *beacon) round(ctx context.Context, before map[string]cot.Identity) map[string]cot.Identity {
	b.mu.Lock()
	contacts, everyone := b.contacts, b.outdated
	b.outdated = false
	b.mu.Unlock()
	endpoint := b.endpoint()
	if endpoint == "" {
		return before
	}
	send := func(e *cot.Event) {
		if ctx.Err() == nil {
			_ = b.transmit(ctx, e)
			sleep(ctx, datagramGap)
		}
	}
	now, gone := make(map[string]cot.Identity, len(contacts)), maps.Clone(before)
	for _, who := range contacts {
		now[who.UID] = who
		delete(gone, who.UID)
	}
	for uid := range gone { // first, since a newcomer may bear the same callsign
		send(farewell(uid))
	}
	for _, who := range contacts {
		if everyone || before[who.UID] != who {
			send(cot.NewPresence(who, endpoint, time.Now()))
		}
	}
	return now
}

// introduce announces the author of e, if it is chat from one of our contacts, just ahead of it.
// Otherwise a peer, or a device that has restarted, could neither acknowledge nor answer it.
func (n *Network) introduce(ctx context.Context, to takclient.Device, e *cot.Event) (chat cot.Chat, introduced bool) {
	chat, ok := e.Chat()
	if !ok {
		return chat, false
	}
	n.mu.RLock()
	contacts := n.contacts
	n.mu.RUnlock()
	i := slices.IndexFunc(contacts, func(who cot.Identity) bool { return who.UID == chat.From.UID })
	endpoint := n.listener.endpoint(netip.Addr{})
	return chat, i >= 0 && endpoint != "" && to.SendDatagram(ctx, cot.NewPresence(contacts[i], endpoint, time.Now())) == nil
}

// farewell takes a contact off the map and out of the contact list.
func farewell(uid string) *cot.Event {
	return cot.NewDelete(uuid.NewString(), uid, "a-f-G-U-C", time.Now())
}
