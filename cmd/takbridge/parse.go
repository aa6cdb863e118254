package main

import (
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"takbridge/bridge"
	"takbridge/internal/textfile"
	"takbridge/parse"
)

var parseCommand = command{
	name:    "parse",
	args:    "[TEXT]",
	summary: "Show how a message is read, without sending it",
	help: `Shows the markers that a message would make, or why it is refused, with the MARKER_* and AREA
settings. Without TEXT, all of standard input is the message. Exits with 1 if anything is refused.

  takbridge parse '37U EP 64845 79709 truck #hostile #10m'`,
	define: func(flags *flag.FlagSet) action {
		settings := settingsFlag(flags)
		asJSON := flags.Bool("json", false, "print the markers and errors as JSON")
		return func(_ context.Context, args []string) error {
			cfg, err := settings()
			if err != nil {
				return err
			}
			text, err := messageFrom(args)
			if err != nil {
				return err
			}
			preview := cfg.Bridge.Preview(text)
			if *asJSON {
				err = printPreviewJSON(preview)
			} else {
				_, err = fmt.Println(cmp.Or(preview.Answer, "No position: this is ordinary talk."))
			}
			if err == nil && len(preview.Errors) > 0 {
				return errReported
			}
			return err
		}
	},
}

func messageFrom(args []string) (string, error) {
	if len(args) > 0 {
		return strings.Join(args, " "), nil
	}
	const widestEncoding = 4 // bytes of UTF-32 for one of UTF-8
	const limit = widestEncoding * (parse.MaxMessage + 2)
	data, err := io.ReadAll(io.LimitReader(os.Stdin, limit))
	if err != nil || len(data) == limit {
		return string(data), err // too long, whatever its encoding
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return "", fmt.Errorf("standard input: %w", err)
	}
	return text, nil
}

func printPreviewJSON(p bridge.Preview) error {
	type marker struct {
		Lat     float64 `json:"lat"`
		Lon     float64 `json:"lon"`
		Label   string  `json:"label"`
		Type    string  `json:"type"`
		Seconds float64 `json:"stale_s"`
		Keep    bool    `json:"keep,omitempty"`
	}
	markers := []marker{}
	for _, r := range p.Reports {
		markers = append(markers, marker{r.Lat, r.Lon, r.Label, r.Type, r.Lifetime.Seconds(), r.Keep})
	}
	out := json.NewEncoder(os.Stdout)
	out.SetEscapeHTML(false)
	return out.Encode(struct {
		Markers []marker `json:"markers"`
		Errors  []string `json:"errors"`
	}{markers, append([]string{}, p.Errors...)})
}
