package ditto

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"strconv"
	"strings"
	"time"

	"takbridge/cot"
)

const (
	keyText = "_text"
	keyTag  = "_tag"  // the name of an element that is stored under a stable key
	keyTail = "_tail" // text that follows an element

	attrMark = "@" // no XML name starts with it; it marks an attribute that would read as something else
)

// rustExtras are what the Rust converter adds to a detail. They are fields of the event.
var rustExtras = []string{"_ce", "_time", "_start", "_stale"}

// stableKey returns the key of one of the elements that share a name, as the Java converter makes it.
func stableKey(id, name string, index int) string {
	sum := sha256.Sum256([]byte(id + name + "stable_key_salt"))
	return base64.RawURLEncoding.EncodeToString(sum[:8]) + "_" + strconv.Itoa(index)
}

// keyIndex returns the index at the end of a stable key.
func keyIndex(key string) (int, bool) {
	i := strings.LastIndexByte(key, '_')
	index, err := strconv.Atoi(key[i+1:])
	return index, i > 0 && err == nil
}

// reserved reports whether a name cannot serve as its own key.
func reserved(name string) bool {
	const hashLength = 11
	_, indexed := keyIndex(name)
	return name == keyText || name == keyTag || name == keyTail || slices.Contains(rustExtras, name) ||
		indexed && strings.LastIndexByte(name, '_') == hashLength
}

// nest returns the detail of the event id as an object.
func nest(id string, detail *cot.Element) object { return nestContent(id, detail, true) }

// nestContent returns what el holds. At the top a string is an element of plain text;
// below, it is an attribute.
func nestContent(id string, el *cot.Element, top bool) (o object) {
	uses := map[string]int{}
	for _, a := range el.Attrs {
		key := a.Name
		if top || reserved(key) {
			key = attrMark + key
		}
		uses[key]++
		o.add(key, a.Value)
	}
	o.addText(keyText, el.Text)
	for _, child := range el.Children {
		uses[child.Name]++
	}
	indexes := map[string]int{}
	for _, child := range el.Children {
		content := nestContent(id, &child, false)
		content.addText(keyTail, child.Tail)
		switch {
		case uses[child.Name] > 1 || reserved(child.Name):
			o.add(stableKey(id, child.Name, indexes[child.Name]), append(object{{keyTag, child.Name}}, content...))
			indexes[child.Name]++
		case top && len(content) == 1 && child.Text != "":
			o.add(child.Name, child.Text)
		default:
			o.add(child.Name, content)
		}
	}
	return o
}

// unnest is the reverse of nestContent. It also reads an array as repeated elements.
func unnest(o object, top bool) (el cot.Element) {
	for _, m := range inIndexOrder(o) {
		text, isScalar := scalar(m.value)
		attr, marked := strings.CutPrefix(m.key, attrMark)
		switch {
		case !isScalar:
			el.Children = appendElements(el.Children, m.key, m.value)
		case m.key == keyText:
			el.Text = text
		case m.key == keyTail && !top:
			el.Tail = text
		case m.key == keyTag && !top:
			el.Name = text
		case marked || !top:
			el.Attrs = append(el.Attrs, cot.Attr{Name: attr, Value: text})
		case !slices.Contains(rustExtras, m.key):
			el.Children = appendElements(el.Children, m.key, m.value)
		}
	}
	return el
}

func appendElements(elements []cot.Element, name string, value any) []cot.Element {
	switch v := value.(type) {
	case nil:
	case []any:
		for _, item := range v {
			elements = appendElements(elements, name, item)
		}
	case object:
		el := unnest(v, false)
		el.Name = cmp.Or(el.Name, name)
		elements = append(elements, el)
	default:
		text, _ := scalar(v)
		elements = append(elements, cot.Element{Name: name, Text: text})
	}
	return elements
}

// inIndexOrder sorts each run of repeated elements among the places it holds. A store need not
// keep the order of keys, and the order of a route's points is its shape.
func inIndexOrder(o object) object {
	places := map[string][]int{}
	for i, m := range o {
		content, _ := m.value.(object)
		if tag, ok := content.get(keyTag).(string); ok {
			places[tag] = append(places[tag], i)
		}
	}
	sorted := slices.Clone(o)
	for _, to := range places {
		from := slices.SortedStableFunc(slices.Values(to), func(a, b int) int {
			indexA, _ := keyIndex(o[a].key)
			indexB, _ := keyIndex(o[b].key)
			return cmp.Compare(indexA, indexB)
		})
		for i := range to {
			sorted[to[i]] = o[from[i]]
		}
	}
	return sorted
}

// detailXML returns e's <detail> element as text.
func detailXML(e *cot.Event) (string, error) {
	carrier := cot.Event{UID: "detail", Type: "a", Detail: e.Detail, Attrs: e.Attrs}
	carrier.Complete(time.Unix(0, 0))
	event, err := carrier.XML()
	if err != nil {
		return "", err
	}
	return string(event[bytes.Index(event, []byte("<detail")) : len(event)-len("</event>")]), nil
}

// parseDetailXML reads a <detail> element, or just what is inside one.
func parseDetailXML(text string) (cot.Element, error) {
	parse := func(detail string) (*cot.Event, error) {
		return cot.ParseXML([]byte(`<event uid="detail" type="a"><point lat="0" lon="0"/>` + detail + "</event>"))
	}
	carrier, err := parse("<detail>" + text + "</detail>")
	if err == nil && len(carrier.Detail.Children) == 1 && carrier.Detail.Children[0].Name == "detail" {
		carrier, err = parse(text)
	}
	if err != nil {
		return cot.Element{}, err
	}
	return carrier.Detail, nil
}
