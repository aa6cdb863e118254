package cot

import (
	"bytes"
	"errors"
	"strings"
)

// An xmlSplitter finds events in a byte stream. It looks only at the few tags that delimit them,
// so that no fault inside one event can hide the next: <event always starts afresh.
//
// Comments and CDATA sections may hold such tags, and are passed over. One that is never closed
// gives itself away at the next XML declaration, the size limit or the end of input, or inside
// an event at the second </event>. What it covered is then searched again.
type xmlSplitter struct {
	scanned  int    // bytes of the buffer already looked at
	inEvent  bool   // the buffer starts with <event
	closer   string // what ends the comment or CDATA section being passed over
	passed   int    // how many </event> that section has covered
	distrust int    // comments and CDATA sections that start before this offset are not passed over
	skipping bool   // the rest of an event that was reported as bad is still to come
}

// next returns the first event in buf, its fault, or errNeedMore, and how much of buf is used up.
// Each call must be given what the last one left, with any new input after it.
func (s *xmlSplitter) next(buf []byte, atEOF bool) (e *Event, consumed int, err error) {
	for e == nil && err == nil {
		var n int
		e, n, err = s.step(buf[consumed:], atEOF)
		consumed += n
		s.scanned, s.distrust = max(s.scanned-n, 0), max(s.distrust-n, 0)
	}
	return e, consumed, err
}

// step moves past one tag. It returns neither event nor error if there is more to look at.
func (s *xmlSplitter) step(buf []byte, atEOF bool) (*Event, int, error) {
	if !s.inEvent && s.closer == "" && s.scanned > 0 {
		return nil, s.scanned, nil
	}
	tag, start, end := s.find(buf)
	if tag == "" || end > MaxEventSize && (s.inEvent || s.closer != "") {
		switch {
		case !s.inEvent && s.closer == "":
			return nil, s.scanned, errNeedMore
		case len(buf) > MaxEventSize:
			return s.abandon(len(buf), errTooLarge)
		case atEOF:
			return s.abandon(len(buf), errCutShort)
		}
		return nil, 0, errNeedMore
	}
	s.scanned = end
	switch {
	case tag == s.closer:
		s.closer, s.passed = "", 0
	case tag == "</event" && s.closer != "":
		if s.passed++; s.inEvent && s.passed > 1 {
			return s.abandon(end, errCutShort)
		}
	case tag == "<?xml" && (s.inEvent || s.closer != ""), tag == "<event" && s.inEvent:
		return s.abandon(start, errCutShort)
	case tag == "<event":
		s.inEvent, s.skipping = true, false
		return nil, start, nil
	case tag == "</event":
		return s.finish(buf[:end])
	case tag == "<!--" && start >= s.distrust:
		s.closer = "-->"
	case tag == "<![CDATA[" && start >= s.distrust && s.inEvent:
		s.closer = "]]>"
	}
	return nil, 0, nil
}

// finish takes buf, which ends in </event>.
func (s *xmlSplitter) finish(buf []byte) (*Event, int, error) {
	if !s.inEvent {
		if s.skipping {
			s.skipping = false
			return nil, 0, nil
		}
		return nil, 0, errNoStart
	}
	e, err := ParseXML(buf)
	if _, wellFormed := errors.AsType[*InvalidError](err); err != nil && !wellFormed {
		return s.abandon(len(buf), err) // a later event may have closed a section that this one left open
	}
	s.inEvent = false
	return e, len(buf), err
}

// abandon gives up the open event or comment, and has the buffer searched again from just inside it.
func (s *xmlSplitter) abandon(seen int, cause error) (*Event, int, error) {
	inEvent := s.inEvent
	*s = xmlSplitter{distrust: max(s.distrust, seen), skipping: inEvent}
	if !inEvent {
		return nil, 0, nil
	}
	return nil, 1, cause
}

var delimiters = []string{"<event", "</event", "<?xml", "<!--", "<![CDATA["}

// find returns the next tag that matters and where it lies. If there is none, it returns ""
// and moves s.scanned up to where one could yet begin.
func (s *xmlSplitter) find(buf []byte) (tag string, start, end int) {
	firsts, tags := "<", delimiters
	if s.closer != "" {
		firsts, tags = "<-]", []string{s.closer, "<?xml", "</event"}
	}
	for start = s.scanned; ; start++ {
		i := bytes.IndexAny(buf[start:], firsts)
		if i < 0 {
			s.scanned = len(buf)
			return "", 0, 0
		}
		start += i
		for _, tag := range tags {
			switch n, undecided := matchTag(buf[start:], tag); {
			case undecided:
				s.scanned = start
				return "", 0, 0
			case n > 0:
				return tag, start, start + n
			}
		}
	}
}

// matchTag returns the length of tag at the start of b, or 0, or that b is too short to tell.
func matchTag(b []byte, tag string) (n int, undecided bool) {
	const mostSpace = 64
	if n = min(len(b), len(tag)); string(b[:n]) != tag[:n] {
		return 0, false
	}
	switch {
	case n < len(tag):
		return 0, true
	case !isLetter(tag[n-1]):
		return n, false
	}
	ends := xmlSpace + "/><" // a name goes no further
	if tag == "</event" {
		for n < len(b) && n < mostSpace && strings.IndexByte(xmlSpace, b[n]) >= 0 {
			n++
		}
		ends = ">"
	}
	switch {
	case n == len(b):
		return 0, true
	case strings.IndexByte(ends, b[n]) < 0:
		return 0, false
	case tag == "</event":
		return n + 1, false
	}
	return n, false
}
