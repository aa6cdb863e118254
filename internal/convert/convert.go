// Package convert reads the events in a file, whatever their form and however it was saved.
package convert

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"time"

	"takbridge/cot"
)

// Events yields each event in data, completed and valid, or else an error that says which event
// is bad and why. The data is CoT XML, TAK protobuf, or JSON that holds gateway events or Ditto
// documents: one after another, in an array, or as the API answers.
func Events(data []byte, now time.Time) iter.Seq2[*cot.Event, error] {
	return func(yield func(*cot.Event, error) bool) {
		items, err := read(data, now)
		if err != nil {
			yield(nil, err)
			return
		}
		var count int
		for it := range items {
			count++
			if !yield(it.finish(count, now)) {
				return
			}
		}
		if count == 0 {
			yield(nil, errors.New("no event found; give CoT XML, gateway JSON or Ditto documents"))
		}
	}
}

// An item is an event or its fault, and a line in or just after it: 0 if the data has no lines.
type item struct {
	event *cot.Event
	err   error
	line  int
}

func (it item) finish(number int, now time.Time) (*cot.Event, error) {
	if it.err == nil {
		it.event.Complete(now)
		it.err = it.event.Validate()
	}
	switch {
	case it.err == nil:
		return it.event, nil
	case it.line == 0:
		return nil, fmt.Errorf("event %d: %w", number, it.err)
	}
	return nil, fmt.Errorf("event %d, near line %d: %w", number, it.line, it.err)
}

func read(data []byte, now time.Time) (iter.Seq[item], error) {
	switch {
	case bytes.HasPrefix(data, []byte("\xBF\x01\xBF")):
		return readDatagram(data), nil
	case bytes.HasPrefix(data, []byte("\xBF")):
		stream := cot.NewStreamReader(bytes.NewReader(data))
		stream.UseProtobuf()
		return readStream(stream, func() int { return 0 }), nil
	}
	text, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	if isJSON(text) {
		return readJSON(text, now), nil
	}
	lines := &lineReader{rest: text}
	return readStream(cot.NewStreamReader(lines), func() int { return lines.line }), nil
}

// isJSON goes by what opens first. A bracket alone could be the time stamp of a log line.
func isJSON(text []byte) bool {
	i := bytes.IndexAny(text, "{<")
	return i >= 0 && text[i] == '{'
}

func readDatagram(data []byte) iter.Seq[item] {
	return func(yield func(item) bool) {
		if e, err := cot.Parse(data); !errors.Is(err, cot.ErrNoEvent) {
			yield(item{event: e, err: err})
		}
	}
}

func readStream(stream *cot.StreamReader, line func() int) iter.Seq[item] {
	return func(yield func(item) bool) {
		for {
			e, err := stream.Next()
			if bad, ok := errors.AsType[*cot.BadEventError](err); ok {
				err = bad.Err
			} else if err != nil {
				return // a reader of memory fails only at its end
			}
			if !yield(item{e, err, line()}) {
				return
			}
		}
	}
}

// A lineReader gives at most one line a read, so it knows which line its user has reached.
type lineReader struct {
	rest    []byte
	line    int
	midLine bool
}

func (r *lineReader) Read(p []byte) (int, error) {
	if len(r.rest) == 0 {
		return 0, io.EOF
	}
	if !r.midLine {
		r.line++
	}
	chunk := r.rest[:min(len(p), len(r.rest))]
	end := bytes.IndexByte(chunk, '\n')
	if r.midLine = end < 0; !r.midLine {
		chunk = chunk[:end+1]
	}
	r.rest = r.rest[len(chunk):]
	return copy(p, chunk), nil
}
