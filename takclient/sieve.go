package takclient

import (
	"bufio"
	"bytes"
	"cmp"
	"io"
	"slices"
)

// sieveSize is the longest event that can be dropped unread; a longer one is passed on.
const sieveSize = 4 << 10

var (
	eventEnd = []byte("</event>")
	// wantedSigns appear in every event that server.deliver takes from a companion, and in pongs.
	wantedSigns = [][]byte{[]byte("b-t-f"), []byte("b-a-"), []byte("t-x-c-t"), []byte("dest"), []byte("__chat"), []byte("<!")}
)

// A sieve drops from an XML stream the events that a companion would only parse and throw away.
// With 200 connections that is most of the work, since every marker comes back on each of them.
// Whatever is in doubt passes.
type sieve struct {
	pieces *bufio.Scanner
	rest   []byte
}

func newSieve(r io.Reader) *sieve {
	pieces := bufio.NewScanner(r)
	pieces.Buffer(make([]byte, sieveSize), sieveSize)
	pieces.Split(nextWanted)
	return &sieve{pieces: pieces}
}

func (s *sieve) Read(p []byte) (int, error) {
	if len(s.rest) == 0 {
		if !s.pieces.Scan() {
			return 0, cmp.Or(s.pieces.Err(), io.EOF)
		}
		s.rest = s.pieces.Bytes()
	}
	n := copy(p, s.rest)
	s.rest = s.rest[n:]
	return n, nil
}

func nextWanted(data []byte, atEOF bool) (advance int, piece []byte, err error) {
	for {
		rest := data[advance:]
		end := bytes.Index(rest, eventEnd)
		switch {
		case end >= 0 && unwanted(rest[:end]):
			advance += end + len(eventEnd)
		case end >= 0:
			return advance + end + len(eventEnd), rest[:end+len(eventEnd)], nil
		case atEOF && len(rest) > 0:
			return len(data), rest, nil
		case len(rest) == sieveSize: // keep back what may be the start of the end tag
			return sieveSize - len(eventEnd), rest[:sieveSize-len(eventEnd)], nil
		default:
			return advance, nil, nil
		}
	}
}

func unwanted(piece []byte) bool {
	piece = bytes.TrimSpace(piece)
	isWhole := bytes.HasPrefix(piece, []byte("<?xml ")) || bytes.HasPrefix(piece, []byte("<event "))
	return isWhole && !slices.ContainsFunc(wantedSigns, func(sign []byte) bool { return bytes.Contains(piece, sign) })
}
