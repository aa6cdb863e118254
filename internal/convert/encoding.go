package convert

import (
	"bytes"
	"fmt"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"takbridge/internal/textfile"
)

// toUTF8 decodes a file. Bytes that nothing in it explains stay as they are, so that only
// the event that holds them is refused.
func toUTF8(data []byte) ([]byte, error) {
	text, err := textfile.Decode(data)
	if err == nil {
		return []byte(text), nil
	}
	if wide := bytes.Count(data, []byte{0}) > len(data)/8; wide {
		return nil, err
	}
	return decodeDeclared(data)
}

// decodeDeclared decodes each XML document in data as its own declaration says.
func decodeDeclared(data []byte) ([]byte, error) {
	declared := regexp.MustCompile(`^\s[^>]*encoding\s*=\s*["']([\w.:-]+)["']`)
	opening := []byte("<?xml")
	documents := bytes.Split(data, opening)
	for i, document := range documents {
		match := declared.FindSubmatch(document)
		if i == 0 || match == nil || utf8.Valid(document) {
			continue
		}
		encoding, err := htmlindex.Get(string(match[1]))
		if err != nil {
			return nil, fmt.Errorf("the declared encoding %.40q is not known; save the file as UTF-8", match[1])
		}
		switch name, _ := htmlindex.Name(encoding); {
		case name == "utf-8", name == "utf-16le", name == "utf-16be", name == "replacement",
			bytes.Contains(bytes.ToLower(match[1]), []byte("ascii")):
			continue // the declaration is wrong, and says nothing of the code page
		}
		if documents[i], err = encoding.NewDecoder().Bytes(document); err != nil {
			return nil, fmt.Errorf("the file is not in its declared encoding, %s; save it as UTF-8", match[1])
		}
	}
	return bytes.Join(documents, opening), nil
}
