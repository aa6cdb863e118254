// Package config turns the environment and a .env file into the settings of every part.
//
// It reads and checks every file that a setting names, so that a bridge which starts has nothing
// left to find wrong, and it reports all faults at once.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/kelseyhightower/envconfig"

	"takbridge/bridge"
	"takbridge/internal/api"
	"takbridge/internal/config/value"
	"takbridge/internal/signalchat"
	"takbridge/internal/taknet"
)

// Config is the checked settings, in the form that each part takes them.
type Config struct {
	Bridge bridge.Config
	Signal signalchat.Config
	TAK    taknet.Config

	HTTPListen string     // empty for off
	API        api.Config // its Token is HTTP_TOKEN alone; see [Config.Token]
	TileURL    string     // the console's map tiles; empty for none
	Hosts      []string   // further names that the console answers to

	DataDir   string
	LogLevel  slog.Level
	LogFormat string // "text" or "json"

	// Warnings are for the operator: settings that work, but probably not as meant.
	Warnings []string
}

// Load reads the settings from the environment and from envFile; the environment wins.
// With no envFile it reads ./.env if there is one. The error names every fault, one to a line.
func Load(envFile string) (*Config, error) {
	return load(readEnvFile(envFile), true)
}

// FromMap is like [Load], but takes its values from neither the environment nor a .env file.
func FromMap(values map[string]string) (*Config, error) {
	return load(envFile{values: values}, false)
}

func load(file envFile, useEnvironment bool) (*Config, error) {
	c := new(Config)
	warnings, err := readSettings(file, useEnvironment, func(s *settings) {
		c.DataDir = read(&s.DataDir, folder)
		c.LogLevel = read(&s.LogLevel, logLevel)
		c.LogFormat = read(&s.LogFormat, value.OneOf("text", "json"))
		c.Signal = s.signal()
		c.Bridge = s.bridge(c.Signal.Number)
		c.TAK = s.tak(c.DataDir)
		s.http(c)
	})
	if err != nil {
		return nil, err
	}
	c.Warnings = warnings
	return c, nil
}

// readSettings hands the values to use, and then reports what it found wrong with them.
func readSettings(file envFile, useEnvironment bool, use func(*settings)) (warnings []string, err error) {
	s, all := newSettings()
	var names []string
	for _, one := range all {
		names = append(names, one.name)
		one.take(file.values[one.name], fromFile)
	}
	if useEnvironment {
		if err := envconfig.Process("", s); err != nil {
			return nil, err
		}
	}
	use(s)

	warnings = file.warnings
	for _, name := range slices.Sorted(maps.Keys(file.values)) {
		if warning := unknownName(name, names); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	faults := file.faults
	for _, one := range all {
		faults = append(faults, one.faults...)
		warnings = append(warnings, one.warnings...)
	}
	if len(faults) == 0 {
		return warnings, nil
	}
	message := "mend these settings:\n  " + strings.Join(faults, "\n  ")
	if len(warnings) > 0 { // a misspelt name may be the cause
		message += "\nand note:\n  " + strings.Join(warnings, "\n  ")
	}
	return nil, errors.New(message)
}

// Logger returns a logger with the level and format that were set.
func (c *Config) Logger(w io.Writer) *slog.Logger {
	opts := &slog.HandlerOptions{Level: c.LogLevel}
	if c.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(w, opts))
	}
	return slog.New(slog.NewTextHandler(w, opts))
}

func logLevel(s string) (level slog.Level, err error) {
	pythonNames := map[string]string{"warning": "warn", "critical": "error"}
	name, err := value.OneOf("debug", "info", "warn", "error")(cmp.Or(pythonNames[strings.ToLower(s)], s))
	if err == nil {
		err = level.UnmarshalText([]byte(name))
	}
	return level, err
}

func folder(s string) (string, error) {
	path := expandHome(s)
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		return "", fmt.Errorf("%s is a file; name a folder", path)
	}
	return path, nil
}
