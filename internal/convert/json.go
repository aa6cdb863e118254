package convert

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"time"

	"takbridge/cot/ditto"
	"takbridge/internal/eventjson"
)

// separators may stand between events. Passing over them reads arrays and lines of JSON alike.
const separators = " \t\r\n,[]\x1e\uFEFF"

func readJSON(text []byte, now time.Time) iter.Seq[item] {
	return func(yield func(item) bool) {
		line := 1
		for offset := 0; ; {
			start := len(text) - len(bytes.TrimLeft(text[offset:], separators))
			if start == len(text) {
				return
			}
			line += bytes.Count(text[offset:start], []byte("\n"))
			end, err := valueEnd(text, start)
			items := []item{{err: err}}
			if err == nil {
				items = decodeValue(text[start:end], now)
			}
			for _, it := range items {
				if it.line = line; !yield(it) {
					return
				}
			}
			line += bytes.Count(text[start:end], []byte("\n"))
			offset = end
		}
	}
}

// valueEnd returns where the value at start ends. For a malformed one, that is where the next may begin.
func valueEnd(text []byte, start int) (int, error) {
	decoder := json.NewDecoder(bytes.NewReader(text[start:]))
	err := decoder.Decode(new(json.RawMessage))
	if err == nil && text[start] == '{' {
		return start + int(decoder.InputOffset()), nil
	}
	if text[start] != '{' {
		return nextObject(text, start), errors.New("this is not a JSON object")
	}
	return brokenEnd(text, start), fmt.Errorf("malformed JSON: %w", err)
}

// nextObject passes over what is no object. An event that is commented out stays out.
func nextObject(text []byte, start int) int {
	until := byte('{')
	if text[start] == '#' || bytes.HasPrefix(text[start:], []byte("//")) {
		until = '\n'
	}
	if i := bytes.IndexByte(text[start:], until); i >= 0 {
		return start + i
	}
	return len(text)
}

// brokenEnd finds the end of a malformed object: its closing brace, or else the next line that
// opens an object and is indented no deeper than the line on which this one began.
func brokenEnd(text []byte, start int) int {
	indent, _ := indentation(text[bytes.LastIndexByte(text[:start], '\n')+1:])
	var depth int
	var quoted bool
	for i := start; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\n':
			quoted = false
			if width, opens := indentation(text[i+1:]); opens && width <= indent {
				return i
			}
		case quoted && c == '\\' && i+1 < len(text) && text[i+1] != '\n':
			i++
		case c == '"':
			quoted = !quoted
		case c == '{' && !quoted:
			depth++
		case c == '}' && !quoted:
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return len(text)
}

func indentation(line []byte) (width int, opensObject bool) {
	rest := bytes.TrimLeft(line, " \t[,")
	return len(line) - len(rest), bytes.HasPrefix(rest, []byte("{"))
}

// decodeValue reads an event, a document, or an answer of the API that wraps them.
func decodeValue(value []byte, now time.Time) []item {
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(value, &fields) // the decoders below say what is wrong with what is no object
	var it item
	var wrapped []json.RawMessage
	switch {
	case fields["uid"] == nil && (fields["_id"] != nil || fields["_v"] != nil || fields["w"] != nil || fields["detail"] != nil):
		it.event, it.err = ditto.Unmarshal(value)
	case fields["uid"] == nil && fields["event"] != nil:
		return decodeValue(fields["event"], now)
	case fields["uid"] == nil && json.Unmarshal(fields["events"], &wrapped) == nil:
		var items []item
		for _, value := range wrapped {
			items = append(items, decodeValue(value, now)...)
		}
		return items
	default:
		it.event, it.err = eventjson.Decode(value, now)
	}
	return []item{it}
}
