package bridge

import (
	"fmt"

	"takbridge/parse"
)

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
