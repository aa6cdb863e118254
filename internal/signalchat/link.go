package signalchat

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"takbridge/internal/qr"
	"takbridge/signal"
)

const (
	deviceName = "takbridge"
	codeLife   = 90 * time.Second // after which Signal closes the offer
)

// A linkCode is the QR code on offer. One goroutine renews and clears it.
type linkCode struct {
	client *signal.Client
	out    io.Writer // may be nil
	due    time.Time
	err    error

	mu      sync.Mutex
	uri     string
	expires time.Time
}

func (c *linkCode) current() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Now().After(c.expires) {
		return ""
	}
	return c.uri
}

func (c *linkCode) set(uri string, expires time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.uri, c.expires = uri, expires
}

func (c *linkCode) clear() {
	c.due = time.Time{}
	c.set("", time.Time{})
}

// renew gets and shows a new code once the last is halfway through its life.
// It returns the outcome of the latest attempt.
func (c *linkCode) renew(ctx context.Context, t timing) error {
	if now := time.Now(); now.After(c.due) {
		c.due = now.Add(t.renewCode)
		if c.err = c.fetch(ctx, t); c.err != nil {
			c.due = time.Now().Add(t.retryChore)
		}
	}
	return c.err
}

func (c *linkCode) fetch(ctx context.Context, t timing) error {
	ctx, cancel := context.WithTimeout(ctx, t.renewCode+t.probe)
	defer cancel()
	uri, err := c.client.LinkURI(ctx, deviceName)
	if err != nil {
		return err
	}
	picture, err := qr.Terminal(uri)
	if err != nil {
		return err
	}
	c.set(uri, time.Now().Add(codeLife))
	if c.out != nil {
		fmt.Fprintf(c.out, "\nTo link Signal, open it on the phone, go to Settings, then Linked devices, and scan this.\n"+
			"A new code follows every %.0f seconds; scan the latest.\n\n%s\n%s\n\n", t.renewCode.Seconds(), picture, uri)
	}
	return nil
}

// Link shows QR codes on out until the account appears. It returns at once if it is linked already.
func Link(ctx context.Context, cfg Config, out io.Writer) error {
	return link(ctx, cfg, out, usualTiming)
}

func link(ctx context.Context, cfg Config, out io.Writer, t timing) error {
	client, err := signal.NewClient(cfg.Service)
	if err != nil {
		return err
	}
	before, err := probe(ctx, t.probe, client.Accounts)
	if err != nil {
		return unreachable(client, err)
	}
	if number, f := findAccount(cfg.Number, before); f == nil {
		fmt.Fprintf(out, "%s is linked already.\n", mask(number))
		return nil
	} else if cfg.Number == "" && len(before) > 0 {
		return f
	}
	number, err := awaitNewAccount(ctx, &linkCode{client: client, out: out}, before, t)
	if err != nil {
		return err
	}
	if _, f := findAccount(cfg.Number, []string{number}); f != nil {
		return fmt.Errorf("the phone that scanned the code has the number %s, but PHONE_NUMBER is %s; correct one of them", mask(number), mask(cfg.Number))
	}
	fmt.Fprintf(out, "%s is now linked.\n", mask(number))
	return nil
}

func awaitNewAccount(ctx context.Context, code *linkCode, before []string, t timing) (string, error) {
	for wait := time.Duration(0); sleep(ctx, wait, nil); wait = t.await {
		// The API may be busy with the scan, so only a failure to renew the code ends the wait.
		linked, _ := probe(ctx, t.probe, code.client.Accounts)
		if i := slices.IndexFunc(linked, func(number string) bool { return !slices.Contains(before, number) }); i >= 0 {
			return linked[i], nil
		}
		if err := code.renew(ctx, t); err != nil && ctx.Err() == nil {
			return "", errors.New(noLinkCode(err).String())
		}
	}
	return "", errors.New("stopped before an account was linked")
}
