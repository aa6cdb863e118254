package bridge

import (
	"slices"
	"strings"
	"time"
	"unicode"

	"takbridge/cot"
)

const markersListed = 10

// A command is a message that starts with a slash and a word.
type command struct {
	name string // in lower case
	args string
}

func readCommand(text string) (command, bool) {
	unseen := func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }
	rest, slashed := strings.CutPrefix(strings.TrimFunc(text, unseen), "/")
	end := strings.IndexFunc(rest+" ", func(r rune) bool { return !unicode.IsLetter(r) })
	// Two slashes, or a path, are text.
	if !slashed || end == 0 || strings.HasPrefix(rest[end:], "/") {
		return command{}, false
	}
	return command{strings.ToLower(rest[:end]), strings.TrimFunc(strings.TrimLeft(rest[end:], ":,!"), unseen)}, true
}

type commandHandler func(b *Bridge, in *inbound, args string) outcome

// handler returns nil for an unknown command. Guests may use only those about their own markers.
func (c command) handler() (run commandHandler, forGuests bool) {
	switch c.name {
	case "help":
		return (*Bridge).help, true
	case "markers":
		return (*Bridge).listMarkers, true
	case "undo":
		return (*Bridge).undo, true
	case "status":
		run = (*Bridge).status
	case "who":
		run = (*Bridge).who
	case "where":
		run = (*Bridge).where
	case "here":
		run = (*Bridge).here
	case "callsign":
		run = (*Bridge).callsign
	case "mute":
		run = func(b *Bridge, in *inbound, _ string) outcome { return b.setMuted(in, true) }
	case "unmute":
		run = func(b *Bridge, in *inbound, _ string) outcome { return b.setMuted(in, false) }
	case "to":
		run = (*Bridge).to
	case "all":
		run = (*Bridge).all
	case "sos":
		run = (*Bridge).sos
	}
	return run, false
}

func (c command) known() bool {
	run, _ := c.handler()
	return run != nil
}

func (b *Bridge) runCommand(in *inbound, cmd command) outcome {
	if b.hasMarkers(in.root) {
		b.removeReport(in.root, nil) // an edit has made the report a command
	}
	run, forGuests := cmd.handler()
	switch {
	case run == nil:
		// It may be a mistyped /to.
		return b.ask(in, sayUnknownCommand(cmd.name))
	case in.person == nil && !forGuests:
		return b.refuse(in, sayMarkersOnly)
	default:
		return run(b, in, cmd.args)
	}
}

func (b *Bridge) done(in *inbound, text string) outcome {
	in.to = nil
	b.answer(in, text)
	return outcomeCommand
}

func (b *Bridge) help(in *inbound, _ string) outcome {
	return b.done(in, sayHelp(in.guest, b.cfg))
}

func (b *Bridge) status(in *inbound, _ string) outcome {
	queues, up, waiting := b.linkQueues(), 0, 0
	for _, route := range b.links {
		waiting = max(waiting, queues[route].Depth)
		if b.ports.Network.Up(route) {
			up++
		}
	}
	return b.done(in, sayStatus(in.person, up, len(b.links), waiting, b.isMuted(in.Chat.ID)))
}

func (b *Bridge) who(in *inbound, _ string) outcome {
	var onTAK, here []string
	for _, a := range b.addressBook() {
		switch {
		case a.online && a.ours:
			here = append(here, a.callsign)
		case a.online:
			onTAK = append(onTAK, a.callsign)
		}
	}
	slices.Sort(onTAK)
	slices.Sort(here)
	return b.done(in, sayWho(onTAK, here))
}

func (b *Bridge) where(in *inbound, args string) outcome {
	if !b.cfg.SharePositions {
		return b.refuse(in, sayPositionsPrivate)
	}
	if args == "" {
		return b.refuse(in, sayWhereUsage)
	}
	book := b.addressBook()
	found := slices.DeleteFunc(findAddressees(args, book), func(a addressee) bool { return a.text != "" })
	if len(found) == 0 {
		return b.refuse(in, sayUnknownCallsign(nearestCallsigns(args, book)))
	}
	var answers []string
	for _, a := range found {
		var point cot.Point
		var at time.Time
		if u := b.takUsers.get(a.uid); u != nil {
			point, at = u.point, u.pointAt
		} else if p := b.findPerson(func(p *person) bool { return p.UID == a.uid }); p.Here != nil {
			point, at = p.Here.point(), p.Here.Written
		}
		answers = append(answers, sayWhere(a.callsign, point, in.now.Sub(at)))
	}
	return b.done(in, lines(answers...))
}

