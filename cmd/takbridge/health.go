package main

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"time"

	"takbridge/internal/app"
	"takbridge/internal/store"
)

var healthCommand = command{
	name:    "health",
	summary: "Say whether the bridge is running, for container health checks",
	help: `Exits with 0 if a bridge with these settings is running and answers, and with 1 if not.
Whether its links work is for "takbridge check" or /ready to say.`,
	define: func(flags *flag.FlagSet) action {
		settings := settingsFlag(flags)
		return func(ctx context.Context, _ []string) error {
			cfg, err := settings()
			if err != nil {
				return err
			}
			if cfg.HTTPListen != "" {
				err = askHealth(ctx, app.LocalURL(cfg.HTTPListen))
			} else if !store.InUse(cfg.DataDir) {
				err = fmt.Errorf("no bridge is running on %s", cfg.DataDir)
			}
			if err == nil {
				fmt.Println("ok")
			}
			return err
		}
	},
}

func askHealth(ctx context.Context, baseURL string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, baseURL+"/health", nil)
	if err != nil {
		return err
	}
	direct := http.Client{Timeout: 4 * time.Second, Transport: &http.Transport{}} // never through a proxy
	response, err := direct.Do(request)
	if err != nil {
		return fmt.Errorf("no bridge answers: %w", err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answers %s", request.URL, response.Status)
	}
	return nil
}
