package main

import (
	"context"
	"flag"
	"io"
	"log/slog"
	"os"

	"golang.org/x/term"

	"takbridge/internal/demo"
)

var demoCommand = command{
	name:    "demo",
	summary: "Try the bridge with a pretend phone and a pretend TAK device; needs no account",
	help: `Runs the real bridge between a stand-in for Signal and a stand-in TAK device, and prints
a link that shows it in a browser. Each line of standard input is a Signal message; the demo
prints each marker as the device got it, and each answer, and ends when the input does.
It reads no setting, listens only on this machine and leaves no files.

  echo "48.567123 39.87897 truck" | takbridge demo`,
	define: func(flags *flag.FlagSet) action {
		serve := flags.Bool("serve", false, "keep running with no input, until Ctrl-C")
		port := flags.Int("port", 8080, "the console's `port`, 8080 by default; if it is taken, another is picked")
		return func(ctx context.Context, _ []string) error {
			if *port < 0 || *port > 65535 {
				return usagef("--port must be from 0 to 65535, but is %d", *port)
			}
			var in io.Reader = os.Stdin
			if *serve && term.IsTerminal(int(os.Stdin.Fd())) {
				in = nil // a job in the background is stopped if it reads the terminal
			}
			log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
			return demo.Run(ctx, demo.Options{In: in, Out: os.Stdout, Log: log, Port: *port, Serve: *serve})
		}
	},
}
