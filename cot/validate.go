package cot

import (
	"encoding/xml"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// An InvalidError lists everything that is wrong with an event. It quotes no text and no position.
type InvalidError struct{ Faults []string }

func (e *InvalidError) Error() string { return "invalid event: " + strings.Join(e.Faults, "; ") }

// faults collects what is wrong with one event.
type faults []string

func (f *faults) add(format string, args ...any) {
	const most = 30
	if fault := fmt.Sprintf(format, args...); len(*f) < most && !slices.Contains(*f, fault) {
		*f = append(*f, fault)
	}
}

func (f faults) err() error {
	if len(f) == 0 {
		return nil
	}
	return &InvalidError{f}
}

// Validate returns an [*InvalidError] that names every fault of e, or nil if it is fit to send.
// A uid or type may have 100 characters; a GeoChat uid, which joins three ids, may have 310.
func (e *Event) Validate() error {
	var f faults
	f.checkUID(e)
	f.checkCodes(e)
	f.checkTimes(e)
	f.checkPosition(e.Point)
	f.checkMetres("hae", e.Point.HAE, -Unknown)
	f.checkMetres("ce", e.Point.CE, 0)
	f.checkMetres("le", e.Point.LE, 0)
	for _, a := range e.Attrs {
		if e.field(a.Name) != nil || e.timeField(a.Name) != nil {
			f.add("attribute %s of <event> belongs in its own field", a.Name)
		}
	}
	prefixes := f.checkAttrs("event", e.Attrs, nil)
	f.checkChildren(&e.Detail, 2, f.checkAttrs("detail", e.Detail.Attrs, prefixes))
	return f.err()
}

func (f *faults) checkUID(e *Event) {
	limit := maxNameLength
	if TypeWithin(e.Type, typeChat) && strings.HasPrefix(e.UID, chatUIDPrefix) {
		limit = len(chatUIDPrefix) + 3*maxNameLength + len("..")
	}
	switch length := utf8.RuneCountInString(e.UID); {
	case strings.TrimSpace(e.UID) == "":
		f.add("uid is missing")
	case length > limit:
		f.add("uid has %d characters, more than %d", length, limit)
	case !plain(e.UID):
		f.add("uid holds a control character or is not UTF-8")
	}
}

func (f *faults) checkCodes(e *Event) {
	switch {
	case e.Type == "":
		f.add("type is missing")
	case len(e.Type) > maxNameLength:
		f.add("type has more than %d characters", maxNameLength)
	case !ValidType(e.Type):
		f.add("type %q is not letters and digits joined by hyphens, like a-f-G", e.Type)
	}
	switch {
	case e.How == "":
		f.add("how is missing")
	case !hyphenated(e.How) || len(e.How) > 1 && e.How[1] != '-':
		f.add("how %.40q is not like m-g or h-e", e.How)
	}
	switch {
	case e.Version == "":
		f.add("version is missing")
	case e.Version != version && (len(e.Version) > 10 || strings.Trim(e.Version, "0123456789.") != "" || !(parseNumber(e.Version) >= 2)):
		f.add("version %.40q is not 2.0 or a later number", e.Version)
	}
	if q := e.QoS; q != "" && (len(q) != 5 || !isDigit(q[0]) || q[1] != '-' || q[3] != '-' || !hyphenated(q)) {
		f.add("qos %.40q is not like 1-r-c", q)
	}
}

func (f *faults) checkTimes(e *Event) {
	for _, name := range timeAttrs {
		switch t := *e.timeField(name); {
		case t.IsZero():
			f.add("%s is missing", name)
		case t.Unix() < 0 || t.Unix() > lastMilli/1000:
			f.add("%s is not between the years 1970 and 9999", name)
		}
	}
	if !e.Stale.IsZero() && !e.Stale.Truncate(time.Microsecond).After(e.Start) {
		f.add("stale is not after start")
	}
}

func (f *faults) checkPosition(p Point) {
	if !(math.Abs(p.Lat) <= 90) {
		f.add("lat is not a number from -90 to 90")
	}
	if !(math.Abs(p.Lon) <= 180) {
		f.add("lon is not a number from -180 to 180")
	}
}

func (f *faults) checkMetres(name string, v float64, least int) {
	if !(v >= float64(least) && v <= Unknown) {
		f.add("%s is not a number from %d to %d", name, least, Unknown)
	}
}

// checkChildren checks what is inside el, which is at the given depth with prefixes declared.
func (f *faults) checkChildren(el *Element, depth int, prefixes []string) {
	if len(el.Children) > 0 && depth >= MaxDepth {
		f.add("detail nests deeper than %d levels", MaxDepth)
		return
	}
	for i := range el.Children {
		child := &el.Children[i]
		if child.Name == "event" {
			f.add("detail holds an <event>, at which servers would cut the stream")
		}
		inner := f.checkAttrs(child.Name, child.Attrs, prefixes)
		f.checkName(child.Name, inner)
		f.checkChildren(child, depth+1, inner)
	}
}

// checkAttrs returns prefixes together with those that attrs declare.
func (f *faults) checkAttrs(owner string, attrs []Attr, prefixes []string) []string {
	if len(attrs) > maxAttrs {
		f.add("<%.40s> has more than %d attributes", owner, maxAttrs)
		return prefixes
	}
	for _, a := range attrs {
		if prefix, ok := strings.CutPrefix(a.Name, "xmlns:"); ok && a.Value != "" {
			prefixes = append(slices.Clip(prefixes), prefix)
		}
	}
	for _, a := range attrs {
		f.checkName(a.Name, prefixes)
	}
	if name, ok := repeatedAttr(attrs); ok {
		f.add("<%.40s> has the attribute %.40q twice", owner, name)
	}
	return prefixes
}

func (f *faults) checkName(name string, prefixes []string) {
	prefix, local, qualified := strings.Cut(name, ":")
	switch {
	case !validName(prefix) || qualified && !validName(local):
		f.add("%.40q is not an XML name", name)
	case qualified && prefix != "xml" && prefix != "xmlns" && !slices.Contains(prefixes, prefix):
		f.add("the namespace prefix of %.40q is not declared", name)
	}
}

func repeatedAttr(attrs []Attr) (string, bool) {
	for i, a := range attrs {
		if slices.ContainsFunc(attrs[:i], func(b Attr) bool { return a.Name == b.Name }) {
			return a.Name, true
		}
	}
	return "", false
}

// validName reports whether s is an XML name without a prefix.
func validName(s string) bool {
	for i, c := range []byte(s) {
		switch {
		case c >= utf8.RuneSelf: // rare, and the decoder knows the tables
			token, _ := xml.NewDecoder(strings.NewReader("<" + s + "/>")).RawToken()
			start, ok := token.(xml.StartElement)
			return ok && start.Name.Local == s && !strings.Contains(s, ":")
		case isLetter(c), c == '_', i > 0 && (isDigit(c) || c == '-' || c == '.'):
		default:
			return false
		}
	}
	return s != ""
}
