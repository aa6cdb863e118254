package main

import (
	"flag"

	"takbridge/internal/config"
)

// settingsFlag declares --env-file, and returns what loads the settings once the flags are parsed.
// The command shows the Warnings in its own way.
func settingsFlag(flags *flag.FlagSet) func() (*config.Config, error) {
	envFile := envFileFlag(flags)
	return func() (*config.Config, error) {
		cfg, err := config.Load(*envFile)
		if err != nil {
			return nil, usageError{err}
		}
		return cfg, nil
	}
}

func envFileFlag(flags *flag.FlagSet) *string {
	return flags.String("env-file", "", "read settings from `FILE` instead of ./.env; the environment wins over either")
}