func (b *Bridge) here(in *inbound, args string) outcome {
	p, reading := in.person, b.read(args, in.Truncated)
	switch {
	case strings.EqualFold(args, "off"):
		b.setHere(p, nil)
		return b.done(in, sayHereOff)
	case len(reading.Problems) > 0:
		return b.refuse(in, commandNotes("/here", reading.Problems))
	case len(reading.Reports) != 1:
		return b.refuse(in, sayHereUsage)
	case b.tooOld(in):
		return b.refuse(in, sayTooOld(in.now.Sub(in.Written)))
	case p.Here != nil && in.stamp.Before(p.Here.Stamp):
		return outcomeRepeat
	}
	here := newFix(in, reading.Reports[0])
	here.Shown = p.Contact
	b.setHere(p, here)
	if p.SOS != nil {
		p.SOS.At, p.SOS.KeepUntil = here, earliest(p.SOS.KeepUntil, in.keepUntil)
		b.announceSOS(in, "")
	}
	return b.done(in, sayHere(p, min(b.cfg.MaxAge, in.keepUntil.Sub(in.now))))
}

func (b *Bridge) setHere(p *person, here *fix) {
	p.Here = here
	b.savePerson(p)
	b.announce()
}

func (b *Bridge) callsign(in *inbound, args string) outcome {
	p, name := in.person, cleanName(args)
	switch {
	case args == "":
		return b.done(in, sayCallsignIs(p.Callsign))
	case name == "" || name != oneLine(args):
		return b.refuse(in, sayBadCallsign)
	case b.freeCallsign(name, p) != name:
		return b.refuse(in, sayCallsignTaken(name, p.Callsign))
	}
	p.Callsign, p.Chosen = name, true
	b.savePerson(p)
	b.announce()
	return b.done(in, sayCallsignNow(name))
}

func (b *Bridge) listMarkers(in *inbound, _ string) outcome {
	var listed []string
	total := 0
	for _, key := range b.reportsBy(in) {
		r := b.reports.get(key)
		for _, m := range r.Markers {
			if total++; total <= markersListed {
				listed = append(listed, sayListedMarker(m, in.now.Sub(r.Written)))
				in.keepUntil = earliest(in.keepUntil, r.KeepUntil)
			}
		}
	}
	return b.done(in, sayMarkers(listed, total))
}

func (b *Bridge) undo(in *inbound, args string) outcome {
	if args != "" {
		return b.refuse(in, sayUndoUsage)
	}
	keys := b.reportsBy(in)
	// An /undo that was held up on its way must not remove what was reported after it.
	keys = slices.DeleteFunc(keys, func(key string) bool { return in.stamp.Before(b.reports.get(key).Revised) })
	if len(keys) == 0 {
		return b.refuse(in, sayNothingToUndo)
	}
	b.removeReport(keys[0], in)
	b.remember(in, func(s *sighting) { s.Was = wasUndone })
	b.seen.put(keys[0], &sighting{Was: wasUndone, Until: b.idsUntil(in.now)})
	return outcomeDeleted
}

func (b *Bridge) setMuted(in *inbound, muted bool) outcome {
	if c := b.chats.get(string(in.Chat.ID)); c != nil {
		c.Muted = muted
		b.chats.put(string(in.Chat.ID), c)
	}
	if !muted {
		return b.done(in, sayUnmuted)
	}
	for _, r := range b.replies.rows {
		if r.Chat == in.Chat.ID && r.Class == classRelay && !r.Addressed {
			b.dropReply(r)
		}
	}
	return b.done(in, sayMuted)
}

func (b *Bridge) to(in *inbound, args string) outcome {
	book := b.addressBook()
	found := findAddressees(args, book)
	switch {
	case b.cfg.Relay == RelayOff:
		return b.ask(in, sayChatOff)
	case args == "" || len(found) == 1 && found[0].text == "":
		return b.ask(in, sayToUsage)
	case len(found) == 0:
		others := slices.DeleteFunc(book, func(a address) bool { return a.uid == in.person.UID })
		return b.ask(in, sayUnknownCallsign(nearestCallsigns(args, others)))
	case len(found) > 1:
		return b.ask(in, sayWhichCallsign(found[0].callsign, found[len(found)-1].callsign))
	}
	return b.sendChat(in, destination{Room: cot.RoomDirect, ID: found[0].uid, Name: found[0].callsign}, found[0].text)
}

func (b *Bridge) all(in *inbound, args string) outcome {
	if args == "" {
		return b.refuse(in, sayAllUsage)
	}
	return b.sendChat(in, everyone(), args)
}
