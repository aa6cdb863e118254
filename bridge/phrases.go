package bridge

// Every sentence that a Signal or TAK user reads is in this file.
// Keep them short enough to read on a phone with gloves on. "Sent" means written to a TAK link;
// "delivered" is said only on a receipt.

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"takbridge/cot"
	"takbridge/internal/geo"
	"takbridge/parse"
)

// lateAfter is the age from which a marker or a message shows it.
const lateAfter = time.Minute

const (
	emojiSent     = "👍"
	emojiQueued   = "⏳"
	emojiEveryone = "📣"
)

// Reports and their fate.
const (
	sayNoLinks       = "The bridge has no TAK link yet. Tell its operator."
	sayTruncated     = "Your message was too long and arrived cut short. Send the rest again."
	sayTooFast       = "Too many messages at once: this one and some before it were not read. Wait a minute, then resend those that got no answer."
	sayQueueFull     = "Too much is waiting for TAK: this message and some before it were not taken. Use another way, and tell the operator."
	sayCannotSave    = "The bridge cannot save to its disk, so it cannot confirm your messages. Use another way if it matters, and tell the operator."
	sayPerhapsLost   = "A TAK link broke as your earlier messages went out, and stayed down. They may not have arrived."
	sayNothingToUndo = "You have no marker to remove."
	sayUndone        = "That was undone, so editing it does nothing. Send a new message."
	sayWithdrawn     = "Done, before it reached TAK"
	sayVersionMissed = "I missed the version that you edited. If an older one made a marker, that may still show: see /markers."
	sayRemoved       = "removed"
)

func sayVerdict(p progress, sent, links int) string {
	switch {
	case p == progressQueued:
		return "Queued until TAK is reachable"
	case p == progressPartly:
		return fmt.Sprintf("Sent to %d of %d TAK links, queued for the rest", sent, links)
	case sent == 0:
		return "FAILED, it did not reach TAK"
	case sent < links:
		return fmt.Sprintf("Reached only %d of %d TAK links; the rest FAILED", sent, links)
	default:
		return "Sent"
	}
}

func sayAnswer(verdict, subject, notes string) string {
	if strings.HasPrefix(subject, "1) ") {
		return lines(verdict+":", subject, notes)
	}
	return lines(verdict+": "+subject, notes)
}

func sayList(items []string) string {
	if len(items) == 1 {
		return items[0]
	}
	numbered := make([]string, len(items))
	for i, item := range items {
		numbered[i] = fmt.Sprintf("%d) %s", i+1, item)
	}
	return strings.Join(numbered, "\n")
}

func sayMarker(r parse.Report, lifetime time.Duration) string {
	lasts := sayDuration(lifetime)
	if r.Keep || staysOnMap(r.Type) {
		lasts = "kept until deleted"
	}
	what := strings.TrimSpace(shorten(r.Label, 80) + " (" + parse.Describe(r.Type) + ", " + lasts + ")")
	return what + "\n" + sayPosition(r.Lat, r.Lon)
}

func sayPosition(lat, lon float64) string {
	return fmt.Sprintf("%.6f, %.6f\n%s", lat, lon, geo.FormatMGRS(lat, lon))
}

func sayRemoval(label string) string {
	if label == "" {
		return "removal of your marker"
	}
	return "removal of “" + shorten(label, 80) + "”"
}

// readingNotes is what a sender must know beside the read-back.
func readingNotes(r parse.Result, truncated bool) []string {
	var notes []string
	for _, p := range r.Problems {
		notes = append(notes, "No marker. "+explain(p))
	}
	if len(r.Reports) == 0 && len(r.Problems) == 1 && (r.Problems[0].Reason == parse.ShortLink || r.Problems[0].Reason == parse.NoPosition) {
		notes = append(notes, "To pass it on as chat, start with /all or /to CALLSIGN.")
	}
	if len(r.UnknownTags) > 0 {
		notes = append(notes, "Unknown tag, left in the label: "+shorten(strings.Join(r.UnknownTags, " "), 200))
	}
	if truncated {
		notes = append(notes, sayTruncated)
	}
	return notes
}

// commandNotes explains the positions that a command could not use. A suggestion keeps the command:
// sent back by itself, it would make a marker.
func commandNotes(command string, problems []parse.Problem) string {
	var notes []string
	for _, p := range problems {
		if p.Suggestion != "" {
			p.Suggestion = command + " " + p.Suggestion
		}
		notes = append(notes, "Position not used. "+explain(p))
	}
	return lines(notes...)
}

