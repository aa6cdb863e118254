package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"time"

	"takbridge/internal/app"
	"takbridge/internal/config/value"
	"takbridge/internal/console"
)

var consoleCommand = command{
	name:    "console",
	summary: "Print a single-use link that signs in to the console",
	help: `Asks the running bridge for a sign-in link, and prints it. Run it with the same settings
as the bridge; with Docker, that is: docker compose exec takbridge takbridge console`,
	define: func(flags *flag.FlagSet) action {
		settings := settingsFlag(flags)
		publicURL := flags.String("url", "", "the console's `ADDRESS` as your browser reaches it, if that is on another machine")
		return func(ctx context.Context, _ []string) error {
			origin, err := originOf(*publicURL)
			if err != nil {
				return err
			}
			cfg, err := settings()
			if err != nil {
				return err
			}
			if cfg.HTTPListen == "" {
				return errors.New("the console is off; set HTTP_LISTEN to an address such as 127.0.0.1:8080, and restart the bridge")
			}
			token, err := cfg.Token(false)
			if err != nil {
				return err
			}
			ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
			defer cancel()
			local := app.LocalURL(cfg.HTTPListen)
			path, err := console.RequestSignInPath(ctx, local, token)
			if err != nil {
				return err
			}
			fmt.Fprintf(os.Stderr, "Open this link within %.0f minutes. It works once.\n", console.LinkLifetime.Minutes())
			fmt.Println(cmp.Or(origin, local) + path)
			return nil
		}
	},
}

func originOf(address string) (string, error) {
	if address == "" {
		return "", nil
	}
	u, err := value.WebURL(address)
	if err != nil {
		return "", usagef("--url: write it like http://192.168.1.5:8080 or https://bridge.example.org")
	}
	return u.Scheme + "://" + u.Host, nil
}
