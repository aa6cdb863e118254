package ditto

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"unicode/utf8"

	"takbridge/cot"
)

// An object is a JSON object that keeps its order, and with it the order of a detail's elements.
// Decoded values are object, []any, string, json.Number, bool or nil.
type object []member

type member struct {
	key   string
	value any
}

func (o *object) add(key string, value any) { *o = append(*o, member{key, value}) }

// addText leaves out an empty value.
func (o *object) addText(key, value string) {
	if value != "" {
		o.add(key, value)
	}
}

// get returns nil for a key that is absent or null.
func (o object) get(key string) any {
	for _, m := range o {
		if m.key == key {
			return m.value
		}
	}
	return nil
}

// scalar returns a string, number or boolean as XML would hold it.
func scalar(value any) (string, bool) {
	switch v := value.(type) {
	case string:
		return v, true
	case json.Number:
		return v.String(), true
	case bool:
		return strconv.FormatBool(v), true
	}
	return "", false
}

func (o object) json() ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	err := encode(&out, encoder, o)
	return out.Bytes(), err
}

func encode(out *bytes.Buffer, encoder *json.Encoder, value any) error {
	o, ok := value.(object)
	if !ok {
		if err := encoder.Encode(value); err != nil {
			return err
		}
		out.Truncate(out.Len() - len("\n"))
		return nil
	}
	out.WriteByte('{')
	for i, m := range o {
		if i > 0 {
			out.WriteByte(',')
		}
		if err := encode(out, encoder, m.key); err != nil {
			return err
		}
		out.WriteByte(':')
		if err := encode(out, encoder, m.value); err != nil {
			return err
		}
	}
	return out.WriteByte('}')
}

// maxDocumentSize leaves room for the keys that an event of the largest size gains.
const maxDocumentSize = 4 * cot.MaxEventSize

func parseObject(data []byte) (object, error) {
	switch {
	case len(data) > maxDocumentSize:
		return nil, fmt.Errorf("the document is larger than %d MiB", maxDocumentSize>>20)
	case !utf8.Valid(data):
		return nil, errors.New("the document is not UTF-8")
	}
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(data, []byte("\uFEFF"))))
	decoder.UseNumber()
	value, err := decode(decoder, 0)
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, fmt.Errorf("malformed JSON: %w", err)
	}
	doc, ok := value.(object)
	if _, err := decoder.Token(); !ok || !errors.Is(err, io.EOF) {
		return nil, errors.New("a document is one JSON object")
	}
	return doc, nil
}

func decode(decoder *json.Decoder, depth int) (any, error) {
	token, err := decoder.Token()
	if _, opens := token.(json.Delim); !opens {
		return token, err
	}
	if depth > 2*cot.MaxDepth { // a level of detail may take an array and an object
		return nil, errors.New("it nests too deep")
	}
	var value any
	if token == json.Delim('{') {
		value, err = decodeMembers(decoder, depth)
	} else {
		value, err = decodeItems(decoder, depth)
	}
	if err == nil {
		_, err = decoder.Token()
	}
	return value, err
}

func decodeMembers(decoder *json.Decoder, depth int) (o object, err error) {
	seen := map[string]bool{}
	for decoder.More() {
		token, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		key, _ := token.(string)
		if seen[key] {
			return nil, fmt.Errorf("the key %.40q comes twice", key)
		}
		seen[key] = true
		value, err := decode(decoder, depth+1)
		if err != nil {
			return nil, err
		}
		o.add(key, value)
	}
	return o, nil
}

func decodeItems(decoder *json.Decoder, depth int) (items []any, err error) {
	for decoder.More() {
		item, err := decode(decoder, depth+1)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}