// bridgeOpenings matches how the sentences here begin, closely enough that no person's do. If two
// bridges in one chat read each other, they would plot each other's examples and answer for ever.
var bridgeOpenings = regexp.MustCompile(`^(?:` + strings.Join([]string{
	`(?:Sent|Sent to \d+ of \d+ TAK links, queued for the rest):(?:(?s:.*)\)\n|\s+(?:your message |(?:1\) )?removal of |SOS to |all clear\. ))`,
	`Queued until TAK is reachable:`, `FAILED, it did not reach TAK:`, `Reached only \d+ of \d+ TAK links;`, sayWithdrawn,
	`(?:No marker|Position not used)\. (?:“|The message is too long|Over \d+ positions)`, `No marker: this is \d`,
	`\[All Chat Rooms\] `, `\(\d+ messages? left out\)\n`, `🚨 EMERGENCY, .*: `, `✅ All clear: .* has cancelled`,
	`Your (?:last \d+ of \d+ )?markers:\n`, `Your position as .*, for .*:\n`, `The bridge was offline between \d`,
	`Send a position and a few words to place`,
}, "|") + `)`)

func sayTooOld(age time.Duration) string {
	return "No marker: this is " + sayAge(age) + " old, too old to plot. If it still holds, send it again. If it is new, check your phone's clock."
}

func sayClocksDiffer(by time.Duration) string {
	return "Your clock is " + sayAge(by) + " ahead of the bridge's. If yours is right, the bridge's clock is behind and TAK may not show this: tell the operator."
}

func sayMessageOf(written time.Time) string { return "your message of " + sayClock(written) }

func sayAnswerGone(written time.Time) string {
	return "The answer to " + sayMessageOf(written) + " expired before it could reach you. Send that again if it matters."
}

func sayCount(verdict string, n int, from, to time.Time, last string) string {
	last = strings.TrimSpace(strings.TrimPrefix(last, verdict+":"))
	return fmt.Sprintf("%s: %d reports, written from %s to %s. The last:\n%s", verdict, n, sayClock(from), sayClock(to), last)
}

func sayGap(g Gap) string {
	return fmt.Sprintf("The bridge was offline between %s and %s and may have missed messages. Resend any from then that got no answer.",
		sayClock(g.From), sayClock(g.To.Add(time.Minute-time.Nanosecond)))
}

// Refused positions.

// refusal is the wording for one parse.Reason.
type refusal struct {
	cause   string
	mend    string // said when the reader has no suggestion; shows a form that works
	suggest string // leads in to the reader's suggestion
}

const (
	sendDecimal = "Send it like this: 48.5671 39.8790 truck"
	sendLetters = "Send it like this: 48.5671N 39.8790E"
	sendMGRS    = "Send it like this: 37U EP 64845 79709"
	sendUTM     = "Send it like this: 37U 564845 5379709"
	sendPin     = "Long-press the spot in your map app and copy its coordinates, like 48.5671 39.8790"
)

