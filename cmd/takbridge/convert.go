package main

import (
	"bufio"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"takbridge/cot"
	"takbridge/cot/ditto"
	"takbridge/internal/convert"
	"takbridge/internal/eventjson"
)

var convertCommand = command{
	name:    "convert",
	args:    "[FILE]",
	summary: "convert events between CoT XML, Ditto documents and JSON",
	help: `Reads one event or many from FILE, or from all of standard input, and prints them
one after another in the form that --to names. The input may be CoT XML, TAK protobuf,
Ditto documents or the gateway's JSON. A bad event is named on standard error, the
others are still converted, and the exit code is 1.

  takbridge convert --to ditto marker.xml
  echo '{"uid":"a1","type":"a-u-G","lat":48.5671,"lon":39.879}' | takbridge convert --to cot`,
	define: func(flags *flag.FlagSet) action {
		to := flags.String("to", "", "the `form` to write: ditto, cot (XML) or json (the gateway's, which keeps little of the detail)")
		detail := flags.String("detail", "nested", "the `form` of a Ditto document's detail: nested (the default), flat or xml")
		micros := flags.Bool("microseconds", false, "write a Ditto document's start and stale in microseconds, as Ditto's converters do")
		return func(ctx context.Context, args []string) error {
			encode, err := eventEncoder(*to, *detail, *micros)
			if err != nil {
				return err
			}
			if len(args) > 1 {
				return usagef("convert takes one file, but got %d; join them on standard input", len(args))
			}
			data, err := readEventFile(ctx, strings.Join(args, ""))
			if err != nil {
				return err
			}
			return printConverted(ctx, data, encode)
		}
	},
}

func eventEncoder(to, detail string, micros bool) (func(*cot.Event) ([]byte, error), error) {
	form, ok := map[string]ditto.DetailForm{"nested": ditto.Nested, "flat": ditto.Flat, "xml": ditto.XMLString}[strings.ToLower(detail)]
	if !ok {
		return nil, usagef("--detail must be nested, flat or xml, not %q", detail)
	}
	var encode func(*cot.Event) ([]byte, error)
	switch strings.ToLower(to) {
	case "ditto":
		options := ditto.Options{Detail: form, Microseconds: micros}
		return func(e *cot.Event) ([]byte, error) { return ditto.Marshal(e, options) }, nil
	case "cot":
		encode = (*cot.Event).XML
	case "json":
		encode = func(e *cot.Event) ([]byte, error) { return json.Marshal(eventjson.From(e, e.Time)) }
	default:
		return nil, usagef("name the form to write: --to ditto, --to cot or --to json")
	}
	if form != ditto.Nested || micros {
		return nil, usagef("--detail and --microseconds apply only with --to ditto")
	}
	return encode, nil
}

// readEventFile reads standard input if path is "" or "-". It gives up when ctx ends.
func readEventFile(ctx context.Context, path string) ([]byte, error) {
	const maxSize = 256 << 20
	in := os.Stdin
	if path != "" && path != "-" {
		var err error
		if in, err = os.Open(path); err != nil {
			return nil, err
		}
		defer in.Close()
	}
	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		if data, err = io.ReadAll(io.LimitReader(in, maxSize+1)); len(data) > maxSize {
			err = fmt.Errorf("the input is larger than %d MiB; convert it in parts", maxSize>>20)
		}
		done <- err
	}()
	select {
	case err := <-done:
		return data, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func printConverted(ctx context.Context, data []byte, encode func(*cot.Event) ([]byte, error)) error {
	out := bufio.NewWriter(os.Stdout)
	var outcome error
	for e, err := range convert.Events(data, time.Now()) {
		if ctx.Err() != nil {
			outcome = context.Cause(ctx)
			break
		}
		var encoded []byte
		if err == nil {
			encoded, err = encode(e)
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, "takbridge:", err)
			outcome = errReported
			continue
		}
		fmt.Fprintf(out, "%s\n", encoded)
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return outcome
}
