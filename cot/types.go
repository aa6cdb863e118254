package cot

import (
	"slices"
	"strings"
)

// The types of the events that keep a stream alive.
const (
	TypePing = "t-x-c-t"
	TypePong = "t-x-c-t-r"
)

const (
	typeUser   = "a-f-G-U-C"
	typeSpot   = "b-m-p-s-m"
	typeDelete = "t-x-d-d"
	typeChat   = "b-t-f"

	maxNameLength = 100 // of a uid or a type, in characters
)

var (
	teams = []string{"White", "Yellow", "Orange", "Magenta", "Red", "Maroon", "Purple",
		"Dark Blue", "Blue", "Cyan", "Teal", "Green", "Dark Green", "Brown"}
	roles = []string{"Team Member", "Team Lead", "HQ", "Sniper", "Medic", "Forward Observer", "RTO", "K9"}
)

// ValidTeam reports whether name is one of TAK's team colours, such as "Dark Blue". Case matters.
func ValidTeam(name string) bool { return slices.Contains(teams, name) }

// ValidType reports whether s is at most 100 characters and has the form of a type: letters and
// digits in groups joined by hyphens, optionally followed by a semicolon and a free suffix.
func ValidType(s string) bool {
	path, suffix, _ := strings.Cut(s, ";")
	return len(s) <= maxNameLength && hyphenated(path) && !strings.Contains(suffix, ";") && plain(suffix)
}

// TypeWithin reports whether cotType is branch or lies below it:
// "a-h-G-E-V" is within "a-h-G", but "b-t-fx" is not within "b-t-f".
func TypeWithin(cotType, branch string) bool {
	rest, ok := strings.CutPrefix(cotType, branch)
	return ok && (rest == "" || rest[0] == '-' || rest[0] == ';')
}

// Affiliation returns whose side a thing is on: "f" friendly, "h" hostile, "n" neutral,
// "u" unknown and so on. It is "" for a type that is not a thing, one outside "a-".
func Affiliation(cotType string) string { return atomPart(cotType, 1) }

// Dimension returns where a thing moves: "G" ground, "A" air, "S" sea surface and so on.
// It is "" for a type that does not say.
func Dimension(cotType string) string { return atomPart(cotType, 2) }

func atomPart(cotType string, n int) string {
	path, _, _ := strings.Cut(cotType, ";")
	if parts := strings.Split(path, "-"); parts[0] == "a" && n < len(parts) {
		return parts[n]
	}
	return ""
}

// hyphenated reports whether s is groups of ASCII letters and digits joined by single hyphens.
func hyphenated(s string) bool {
	previous := byte('-')
	for _, c := range []byte(s) {
		if !isLetter(c) && !isDigit(c) && (c != '-' || previous == '-') {
			return false
		}
		previous = c
	}
	return previous != '-'
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
