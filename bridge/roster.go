package bridge

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"
)

// A Roster is who may speak, and who tried and may not.
type Roster struct {
	Allowed    []RosterEntry // by name
	TurnedAway []RosterEntry // the latest first; a bounded list that is never stored
}

// A RosterEntry is a person or group in a [Roster].
type RosterEntry struct {
	ID       string
	Name     string
	Callsign string
	Group    bool
	Fixed    bool // allowed by Config.Allow, so it cannot be dismissed
	ViaGroup bool // allowed only as a member of a group
	LastSeen time.Time
}

// Roster returns who is allowed and who was turned away.
func (b *Bridge) Roster() (r Roster) {
	b.update(func() {
		r.Allowed = b.allowedEntries()
		for _, e := range slices.Backward(b.turnedAway) {
			if !b.allowsChat(ChatID(e.ID)) {
				r.TurnedAway = append(r.TurnedAway, e)
			}
		}
	})
	return r
}

func (b *Bridge) allowedEntries() []RosterEntry {
	entries := map[string]RosterEntry{}
	for id, g := range b.grants.rows {
		entries[id] = RosterEntry{ID: id, Name: g.Name, Group: g.Group}
	}
	for id := range b.listed {
		entries[id] = RosterEntry{ID: id, Name: entries[id].Name, Fixed: true, Group: slices.Contains(b.cfg.Allow.Groups, ChatID(id))}
	}
	if b.cfg.Allow.Anyone {
		entries["*"] = RosterEntry{ID: "*", Name: "Anyone (markers only)", Fixed: true}
	}
	for id, e := range entries {
		if c := b.chats.get(id); c != nil {
			e.Name, e.LastSeen = cmp.Or(c.Name, e.Name), c.Active
			entries[id] = e
		}
	}
	for _, p := range b.people.rows {
		known := false
		for _, id := range []string{string(p.directChat()), string(p.ID), p.Alias} {
			if e, listed := entries[id]; listed {
				e.Name, e.Callsign, e.LastSeen = cmp.Or(p.Name, e.Name), p.Callsign, p.LastSeen
				entries[id], known = e, true
			}
		}
		if id := string(p.directChat()); !known {
			entries[id] = RosterEntry{ID: id, Name: p.Name, Callsign: p.Callsign, ViaGroup: true, LastSeen: p.LastSeen}
		}
	}
	list := make([]RosterEntry, 0, len(entries))
	for _, e := range entries {
		list = append(list, e)
	}
	slices.SortFunc(list, func(x, y RosterEntry) int { return cmp.Or(cmp.Compare(x.Name, y.Name), cmp.Compare(x.ID, y.ID)) })
	return list
}

// Admit allows a person or group from now on, beside Config.Allow. It returns once that is on disk.
func (b *Bridge) Admit(ctx context.Context, id, name string, group bool) error {
	if id == "" {
		return errors.New("no id was given")
	}
	b.update(func() { b.grants.put(id, &grant{Name: name, Group: group}) })
	return b.Sync(ctx)
}

// Dismiss undoes [Bridge.Admit]. It returns once that is on disk.
func (b *Bridge) Dismiss(ctx context.Context, id string) (err error) {
	b.update(func() {
		switch {
		case b.listed[id]:
			err = errors.New("this one is allowed by SIGNAL_ALLOW: take it out there, and restart")
		case b.grants.get(id) == nil:
			err = errors.New("this one was not allowed here; a member of an allowed group must leave that group")
		default:
			b.grants.delete(id)
			b.reviewAccess()
		}
	})
	if err != nil {
		return err
	}
	return b.Sync(ctx)
}