var refusals = map[parse.Reason]refusal{
	parse.TooLong:  {cause: "The message is too long to read.", mend: "Send short reports, like 48.5671 39.8790 truck"},
	parse.TooMany:  {cause: fmt.Sprintf("Over %d positions in one message, so none was read.", parse.MaxReports), mend: "Send them in parts, one a line, like 48.5671 39.8790 truck"},
	parse.CutShort: {cause: "the message was cut off here.", mend: "Send the rest again, like 48.5671 39.8790 truck"},

	parse.LatitudeRange:   {cause: "latitude cannot be over 90.", mend: "Latitude comes first: 48.5671 39.8790 truck", suggest: "If longitude came first, send:"},
	parse.LongitudeRange:  {cause: "longitude cannot be over 180.", mend: sendDecimal},
	parse.MinutesRange:    {cause: "minutes and seconds must be under 60.", mend: `Send it like this: 48°34'02"N 39°52'44"E`},
	parse.SignConflict:    {cause: "the sign and the letter disagree.", mend: "Use one or the other: 33.6792S 70.6104W or -33.6792 -70.6104"},
	parse.SameAxis:        {cause: "that is two latitudes or two longitudes.", mend: sendLetters},
	parse.HalfPosition:    {cause: "that is only half a position.", mend: sendLetters},
	parse.AmbiguousDash:   {cause: "the dash may or may not be a minus.", mend: "Leave it out, or put it right before the number: 48.5671 -39.8790"},
	parse.AmbiguousLetter: {cause: "a letter or word there could mean two things.", mend: "Give both numbers N, S, E or W: 48.5671N 39.8790E"},
	parse.AmbiguousOrder:  {cause: "I can't tell which number is latitude and which longitude.", mend: "Send just those two, latitude first: 48.5671 39.8790"},
	parse.Malformed:       {cause: "that looks like a position, but I can't read it safely.", mend: sendDecimal},
	parse.OtherDatum:      {cause: "that is not in WGS 84, so it would land in the wrong place.", mend: "Send WGS 84 (GPS) coordinates, like 48.5671 39.8790"},

	parse.GridDigits:    {cause: "MGRS needs two groups of equal length, 2 to 5 digits each.", mend: sendMGRS},
	parse.GridZone:      {cause: "the grid zone is missing or does not exist.", mend: "Start with it: 37U EP 64845 79709 or 37U 564845 5379709"},
	parse.GridSquare:    {cause: "that MGRS square is not in that zone.", mend: "Check the letters. " + sendMGRS},
	parse.UTMRange:      {cause: "those UTM numbers are not in that zone and band.", mend: sendUTM},
	parse.ShortPlusCode: {cause: "a short Plus Code fits many places.", mend: "Send the full code, like 8GWXHV8H+RH"},

	parse.ShortLink:    {cause: "a short link hides its position, and I never open links.", mend: sendPin},
	parse.What3Words:   {cause: "I can't look up what3words.", mend: sendPin},
	parse.NoPosition:   {cause: "I find no coordinates in that link.", mend: sendPin},
	parse.ViewportOnly: {cause: "that link has no pin.", mend: sendPin, suggest: "If you mean the middle of its map, send:"},

	parse.TagConflict:   {cause: "those tags contradict each other.", mend: "Use one of each sort: 48.5671 39.8790 #hostile #vehicle #10m"},
	parse.LifetimeRange: {cause: "a lifetime runs from 1 second to 365 days.", mend: "Send it like this: 48.5671 39.8790 #10m"},
	parse.OutsideArea:   {cause: "that is outside our area", mend: "If it is right, add #far: 48.5671 39.8790 #far", suggest: "If it is right, send:"},
	parse.SwappedInArea: {cause: "that is outside our area", mend: "Latitude comes first: 48.5671 39.8790", suggest: "Swapped, it is inside. If it was right, add #far; if not, send:"},
}

// explain tells a sender why a position was refused and what to send instead.
// A suggestion stands alone on the last line, so that it is easy to copy.
func explain(p parse.Problem) string {
	r, known := refusals[p.Reason]
	if !known {
		r = refusal{cause: "I can't read that position.", mend: sendDecimal}
	}
	cause := r.cause
	if p.Reason == parse.OutsideArea || p.Reason == parse.SwappedInArea {
		cause += fmt.Sprintf(", %.0f km from its centre.", max(p.DistanceKm, 1))
	}
	if p.Text != "" {
		cause = "“" + p.Text + "”: " + cause
	}
	switch {
	case p.Suggestion == "":
		return cause + " " + r.mend
	case r.suggest == "":
		return cause + " If you mean this, send:\n" + p.Suggestion
	}
	return cause + " " + r.suggest + "\n" + p.Suggestion
}

// On the map.

func sayByline(author string, written, now time.Time, edited bool) string {
	line := "From " + author + ", " + written.UTC().Format("2006-01-02 15:04:05") + " UTC"
	if edited {
		line += ", edited"
	}
	if age := now.Sub(written); age >= 5*time.Second {
		line += " (" + sayAge(age) + " old when sent)"
	}
	return line
}

func sayUnlabelled(author string, written time.Time) string {
	return author + " " + written.UTC().Format("15:04Z")
}

func sayNameless(tag string) string { return "Signal-" + tag }

// Chat.
const (
	saySomeone       = "someone"
	sayQuoteToAnswer = "(To answer, quote this message. The bridge reads nothing else in this chat.)"
	sayQuoteUnknown  = "Who is this for? I can't tell, so nothing went out. Use /to CALLSIGN text or /all text. Send a report as a new message, without a quote."
	sayEditUnknown   = "Who is this for? I don't have the message that you edited, so nothing went out. Use /to CALLSIGN text or /all text."
	sayNotPlotted    = "The position in it made no marker. To plot it for everyone, send it by itself, without a quote."
	sayNoAttachments = "Photos, voice notes and files are not relayed, only text."
	sayChatOff       = "Chat is switched off on this bridge, so this went nowhere. Reports still work."
	sayAllChatOff    = "All Chat Rooms is switched off on this bridge, so this went nowhere. Use /to CALLSIGN text."
	sayNoDirectChat  = "Direct chat is not available to you: the bridge has no room for another contact. Reports and All Chat Rooms work."

	// To TAK users. Bridges know each other's bounces by the prefix.
	sayBouncePrefix  = "Not delivered to Signal: "
	sayBounceChatOff = "chat is switched off on this bridge."
	sayBounceGone    = "this person is no longer on the bridge."
	sayBounceTooOld  = "the message is too old. If it is new, check your device's clock."
)

