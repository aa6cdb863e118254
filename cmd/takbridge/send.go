package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"takbridge/cot"
	"takbridge/internal/taknet"
)

var sendCommand = command{
	name:    "send",
	args:    "TEXT",
	summary: "Send one report to the TAK links, without Signal",
	help: `Reads TEXT as a report and sends its markers to every TAK link, once. Nothing is queued: it exits
with 1 if a link fails or a position is refused. It works while the bridge runs.

  takbridge send '48.567123 39.87897 truck'`,
	define: func(flags *flag.FlagSet) action {
		settings := settingsFlag(flags)
		return func(ctx context.Context, args []string) error {
			if len(args) == 0 {
				return usagef("send needs a report, such as: takbridge send '48.567123 39.87897 truck'")
			}
			cfg, err := settings()
			if err != nil {
				return err
			}
			text := strings.Join(args, " ")
			preview := cfg.Bridge.Preview(text)
			if preview.Answer == "" {
				return errors.New("there is no position in that; write it like this: 48.567123 39.87897 truck")
			}
			fmt.Println(preview.Answer)
			if len(preview.Reports) == 0 {
				return errReported
			}
			// A server must not take this for the running bridge's contact.
			sender := cot.Identity{UID: uuid.NewString(), Callsign: cfg.Bridge.Callsign + "-send", Team: cfg.Bridge.Team}
			err = printFindings(taknet.SendOnce(ctx, cfg.TAK, sender, cfg.Bridge.Markers(text, sender, time.Now())))
			if err == nil && len(preview.Errors) > 0 {
				return errReported
			}
			return err
		}
	},
}
