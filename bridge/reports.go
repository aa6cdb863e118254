package bridge

import (
	"cmp"
	"slices"
	"time"

	"takbridge/cot"
	"takbridge/parse"
)

// A report is a message that made markers. Its key is that of the message as first sent.
type report struct {
	Chat    ChatID    `json:"chat"`
	Author  PersonID  `json:"author"`
	Written time.Time `json:"written"`
	Revised time.Time `json:"revised"` // the stamp of the version in force
	Deleted bool      `json:"deleted,omitempty"`
	Markers []placed  `json:"markers,omitempty"`
	// Made counts the uids made so far. The uid of a removed marker is never used again.
	Made       int       `json:"made,omitempty"`
	ShownUntil time.Time `json:"shownUntil,omitzero"` // when the last of its markers goes stale
	KeepUntil  time.Time `json:"keepUntil,omitzero"`  // when labels and positions go
	Until      time.Time `json:"until"`
}

func (r report) due() time.Time { return earliest(r.KeepUntil, r.Until) }

// A placed is a marker of a report. Once its content has gone, Label and At are empty.
type placed struct {
	UID   string    `json:"uid"`
	Type  string    `json:"type"`
	Keep  bool      `json:"keep,omitempty"`
	Label string    `json:"label,omitempty"`
	At    *position `json:"at,omitempty"`
}

type position struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
}

func (b *Bridge) expireReport(key string, r *report) {
	if reached(r.Until, time.Now()) {
		b.reports.delete(key)
		return
	}
	for i, m := range r.Markers {
		r.Markers[i] = placed{UID: m.UID, Type: m.Type, Keep: m.Keep}
	}
	r.KeepUntil = time.Time{}
	b.reports.put(key, r)
}

// placeInHistory fits a version among those that came out of order, and says whether a later edit
// or the deletion has overtaken it.
func (b *Bridge) placeInHistory(in *inbound) (overtaken bool) {
	if in.key != in.root && b.reports.get(in.key) != nil {
		// What overtook this edit could not be traced to the first version, so it takes that one's place.
		b.removeReport(in.root, nil)
		b.seen.put(in.root, &sighting{Root: in.key, Until: b.idsUntil(in.now)})
		b.seen.put(in.key, &sighting{Until: b.idsUntil(in.now)})
		return true
	}
	r := b.reports.get(in.root)
	if r == nil && in.key != in.root && b.seen.get(in.root) == nil {
		// The first version may still come, and must then find that it is out of date.
		b.reports.put(in.root, &report{Chat: in.Chat.ID, Author: in.From.ID, Written: in.Written, Revised: in.stamp, Until: b.idsUntil(in.now)})
	}
	return r != nil && (r.Deleted || in.key == in.root || in.stamp.Before(r.Revised))
}

func (b *Bridge) hasMarkers(key string) bool {
	r := b.reports.get(key)
	return r != nil && len(r.Markers) > 0
}

// plot makes the map show what the message says now, and nothing that it said before.
func (b *Bridge) plot(in *inbound, reading parse.Result) outcome {
	notes := readingNotes(reading, in.Truncated)
	r := b.reports.get(in.root)
	age := in.now.Sub(in.Written)
	if r != nil && reached(r.ShownUntil, in.now) {
		age = in.now.Sub(r.Written) // an edit does not make news of what has left the map
	}
	switch {
	case age > b.cfg.MaxAge && len(reading.Reports) > 0:
		reading.Reports, notes = nil, []string{sayTooOld(age)}
	case len(b.links) == 0 && len(reading.Reports) > 0:
		notes = append(notes, sayNoLinks)
	case in.stamp.Sub(in.now) > clockSlack && len(reading.Reports) > 0:
		notes = append(notes, sayClocksDiffer(in.stamp.Sub(in.now)))
	}
	if len(reading.Reports) == 0 && !b.hasMarkers(in.root) {
		if len(notes) == 0 {
			return outcomeIgnored
		}
		b.noteRefusal(in, lines(notes...))
		return b.refuse(in, lines(notes...))
	}
	if r == nil {
		r = &report{Chat: in.Chat.ID, Author: in.From.ID, Written: in.Written}
	}

	if in.Edits != "" && b.seen.get(in.root) == nil && r.Made == 0 {
		notes = append(notes, sayVersionMissed)
	}
	if in.Attachment && !in.Chat.Group {
		notes = append(notes, sayNoAttachments)
	}
	d := b.newDispatch(in, in.root, b.confirmation(in.Chat, emojiSent))
	d.Notes, d.Counts = lines(notes...), len(reading.Reports) > 0
	uids, dropped := matchMarkers(r.Markers, reading.Reports)
	r.Markers, r.Revised, r.KeepUntil = nil, in.stamp, in.keepUntil
	author := b.authorOf(in)
	var subject []string
	for i, found := range reading.Reports {
		isNew := uids[i] == ""
		if isNew {
			uids[i] = b.markerUID(in.root, r.Made)
			r.Made++
		}
		m := b.cfg.marker(found, uids[i], in.Text, author, r.Written)
		m.Edited = in.Edits != ""
		// If the first version has been forgotten, its markers may be on the map.
		b.sendMarker(in, m, isNew && b.seen.get(in.root) != nil, d)
		r.Markers = append(r.Markers, placed{UID: m.UID, Type: m.Type, Keep: m.Keep, Label: m.Label, At: &m.At})
		r.ShownUntil = latest(r.ShownUntil, in.now.Add(m.Lifetime))
		if staysOnMap(m.Type) {
			r.ShownUntil = in.now.Add(keptLifetime)
		}
		subject = append(subject, sayMarker(found, m.Lifetime))
		b.noteReport(in, author.Callsign, found, d)
	}
	for _, m := range dropped {
		b.retract(m, in.keepUntil, d)
		subject, d.Confirm = append(subject, sayRemoval(m.Label)), inWords // it may be a slip
	}
	// ATAK shows a marker for half as long again as its lifetime.
	r.Until = latest(b.idsUntil(in.now), r.ShownUntil.Add(r.ShownUntil.Sub(in.now)/2))
	b.reports.put(in.root, r)
	d.Subject = sayList(subject)
	b.launch(d)
	if in.Edits != "" {
		return outcomeEdited
	}
	return outcomePlotted
}