func saySaid(who, text string) string         { return who + ": " + text }
func sayInRoom(room, who, text string) string { return "[" + room + "] " + saySaid(who, text) }
func sayEdited(text string) string            { return "(edited) " + text }
func sayContinued(rest string) string         { return "(continued) " + rest }
func sayChatTo(name string) string            { return "your message to " + name }
func sayDelivered(name string) string         { return "Delivered to " + name + "." }
func sayRead(name string) string              { return "Read by " + name + "." }
func sayBounced(name string) string {
	return "Your message did not reach " + name + ", who is offline."
}
func sayNoWayTo(name string) string {
	return "The bridge knows no way to " + name + ". Tell its operator."
}
func sayCouldNotDeliver(name string) string {
	return "one or more messages could not reach " + name + "."
}

func sayLate(text string, age time.Duration) string { return text + " (" + sayAge(age) + " ago)" }

func sayTriggered(room, who, text string) string { return "Trigger: " + sayInRoom(room, who, text) }

func sayLeftOut(n int) string {
	if n == 1 {
		return "(1 message left out)"
	}
	return fmt.Sprintf("(%d messages left out)", n)
}

func sayCallsignShared(name string) string {
	return "Someone else on TAK now goes by " + name + " too and could get this, so nothing went out."
}

func sayMembersMissed(n int) string {
	return fmt.Sprintf("%d in that room did not get it: the bridge knows no safe way to them.", n)
}

func sayMissed(n int) string {
	return fmt.Sprintf("(%d earlier for this chat could not be sent, and were left out)", n)
}

func sayChatTooOld(age time.Duration) string {
	return "This is " + sayAge(age) + " old, too old to pass on. Send it again if it still holds."
}

func sayWhoFor(names []string) string {
	return "Who is this for: " + strings.Join(names, ", ") + " or everyone? Nothing went out. " +
		"Quote the message you are answering, or use /to CALLSIGN text or /all text."
}

func sayUnknownCallsign(nearest []string) string {
	if len(nearest) == 0 {
		return "I don't know that callsign, so nothing went out. Nobody has been heard on TAK yet."
	}
	return "I don't know that callsign, so nothing went out. Nearest: " + strings.Join(nearest, ", ") + ". /who lists who is online."
}

func sayWhichCallsign(first, second string) string {
	if fold(first) == fold(second) {
		return "Several people use the callsign " + first + ", so nothing went out. Quote a message from the one you mean."
	}
	return "Is this for " + first + " or " + second + "? Nothing went out. Put a colon after the callsign: /to " + second + ": text"
}

// Emergencies.
const (
	sayNoPosition    = "No position is known."
	saySOSCancelled  = "all clear. Your SOS is cancelled."
	sayNoSOS         = "You have no SOS to cancel."
	sayCancelUnclear = "Your SOS still stands. To clear it, send exactly: /sos cancel"
	saySOSOver       = "That SOS was cancelled, and editing it raises nothing. For a new one, send /sos."
	saySOSStands     = "Deleting the message does not clear your SOS. /sos cancel does."
	saySOSExpired    = "Your SOS message has expired, so the bridge no longer repeats it. Send /sos again if you need help, or /sos cancel."
)

func sayEmergency(who, kind, remarks string, at cot.Point) string {
	where, remarks := sayNoPosition, strings.TrimSuffix(remarks, sayNoPosition)
	if at.Known() {
		where = sayPosition(at.Lat, at.Lon)
	}
	return lines("🚨 EMERGENCY, "+who+": "+cmp.Or(kind, "alert"), shorten(strings.TrimSpace(remarks), maxSendBytes/2), where)
}

func sayAllClear(who string) string { return "✅ All clear: " + who + " has cancelled the emergency." }

func sayAlertGone(written time.Time) string {
	return "🚨 An emergency message of " + sayClock(written) + " could not reach you in time. Ask the team."
}

func saySOS(at cot.Point, remarks string) string {
	const cancel = "/sos cancel clears it."
	if !at.Known() {
		return lines("SOS to everyone", remarks, "Send yours: /here 48.5671 39.8790", cancel)
	}
	return lines("SOS to everyone", sayPosition(at.Lat, at.Lon), remarks, cancel)
}

func sayPositionAge(age time.Duration) string {
	if age < lateAfter {
		return ""
	}
	return "The position is " + sayAge(age) + " old."
}

