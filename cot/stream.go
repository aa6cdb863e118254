package cot

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// A BadEventError reports one event that a [StreamReader] skipped. The stream is still good.
type BadEventError struct{ Err error }

func (e *BadEventError) Error() string { return "bad event: " + e.Err.Error() }
func (e *BadEventError) Unwrap() error { return e.Err }

var (
	errNeedMore = errors.New("more input is needed")
	errCutShort = errors.New("the event is cut short")
	errNoStart  = errors.New("</event> comes without <event>")
	errNoFrame  = errors.New("bytes that are no protobuf frame were skipped")
)

// A StreamReader reads events from a connection or a file, however the reads split or join them.
// It is not safe for concurrent use.
type StreamReader struct {
	r       io.Reader
	buf     []byte // read but not yet consumed
	atEOF   bool
	readErr error // to be returned once buf holds no whole event

	splitter xmlSplitter

	protobuf bool
	discard  int  // bytes of an oversized frame that are still to be skipped
	adrift   bool // junk has been reported, and no frame found since
}

// NewStreamReader returns a reader of the XML events in r. It skips whatever lies between them.
func NewStreamReader(r io.Reader) *StreamReader { return &StreamReader{r: r} }

// UseProtobuf makes every byte after the last event returned count as TAK Protocol version 1.
func (s *StreamReader) UseProtobuf() { s.protobuf = true }

// Next returns the next event, or [io.EOF] after the last. An event that is malformed, cut short
// or over [MaxEventSize] gives a [*BadEventError] and costs only itself: call Next again.
// Any other error is the underlying reader's; after a time-out, Next carries on where it was.
func (s *StreamReader) Next() (*Event, error) {
	for {
		next := s.nextXML
		if s.protobuf {
			next = s.nextProto
		}
		e, err := next()
		switch {
		case err == nil:
			return e, nil
		case errors.Is(err, ErrNoEvent):
		case !errors.Is(err, errNeedMore):
			return nil, &BadEventError{err}
		case s.atEOF:
			return nil, io.EOF
		case s.readErr != nil:
			err, s.readErr = s.readErr, nil
			return nil, err
		default:
			s.fill()
		}
	}
}

func (s *StreamReader) fill() {
	const least, chunk = 1 << 10, 8 << 10
	if cap(s.buf)-len(s.buf) < least {
		s.buf = slices.Grow(slices.Clip(s.buf), chunk)
	}
	n, err := s.r.Read(s.buf[len(s.buf):cap(s.buf)])
	s.buf = s.buf[:len(s.buf)+n]
	s.atEOF, s.readErr = errors.Is(err, io.EOF), err
}

func (s *StreamReader) nextXML() (*Event, error) {
	e, consumed, err := s.splitter.next(s.buf, s.atEOF)
	s.buf = s.buf[consumed:]
	return e, err
}

func (s *StreamReader) nextProto() (*Event, error) {
	skipped := min(s.discard, len(s.buf))
	s.buf, s.discard = s.buf[skipped:], s.discard-skipped
	for {
		s.buf = bytes.TrimLeft(s.buf, xmlSpace) // the last XML event may have ended its line
		if len(s.buf) == 0 {
			return nil, errNeedMore
		}
		header, size, err := frameHeader(s.buf)
		switch {
		case errors.Is(err, errNoFrame):
			s.buf = s.buf[1:]
			if s.adrift {
				continue
			}
			s.adrift = true
			return nil, err
		case size > MaxEventSize:
			s.discard, s.adrift = header+size, false
			return nil, errTooLarge
		case err == nil && len(s.buf) >= header+size:
			message := s.buf[header : header+size]
			s.buf, s.adrift = s.buf[header+size:], false
			return parseProto(message)
		case s.atEOF:
			s.buf = nil
			return nil, errCutShort
		}
		return nil, errNeedMore
	}
}

// frameHeader reads the magic byte and the length. It also checks how the message starts,
// so that junk is seldom taken for a frame that would swallow good ones.
func frameHeader(b []byte) (header, size int, err error) {
	const longestLength = 4 // bytes of varint: 256 MiB
	if b[0] != protoMagic {
		return 0, 0, errNoFrame
	}
	length, n := protowire.ConsumeVarint(b[1:min(len(b), 1+longestLength)])
	switch {
	case n < 0 && len(b) > longestLength:
		return 0, 0, errNoFrame
	case n > 0 && length == 0:
		return 1 + n, 0, nil
	case n < 0 || len(b) == 1+n:
		return 0, 0, errNeedMore
	}
	field, wire := protowire.DecodeTag(uint64(b[1+n]))
	if wire != protowire.BytesType || field != fieldControl && field != fieldEvent {
		return 0, 0, errNoFrame
	}
	return 1 + n, int(length), nil
}