// matchMarkers finds, for each position of an edited report, the uid of the marker that it is:
// the one in the same place, else with the same label, else the next in order.
func matchMarkers(before []placed, after []parse.Report) (uids []string, dropped []placed) {
	uids, dropped = make([]string, len(after)), slices.Clone(before)
	samePlace := func(m placed, r parse.Report) bool { return m.At != nil && *m.At == position{r.Lat, r.Lon} }
	sameLabel := func(m placed, r parse.Report) bool { return m.Label == markerLabel(r.Label) }
	both := func(m placed, r parse.Report) bool { return samePlace(m, r) && sameLabel(m, r) }
	anyLeft := func(placed, parse.Report) bool { return true }
	for _, matches := range []func(placed, parse.Report) bool{both, samePlace, sameLabel, anyLeft} {
		for i, found := range after {
			// On ATAK no update makes a kept marker expire, so that takes a new one.
			j := slices.IndexFunc(dropped, func(m placed) bool { return matches(m, found) && (found.Keep || !m.Keep) })
			if uids[i] == "" && j >= 0 {
				uids[i] = dropped[j].UID
				dropped = slices.Delete(dropped, j, j+1)
			}
		}
	}
	return uids, dropped
}

// withdraw honours "delete for everyone".
func (b *Bridge) withdraw(in *inbound) outcome {
	if b.hasMarkers(in.root) {
		b.removeReport(in.root, in)
	} else {
		b.recallChat(in.root)
	}
	// The message, or an edit of it, may still come.
	r := cmp.Or(b.reports.get(in.root), &report{Chat: in.Chat.ID, Author: in.From.ID})
	r.Deleted, r.Until = true, b.idsUntil(in.now)
	b.reports.put(in.root, r)

	if in.was == wasSOS && in.person != nil && in.person.SOS != nil {
		b.notify(in.Chat.ID, "sos", saySOSStands)
	}
	if p := in.person; p != nil && p.Here != nil && p.Here.Message == in.root {
		b.setHere(p, nil)
	}
	return outcomeDeleted
}

// removeReport takes a report's markers off the map, and tells the asker, if any.
func (b *Bridge) removeReport(key string, asker *inbound) {
	r := b.reports.get(key)
	if r == nil {
		return
	}
	b.cancelDispatch(key)
	var d *dispatch
	if asker != nil && len(r.Markers) > 0 {
		d = b.newDispatch(asker, key, b.confirmation(asker.Chat, emojiSent))
		d.KeepUntil = earliest(d.KeepUntil, r.KeepUntil)
	}
	var subject []string
	for _, m := range r.Markers {
		b.retract(m, r.KeepUntil, d)
		subject = append(subject, sayRemoval(m.Label))
	}
	r.Markers, r.KeepUntil, r.Until = nil, time.Time{}, b.idsUntil(time.Now())
	b.reports.put(key, r)
	if d != nil {
		d.Subject = sayList(subject)
		b.launch(d)
	}
}

// reportsBy returns the keys of a person's reports that have markers, newest first.
// A group is shown only what was written in it.
func (b *Bridge) reportsBy(in *inbound) []string {
	var keys []string
	for key, r := range b.reports.rows {
		if r.Author == in.From.ID && len(r.Markers) > 0 && (!in.Chat.Group || r.Chat == in.Chat.ID) {
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, func(x, y string) int { return b.reports.get(y).Written.Compare(b.reports.get(x).Written) })
	return keys
}

// authorOf is who a marker says it is from.
func (b *Bridge) authorOf(in *inbound) cot.Identity {
	if in.person == nil {
		return cot.Identity{UID: b.uid, Callsign: b.nameFor(in.From)}
	}
	return cot.Identity{UID: b.speakerFor(in.person).UID, Callsign: in.person.Callsign}
}