// Commands.
const (
	sayMarkersOnly      = "Nothing went out: you can only place markers here. In an emergency, get help another way."
	sayToUsage          = "Nothing went out. Send it like this: /to HERON are you there?"
	sayAllUsage         = "Nothing went out. Send it like this: /all road is clear"
	sayUndoUsage        = "Nothing was removed. /undo by itself removes your last marker; for another, delete its message for everyone."
	sayWhereUsage       = "Ask like this: /where HERON"
	sayHereUsage        = "Give one position, like this: /here 48.5671 39.8790"
	sayHereOff          = "Your position is no longer shared."
	sayPositionsPrivate = "Positions of TAK users are not shared on this bridge."
	sayBadCallsign      = "A callsign has up to 32 characters and is not a phone number. Like this: /callsign OTTER"
	sayMuted            = "All Chat Rooms is muted here. Messages addressed to you and emergencies still come. /unmute ends this."
	sayUnmuted          = "Unmuted: All Chat Rooms comes here again."
)

func sayHelp(guest bool, cfg Config) string {
	help := []string{
		"Send a position and a few words to place a marker:", "48.5671 39.8790 truck #hostile #10m",
		"MGRS, map links and a shared location work too. Edit or delete the message to correct it.", "",
		"/markers lists yours", "/undo removes the last",
	}
	if guest {
		return strings.Join(help, "\n")
	}
	help = append(help, "/sos [position] [text] raises an emergency", "/sos cancel clears it", "/here POSITION shows where you are")
	if cfg.Relay != RelayOff {
		help = append(help, "/to CALLSIGN text writes to one person (or quote them)")
	}
	if cfg.Relay == RelayAll {
		help = append(help, "/all text writes to everyone", "/mute, /unmute for All Chat Rooms")
	}
	if cfg.SharePositions {
		help = append(help, "/where CALLSIGN gives their position")
	}
	return strings.Join(append(help, "/who is online", "/callsign NAME renames you", "/status of the bridge", "/help shows this"), "\n")
}

func sayUnknownCommand(name string) string {
	return "I don't know /" + shorten(name, 40) + ", so nothing went out. /help lists the commands."
}

func sayStatus(p *person, up, links, waiting int, muted bool) string {
	status := []string{fmt.Sprintf("TAK links up: %d of %d. Waiting: %d.", up, links, waiting), "You are " + p.Callsign + "."}
	if muted {
		status = append(status, "All Chat Rooms is muted here.")
	}
	if p.SOS != nil {
		status = append(status, "Your SOS of "+sayClock(p.SOS.Since)+" has not been cancelled.")
	}
	return lines(status...)
}

func sayWho(onTAK, onSignal []string) string {
	list := func(names []string) string {
		return cmp.Or(shorten(strings.Join(names, ", "), maxSendBytes/2-20), "nobody")
	}
	return "On TAK: " + list(onTAK) + "\nOn Signal: " + list(onSignal)
}

func sayWhere(who string, at cot.Point, age time.Duration) string {
	if !at.Known() {
		return "No position is known for " + who + "."
	}
	return who + ", " + sayAge(age) + " ago:\n" + sayPosition(at.Lat, at.Lon)
}

func sayHere(p *person, lasts time.Duration) string {
	where := sayPosition(p.Here.At.Lat, p.Here.At.Lon)
	if !p.Here.Shown {
		return "Noted for /sos only, as the bridge has no room for another contact:\n" + where
	}
	return "Your position as " + p.Callsign + ", for " + sayDuration(lasts) + ":\n" + where + "\n/here off takes it back."
}

func sayCallsignIs(name string) string {
	return "You are " + name + ". To change that: /callsign OTTER"
}
func sayCallsignNow(name string) string { return "You are now " + name + "." }

func sayCallsignTaken(wanted, current string) string {
	return wanted + " is taken: it is in use by someone else. You are still " + current + "."
}

func sayRenamed(taken, now string) string {
	return "Someone on TAK goes by " + taken + ", so you are now " + now + ". /callsign NAME changes it."
}

func sayListedMarker(m placed, age time.Duration) string {
	line := cmp.Or(shorten(m.Label, 60), "marker") + ", " + sayAge(age) + " ago"
	if m.At != nil {
		line += fmt.Sprintf(": %.6f, %.6f", m.At.Lat, m.At.Lon)
	}
	return line
}

func sayMarkers(listed []string, total int) string {
	switch {
	case total == 0:
		return "You have no markers."
	case total > len(listed):
		return fmt.Sprintf("Your last %d of %d markers:\n%s", len(listed), total, lines(listed...))
	default:
		return "Your markers:\n" + lines(listed...)
	}
}
