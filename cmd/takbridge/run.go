package main

import (
	"context"
	"flag"
	"os"

	"takbridge/internal/app"
	"takbridge/internal/buildinfo"
)

var runCommand = command{
	name:    "run",
	summary: "Run the bridge",
	help: `Runs the bridge until it is stopped. Settings come from the environment and from .env;
config.example.env lists them. With no Signal account linked, it shows a QR code to scan.
With no TAK link set, add one in the console: "takbridge console" prints its address.`,
	define: func(flags *flag.FlagSet) action {
		settings := settingsFlag(flags)
		return func(ctx context.Context, _ []string) error {
			cfg, err := settings()
			if err != nil {
				return err
			}
			log := cfg.Logger(os.Stderr)
			for _, warning := range cfg.Warnings {
				log.Warn(warning)
			}
			bridge, err := app.New(cfg, app.Options{Log: log, QR: os.Stdout})
			if err != nil {
				return err
			}
			log.Info("takbridge is starting", "version", buildinfo.Read().Version)
			return bridge.Run(ctx)
		}
	},
}
