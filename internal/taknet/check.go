package taknet

import (
	"context"
	"sync"
	"time"

	"takbridge/cot"
	"takbridge/internal/status"
)

// Check tries each link and the listener's port. It sends no presence and nothing for the map,
// so it does not disturb a running bridge.
func Check(ctx context.Context, cfg Config) []status.Finding {
	n, findings := onEachLink(cfg, func(l *link) status.Finding { return l.check(ctx) })
	if n != nil {
		if finding, wanted := n.listener.check(); wanted {
			findings = append(findings, finding)
		}
	}
	return findings
}

// SendOnce sends events on every link, without listening or retrying. Servers see it as the contact as.
func SendOnce(ctx context.Context, cfg Config, as cot.Identity, events []*cot.Event) []status.Finding {
	_, findings := onEachLink(cfg, func(l *link) status.Finding { return l.sendOnce(ctx, as, events) })
	return findings
}

func onEachLink(cfg Config, try func(*link) status.Finding) (*Network, []status.Finding) {
	const subject = "TAK"
	n, err := New(cfg, nil)
	if err != nil {
		return nil, []status.Finding{{Subject: subject, Problem: problem("A TAK setting is wrong: "+err.Error()+".", "Correct it and try again.")}}
	}
	var tries []func() status.Finding
	for _, l := range n.links {
		tries = append(tries, func() status.Finding { return try(l) })
	}
	findings := findAll(tries)
	if n.unreadable != nil {
		findings = append(findings, status.Finding{Subject: subject, Problem: n.unreadable})
	} else if len(findings) == 0 {
		findings = append(findings, status.Finding{Subject: subject, Problem: new(status.NoLinks)})
	}
	return n, findings
}

// findAll runs the tries side by side, so that dead links wait out their time-outs together.
func findAll(tries []func() status.Finding) []status.Finding {
	findings := make([]status.Finding, len(tries))
	var workers sync.WaitGroup
	for i, try := range tries {
		workers.Go(func() { findings[i] = try() })
	}
	workers.Wait()
	return findings
}

// sendEach writes the events, then allows a moment for word that one was lost.
func sendEach(ctx context.Context, c carrier, events []*cot.Event) error {
	settled := make(chan error, len(events))
	for _, e := range events {
		if err := c.send(ctx, "", e, func(err error) { settled <- err }); err != nil {
			return err
		}
	}
	patience := time.After(2 * time.Second)
	for range events {
		select {
		case err := <-settled:
			if err != nil {
				return err
			}
		case <-patience:
			return nil
		}
	}
	return nil
}
