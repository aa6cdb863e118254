package main

import (
	"context"
	"flag"
	"fmt"
	"slices"

	"takbridge/internal/signalchat"
	"takbridge/internal/status"
	"takbridge/internal/taknet"
)

var checkCommand = command{
	name:    "check",
	summary: "Try the settings and every link, and say what to mend",
	help: `Tries the settings, the Signal API, the account and each TAK link, and prints a line for each.
It works while the bridge runs, and puts nothing on the map. Exits with 1 if something is wrong.`,
	define: func(flags *flag.FlagSet) action {
		settings := settingsFlag(flags)
		return func(ctx context.Context, _ []string) error {
			cfg, err := settings()
			if err != nil {
				return err
			}
			onTAK := make(chan []status.Finding, 1)
			go func() { onTAK <- taknet.Check(ctx, cfg.TAK) }()
			own := status.Finding{Subject: "settings"}
			for _, warning := range cfg.Warnings {
				own.Warnings = append(own.Warnings, status.Problem{Cause: warning})
			}
			return printFindings(slices.Concat([]status.Finding{own}, signalchat.Check(ctx, cfg.Signal), <-onTAK))
		}
	},
}

// printFindings prints a line for each, and fails if any is a problem.
func printFindings(findings []status.Finding) (err error) {
	for _, f := range findings {
		verdict, words := "ok  ", "fine"
		switch {
		case f.Problem != nil:
			verdict, words, err = "FAIL", f.Problem.String(), errReported
		case f.Detail != "":
			words = f.Detail
		}
		for _, warning := range f.Warnings {
			words += " | Warning: " + warning.String()
		}
		fmt.Printf("%s %s: %s\n", verdict, f.Subject, words)
	}
	return err
}
