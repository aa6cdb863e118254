package main

import (
	"context"
	"flag"
	"os"

	"takbridge/internal/signalchat"
)

var linkCommand = command{
	name:    "link",
	summary: "Link a Signal account by QR code",
	help: `Shows a QR code and waits until a phone has scanned it, in Signal under Settings, then
Linked devices. The code is renewed before it expires. If the account is linked already,
it says so and ends.

The Signal API must be running at SIGNAL_SERVICE. To add an account to an API that has
another, set PHONE_NUMBER. "takbridge run" shows the same code while no account is linked.`,
	define: func(flags *flag.FlagSet) action {
		load := settingsFlag(flags)
		return func(ctx context.Context, _ []string) error {
			cfg, err := load()
			if err != nil {
				return err
			}
			return signalchat.Link(ctx, cfg.Signal, os.Stdout)
		}
	},
}
