package ditto

import (
	"reflect"
	"strings"
)

const (
	flatPrefix = "r_"
	flowTags   = "_flow-tags_" // the one common element whose name does not end at an underscore
)

// flatten returns the members that hold a nested detail in flat form. An element whose name has
// an underscore inside also gets a _tag, to show where the name ends. In the rare case that the
// result would still read back differently, the detail stays nested.
func flatten(detail object) object {
	var flat, tagged object
	for _, m := range detail {
		content, ok := m.value.(object)
		if name, _ := splitAtName(m.key + "_"); name != m.key && content.get(keyTag) == nil {
			if !ok && m.key != keyText && !strings.HasPrefix(m.key, attrMark) {
				content, ok = object{{keyText, m.value}}, true
			}
			if ok {
				content = append(object{{keyTag, m.key}}, content...)
				m.value = content
			}
		}
		tagged.add(m.key, m.value)
		if len(content) == 0 {
			flat.add(flatPrefix+m.key, m.value)
		}
		for _, inner := range content {
			flat.add(flatPrefix+m.key+"_"+inner.key, inner.value)
		}
	}
	if !reflect.DeepEqual(unflatten(flat), tagged) {
		return object{{"r", detail}}
	}
	return flat
}

// unflatten gathers the flat members of doc into a nested detail.
func unflatten(doc object) (detail object) {
	tagged := taggedKeys(doc)
	places := map[string]int{}
	for _, m := range doc {
		key, ok := strings.CutPrefix(m.key, flatPrefix)
		if !ok {
			continue
		}
		name, inner := splitFlatKey(key, tagged)
		if inner == "" {
			detail.add(name, m.value)
			continue
		}
		place, ok := places[name]
		if !ok {
			place, places[name] = len(detail), len(detail)
			detail.add(name, nil)
		}
		content, _ := detail[place].value.(object)
		detail[place].value = append(content, member{inner, m.value})
	}
	return detail
}

// taggedKeys returns the keys of the elements that have a _tag.
func taggedKeys(doc object) map[string]bool {
	keys := map[string]bool{}
	for _, m := range doc {
		if key, ok := strings.CutSuffix(m.key, "_"+keyTag); ok && strings.HasPrefix(key, flatPrefix) {
			keys[key[len(flatPrefix):]] = true
		}
	}
	return keys
}

// splitFlatKey returns the element's key and the key inside it, which is "" for the element itself.
func splitFlatKey(key string, tagged map[string]bool) (name, inner string) {
	const longestName = 200
	for i := min(len(key)-1, longestName); i > 0; i-- {
		if key[i] == '_' && tagged[key[:i]] {
			return key[:i], key[i+1:]
		}
	}
	return splitAtName(key)
}

// splitAtName splits at the first underscore that does not lead the name. That keeps both
// __group and parent_callsign whole.
func splitAtName(key string) (name, inner string) {
	if rest, ok := strings.CutPrefix(key, flowTags); ok && (rest == "" || rest[0] == '_') {
		return flowTags, strings.TrimPrefix(rest, "_")
	}
	lead := len(key) - len(strings.TrimLeft(key, "_"))
	name, inner, _ = strings.Cut(key[lead:], "_")
	return key[:lead] + name, inner
}
