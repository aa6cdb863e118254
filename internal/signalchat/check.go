package signalchat

import (
	"context"
	"fmt"
	"strings"

	"takbridge/internal/status"
	"takbridge/signal"
)

// Check tries the way to Signal. It fetches no message and sends none, so it is safe beside a running bridge.
func Check(ctx context.Context, cfg Config) []status.Finding {
	api := status.Finding{Subject: "Signal API"}
	client, err := signal.NewClient(cfg.Service)
	if err != nil {
		api.Problem = &status.Problem{Cause: "SIGNAL_SERVICE is not an address.", Mend: "Set it to host:port or a URL, such as 127.0.0.1:8081."}
		return []status.Finding{api}
	}
	about, err := probe(ctx, usualTiming.probe, client.About)
	var linked []string
	if err == nil {
		linked, err = probe(ctx, usualTiming.probe, client.Accounts)
	}
	if err != nil {
		api.Problem = new(unreachable(client, err).Problem)
		return []status.Finding{api}
	}
	api.Detail = fmt.Sprintf("%s, version %s, %s mode", client, printable(about.Version), printable(about.Mode))
	switch webhookSet := cfg.WebhookListen != ""; {
	case about.Streams() && !webhookSet:
		api.Warnings = append(api.Warnings, webhookUnset)
	case !about.Streams() && webhookSet:
		api.Warnings = append(api.Warnings, webhookUnused)
	}
	return []status.Finding{api, checkAccount(ctx, client, about, cfg, linked)}
}

func checkAccount(ctx context.Context, client *signal.Client, about signal.About, cfg Config, linked []string) status.Finding {
	finding := status.Finding{Subject: "Signal account"}
	number, f := findAccount(cfg.Number, linked)
	if f == nil {
		f = tryAccount(ctx, client, about, number)
	}
	if f != nil {
		finding.Problem = new(f.Problem)
	} else {
		finding.Detail = mask(number) + " is linked"
	}
	return finding
}

func tryAccount(ctx context.Context, client *signal.Client, about signal.About, number string) *fault {
	if about.Streams() {
		// Each WebSocket gets its own copy of a frame, so this takes nothing from a bridge.
		socket, err := client.Subscribe(ctx, number, 0)
		if err != nil {
			return new(socketRefused(client, err))
		}
		socket.Close()
		return nil
	}
	// In this mode the list of accounts can still name a device that the phone has unlinked.
	ctx, cancel := context.WithTimeout(ctx, usualTiming.send)
	defer cancel()
	if _, err := client.Identities(ctx, number); err != nil && kindOf(err) == signal.NotLinked {
		return &notLinked
	}
	return nil
}

// printable keeps a remote's word from steering the terminal.
func printable(word string) string {
	return strings.Trim(fmt.Sprintf("%.30q", word), `"`)
}
