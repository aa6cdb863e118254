package parse

import (
	"cmp"
	"strings"
	"time"
)

// kinds are the things a marker can be, with ? for the affiliation. The first
// tag of each is its usual one.
var kinds = [...]struct{ cotType, name, tags string }{
	{"a-?-G", "ground object", "ground"},
	{"a-?-G-U-C-I", "infantry", "infantry"},
	{"a-?-G-E-V", "vehicle", "vehicle truck"},
	{"a-?-G-E-V-C", "civilian vehicle", "car civilian-vehicle"},
	{"a-?-G-E-V-A", "armoured vehicle", "armoured armored armoured-vehicle armored-vehicle"},
	{"a-?-G-E-V-A-A", "APC", "apc"},
	{"a-?-G-E-V-A-T", "tank", "tank"},
	{"a-?-G-U-C-A", "armour unit", "armour armor"},
	{"a-?-G-U-C-F", "artillery", "artillery"},
	{"a-?-G-I", "building", "building"},
	{"a-?-G-U-S-M", "medical unit", "medical medic"},
	{"a-?-G-I-X-H", "hospital", "hospital"},
	{"a-?-A", "aircraft", "aircraft air"},
	{"a-?-A-M-F", "military plane", "plane"},
	{"a-?-A-M-H", "military helicopter", "helicopter heli"},
	{"a-?-A-C-F", "civil plane", "civil-plane"},
	{"a-?-A-C-H", "civil helicopter", "civil-helicopter"},
	{"a-?-A-M-F-Q", "drone", "drone uav"},
	{"a-?-A-M-H-Q", "rotor drone", "quadcopter rotor-drone"},
	{"a-?-S", "boat", "boat ship"},
	{"a-?-S-X", "civil boat", "civil-boat"},
	{"b-m-p-w", "waypoint", "waypoint"},
	{"b-m-p-s-m", "spot marker", "spot"},
}

var (
	kindTags = func() map[string]string {
		lists := make(map[string]string, len(kinds))
		for _, k := range kinds {
			lists[k.cotType] = k.tags
		}
		return invert(lists)
	}()
	affiliations = map[string]string{"friendly": "f", "hostile": "h", "neutral": "n", "unknown": "u"}
)

// Describe names a CoT type in words, such as "hostile vehicle". A type that it
// does not know comes back as it is.
func Describe(cotType string) string {
	m := meaningOfType(cotType)
	for _, k := range kinds {
		if k.cotType != m.kind {
			continue
		}
		if !isAtom(m.kind) {
			return k.name
		}
		for name, letter := range affiliations {
			if letter == m.affiliation {
				return name + " " + k.name
			}
		}
	}
	return cotType
}

// meaning is what tags or words say of a report. Its zero value says nothing.
type meaning struct {
	affiliation string // one letter
	kind        string // a CoT type, with ? for its affiliation if it has one
	lifetime    time.Duration
	keep, far   bool
}

// isAtom reports whether a type is one of CoT's real things, which have an affiliation.
func isAtom(cotType string) bool {
	return len(cotType) >= 3 && strings.HasPrefix(cotType, "a-") && (len(cotType) == 3 || cotType[3] == '-')
}

func meaningOfType(cotType string) meaning {
	if !isAtom(cotType) {
		return meaning{kind: cotType}
	}
	return meaning{kind: "a-?" + cotType[3:], affiliation: strings.Trim(cotType[2:3], "?")}
}

// meaningOfTag looks up a built-in tag, folded and without its #.
func meaningOfTag(name string) (meaning, bool) {
	m := meaning{affiliation: affiliations[name], kind: kindTags[strings.ReplaceAll(name, "_", "-")], keep: name == "keep", far: name == "far"}
	m.lifetime = lifetimeOf(name)
	return m, m != meaning{}
}

const (
	day             = 24 * time.Hour
	longestLifetime = 365 * day
	badLifetime     = time.Duration(-1)
)

var lifetimeUnits = invert(map[time.Duration]string{
	time.Second: "s sec secs с сек",
	time.Minute: "m min mins minute minutes м хв мин",
	time.Hour:   "h hr hrs hour hours std год ч",
	day:         "d day days д дн",
})

// lifetimeOf reads "10m", "1.5h" or "1h30m". It returns 0 for anything else.
func lifetimeOf(text string) time.Duration {
	seconds := 0.0
	for text != "" {
		digits := digitChainLength(text)
		end := len(text)
		if next := strings.IndexAny(text[digits:], "0123456789"); next >= 0 {
			end = digits + next
		}
		unit, ok := lifetimeUnits[text[digits:end]]
		if digits == 0 || !ok {
			return 0
		}
		seconds += numeral(text[:digits]) * unit.Seconds()
		if text = text[end:]; text == "" && (seconds < 1 || seconds > longestLifetime.Seconds()) {
			return badLifetime
		}
	}
	return time.Duration(seconds) * time.Second
}

// and adds what another tag says. It reports false if the two contradict each
// other; #vehicle #tank do not, since a tank is a vehicle.
func (m meaning) and(other meaning) (meaning, bool) {
	if strings.HasPrefix(other.kind, m.kind+"-") {
		m.kind = other.kind
	}
	both := meaning{
		affiliation: cmp.Or(m.affiliation, other.affiliation),
		kind:        cmp.Or(m.kind, other.kind),
		lifetime:    cmp.Or(m.lifetime, other.lifetime),
		keep:        m.keep || other.keep,
		far:         m.far || other.far,
	}
	return both, (other.affiliation == "" || other.affiliation == both.affiliation) &&
		(other.kind == "" || strings.HasPrefix(both.kind+"-", other.kind+"-")) &&
		(other.lifetime == 0 || other.lifetime == both.lifetime) &&
		(!both.keep || both.lifetime == 0) &&
		(both.affiliation == "" || both.kind == "" || isAtom(both.kind))
}

// or fills in what m leaves open.
func (m meaning) or(fallback meaning) meaning {
	if m.kind == "" && (m.affiliation == "" || isAtom(fallback.kind)) {
		m.kind = fallback.kind
	}
	m.affiliation = cmp.Or(m.affiliation, fallback.affiliation)
	if m.lifetime == 0 && !m.keep {
		m.lifetime, m.keep = fallback.lifetime, fallback.keep
	}
	m.far = m.far || fallback.far
	return m
}

func (m meaning) cotType() string {
	return strings.Replace(cmp.Or(m.kind, "a-?-G"), "?", cmp.Or(m.affiliation, "u"), 1)
}

// tagging is the tags of one description.
type tagging struct {
	meaning
	known, unknown []string // as typed
	fault          Reason
}

func (s *scanner) tagsIn(parts []span, words *Words) (t tagging) {
	for _, part := range parts {
		for i := part.from; i < part.to; i++ {
			if s.at(i).kind != tag {
				continue
			}
			typed := oneLine(s.typed(i, i+1))
			m, ok := words.tag(s.at(i).text)
			if !ok {
				t.unknown = append(t.unknown, typed)
				continue
			}
			t.known = append(t.known, typed)
			if t.meaning, ok = t.and(m); m.lifetime == badLifetime {
				t.fault = LifetimeRange
			} else if !ok {
				t.fault = cmp.Or(t.fault, TagConflict)
			}
		}
	}
	return t
}
