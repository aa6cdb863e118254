package bridge_test

import (
	"context"
	"errors"
	"maps"
	"time"

	"takbridge/bridge"
	"takbridge/cot"
)

func (w *world) Call(_ context.Context, _ string, m bridge.TriggerMessage) error {
	w.set(func() { w.calls = append(w.calls, m) })
	return nil
}

type messenger struct{ *world }

func (m messenger) record(s send) (id bridge.MessageID, err error) {
	s.id = bridge.MessageID(m.newID())
	if len(s.text) > 2000 {
		m.t.Errorf("a send of %d bytes", len(s.text))
	}
	m.set(func() {
		if m.sendErr != nil {
			err = m.sendErr(s.chat)
		}
		if err == nil {
			m.sends = append(m.sends, s)
		}
	})
	return s.id, err
}

func (m messenger) Send(_ context.Context, to bridge.ChatID, text string, _ *bridge.MessageRef) (bridge.MessageID, error) {
	return m.record(send{chat: to, text: text})
}

func (m messenger) React(_ context.Context, in bridge.ChatID, _ bridge.MessageRef, emoji string) error {
	_, err := m.record(send{chat: in, emoji: emoji})
	return err
}

func (w *world) failSends(retry bridge.Retry) {
	w.set(func() {
		w.sendErr = func(bridge.ChatID) error { return &bridge.SendError{Retry: retry, Err: errors.New("no")} }
	})
}

func (w *world) mendSends() { w.set(func() { w.sendErr = nil }) }

type network struct{ *world }

func (n network) Links() []string                  { return n.links }
func (n network) Announce(contacts []cot.Identity) { n.set(func() { n.contacts = contacts }) }

func (n network) Up(link string) (up bool) {
	n.set(func() { up = !n.down[link] })
	return up
}

func (n network) Send(_ context.Context, route, from string, e *cot.Event, settled func(error)) error {
	if xml, err := e.XML(); err != nil || len(xml) > cot.MaxSendSize {
		n.t.Errorf("an event of %d bytes: %v", len(xml), err)
	}
	if !n.Up(route) {
		return errors.New("refused")
	}
	held := false
	n.set(func() {
		n.events = append(n.events, sentEvent{route, from, e})
		if _, held = n.unsettled[route]; held {
			n.unsettled[route] = append(n.unsettled[route], settled)
		}
	})
	if !held {
		settled(nil)
	}
	return nil
}

// drop breaks the links that were settling nothing.
func (w *world) drop() {
	var lost map[string][]func(error)
	w.set(func() { lost = maps.Clone(w.unsettled); clear(w.unsettled) })
	for _, callbacks := range lost {
		for _, settled := range callbacks {
			settled(errors.New("dropped"))
		}
	}
	w.pass(5 * time.Second)
}

type disk struct{ *world }

func (d disk) Load(table string, each func(string, []byte) error) error {
	return d.store.Load(table, each)
}

func (d disk) Scrub() error { return nil }

func (d disk) Commit(changes []bridge.Change) (err error) {
	d.set(func() {
		if err = d.diskErr; err == nil {
			err = d.store.Commit(changes)
		}
	})
	return err
}

// oneLink leaves only link a.
func (w *world) oneLink() {
	w.links = []string{"a"}
	w.SetLinks(w.links)
}
