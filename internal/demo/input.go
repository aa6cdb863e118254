package demo

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"takbridge/internal/textfile"
	"takbridge/parse"
)

// A line is a message from the input, or why there is none.
type line struct {
	text string
	err  error
}

// readLines passes on the lines that are not blank. A read cannot be interrupted, so its goroutine
// may outlive ctx.
func readLines(ctx context.Context, in io.Reader) <-chan line {
	lines := make(chan line)
	go func() {
		defer close(lines)
		for text, err := range decodeLines(bufio.NewReader(in)) {
			if text = strings.TrimSpace(text); err == nil {
				err = checkLength(text)
			}
			if text == "" && err == nil {
				continue
			}
			select {
			case lines <- line{text, err}:
			case <-ctx.Done():
				return
			}
		}
	}()
	return lines
}

func checkLength(text string) error {
	if len(text) > parse.MaxMessage {
		return fmt.Errorf("a message can be %d KiB long at most; send a shorter one", parse.MaxMessage>>10)
	}
	return nil
}

// decodeLines reads UTF-8 as it comes. UTF-16 and UTF-32, which nobody types, are read to their end first.
func decodeLines(in *bufio.Reader) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		read := func() ([]byte, error) { return in.ReadBytes('\n') }
		if isWide(in) {
			read = func() ([]byte, error) {
				all, err := io.ReadAll(in)
				return all, cmp.Or(err, io.EOF)
			}
		}
		for n := 1; ; n++ {
			data, readErr := read()
			text, err := textfile.Decode(data)
			if err != nil && !yield("", fmt.Errorf("the input is not Unicode text, at or after line %d; save it as plain text in UTF-8", n)) {
				return
			}
			for part := range strings.Lines(text) {
				if !yield(part, nil) {
					return
				}
			}
			if readErr != nil {
				if !errors.Is(readErr, io.EOF) {
					yield("", fmt.Errorf("reading the input: %w", readErr))
				}
				return
			}
		}
	}
}

// isWide looks for the zero bytes that digits, spaces and line ends have in the wide encodings.
func isWide(in *bufio.Reader) bool {
	_, _ = in.Peek(1) // waits for the first input; an error comes again with the next read
	start, _ := in.Peek(in.Buffered())
	return bytes.IndexByte(start, 0) >= 0
}
