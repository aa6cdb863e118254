package bridge

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"takbridge/cot"
	"takbridge/internal/spelling"
)

const (
	maxCallsignRunes = 32
	// A name with as many digits as this may be a phone number.
	phoneDigits = 7
)

// oneLine drops what cannot be seen, and reduces white space to single blanks.
func oneLine(s string) string {
	visible := strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) && r != unicode.ReplacementChar || unicode.IsSpace(r) {
			return r
		}
		return -1
	}, s)
	return strings.Join(strings.Fields(visible), " ")
}

// cleanName makes a name fit to be a callsign. It returns "" for one that could be a number or an id.
func cleanName(name string) string {
	name = oneLine(name)
	digits := 0
	for _, r := range name {
		if unicode.IsDigit(r) {
			digits++
		}
	}
	if digits >= phoneDigits || uuid.Validate(name) == nil {
		return ""
	}
	runes := []rune(name)
	return strings.TrimSpace(string(runes[:min(len(runes), maxCallsignRunes)]))
}

// nameFor is what TAK may call a person.
func (b *Bridge) nameFor(who Person) string {
	if name := cleanName(who.Name); name != "" {
		return name
	}
	return sayNameless(b.tag(who.ID))
}

// tag is a few characters that tell people apart and reveal nothing.
func (b *Bridge) tag(id PersonID) string {
	return hex.EncodeToString(b.ids.sum("tag", string(id))[:2])
}

// lookAlikes maps Cyrillic and Greek capitals to the Latin ones that they cannot be told from.
var lookAlikes = strings.NewReplacer(
	"А", "A", "В", "B", "Е", "E", "І", "I", "Ј", "J", "К", "K", "М", "M", "Н", "H", "О", "O", "Р", "P", "С", "C", "Ѕ", "S",
	"Т", "T", "У", "Y", "Х", "X", "Α", "A", "Β", "B", "Ε", "E", "Ζ", "Z", "Η", "H", "Ι", "I", "Κ", "K", "Μ", "M", "Ν", "N",
	"Ο", "O", "Ρ", "P", "Τ", "T", "Υ", "Y", "Χ", "X")

// fold gives callsigns that read the same the same form.
func fold(callsign string) string {
	return lookAlikes.Replace(strings.ToUpper(norm.NFKC.String(oneLine(callsign))))
}

// freeCallsign returns name, numbered if anyone but p goes by it.
func (b *Bridge) freeCallsign(name string, p *person) string {
	taken := map[string]bool{fold(b.cfg.Callsign): true, fold(cot.AllChat().Name): true}
	for _, a := range b.addressBook() {
		taken[a.folded] = taken[a.folded] || a.uid != p.UID
	}
	callsign := name
	for n := 2; taken[fold(callsign)]; n++ {
		callsign = name + "-" + strconv.Itoa(n)
	}
	return callsign
}

// yieldCallsign renames whoever of ours has a callsign that a TAK user turns out to have:
// servers route by callsign, so one of the two would get the other's messages.
func (b *Bridge) yieldCallsign(callsign string) {
	folded := fold(callsign)
	p := b.findPerson(func(p *person) bool { return fold(p.Callsign) == folded })
	if p == nil {
		return
	}
	// A tag, not a number, so that two bridges that both yield do not collide again.
	p.Callsign = b.freeCallsign(p.Callsign+"-"+b.tag(p.ID), p)
	b.savePerson(p)
	b.announce()
	if b.allowsDirect(p.who()) {
		b.notify(p.directChat(), "renamed", sayRenamed(callsign, p.Callsign))
	}
}

// nearestCallsigns returns the few that are most like the start of text.
func nearestCallsigns(text string, book []address) []string {
	const howMany = 3
	words := strings.Fields(fold(shorten(text, 200)))
	distance := map[string]int{}
	var names []string
	for _, a := range book {
		if _, listed := distance[a.callsign]; !listed && a.reachable {
			typed := strings.Join(words[:min(len(words), strings.Count(a.folded, " ")+1)], " ")
			distance[a.callsign] = spelling.Distance(typed, a.folded)
			if len(words) > 0 && strings.Contains(a.folded, words[0]) {
				distance[a.callsign] = 0
			}
			names = append(names, a.callsign)
		}
	}
	slices.SortFunc(names, func(x, y string) int { return cmp.Or(cmp.Compare(distance[x], distance[y]), cmp.Compare(x, y)) })
	return names[:min(len(names), howMany)]
}
