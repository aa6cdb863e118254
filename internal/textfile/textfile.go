// Package textfile reads text files the way people really save them.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// maxSize keeps a mistyped path, such as that of a disk image, from filling memory.
const maxSize = 16 << 20

const byteOrderMark = "\uFEFF"

// Read returns the text of a file, cleaned as by [Decode]. Its errors name the file.
func Read(path string) (string, error) {
	data, err := ReadBytes(path)
	if err != nil {
		return "", err
	}
	text, err := Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// ReadBytes returns a file of at most 16 MiB as it is. Its errors name the file and the mend.
func ReadBytes(path string) ([]byte, error) {
	f, err := os.Open(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s: %w; check the path", path, fs.ErrNotExist)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%s: %w; let the user that runs takbridge read it", path, fs.ErrPermission)
	case err != nil:
		return nil, err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder; name a file", path)
	}
	data, err := io.ReadAll(io.LimitReader(f, maxSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxSize {
		return nil, fmt.Errorf("%s is larger than %d MiB; check that it is the right file", path, maxSize>>20)
	}
	return data, nil
}

// Decode turns UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, into UTF-8
// whose lines end in \n. It never guesses at a code page: other bytes give an error
// that names their line.
func Decode(data []byte) (string, error) {
	text, complete := decode(data)
	if i := strings.IndexByte(text, 0); i >= 0 {
		text, complete = text[:i], false
	}
	text = strings.TrimLeft(text, byteOrderMark)
	// A file converted to CRLF twice has \r\r\n, and one joined from several has a mark after a line end.
	text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	text = strings.ReplaceAll(text, "\n"+byteOrderMark, "\n")
	if !complete {
		return "", fmt.Errorf("line %d is not Unicode text; save the file as plain text in UTF-8", 1+strings.Count(text, "\n"))
	}
	return strings.TrimSuffix(text, "\x1a"), nil // the end mark that DOS tools append
}

// decode returns the text up to the first invalid character, and whether that is all of it.
func decode(data []byte) (string, bool) {
	width, order := detect(data)
	if width == 1 {
		n := validPrefix(data)
		return string(data[:n]), n == len(data)
	}
	var text strings.Builder
	text.Grow(len(data) / width)
	for len(data) >= width {
		r, size := rune(order.Uint16(data)), width
		switch {
		case width == 4:
			r = rune(order.Uint32(data))
		case utf16.IsSurrogate(r) && len(data) >= 4:
			if pair := utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); pair != utf8.RuneError {
				r, size = pair, 4
			}
		}
		if !utf8.ValidRune(r) {
			break
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String(), len(data) == 0
}

func validPrefix(data []byte) int {
	if utf8.Valid(data) {
		return len(data)
	}
	for n := 0; ; {
		r, size := utf8.DecodeRune(data[n:])
		if r == utf8.RuneError && size <= 1 {
			return n
		}
		n += size
	}
}

// detect returns the width of a code unit, and its byte order. Without a mark it goes by
// the zero bytes that ASCII characters have in the wide encodings and that UTF-8 text lacks.
func detect(data []byte) (width int, order binary.ByteOrder) {
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE, 0, 0}):
		return 4, binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0, 0, 0xFE, 0xFF}):
		return 4, binary.BigEndian
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}):
		return 2, binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}):
		return 2, binary.BigEndian
	}
	sample := data[:min(len(data), 4096)]
	var zeros [4]int // by offset within four bytes
	for i, b := range sample {
		if b == 0 {
			zeros[i%4]++
		}
	}
	quads, even, odd := len(sample)/4, zeros[0]+zeros[2], zeros[1]+zeros[3]
	switch {
	case even+odd < 2 || (even+odd)*50 < len(sample): // stray zeros do not make a file wide
		return 1, nil
	case zeros[3] == quads && zeros[2]*2 > quads:
		return 4, binary.LittleEndian
	case zeros[0] == quads && zeros[1]*2 > quads:
		return 4, binary.BigEndian
	case odd > 4*even:
		return 2, binary.LittleEndian
	case even > 4*odd:
		return 2, binary.BigEndian
	}
	return 1, nil
}
