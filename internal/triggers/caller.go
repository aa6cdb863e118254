package triggers

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"takbridge/bridge"
)

const callTimeout = 10 * time.Second

// NewCaller returns a Caller that posts each message as JSON. It follows no redirect and gives up
// after 10 seconds. Its errors name the host only, since the rest of a URL often holds a key.
func NewCaller() bridge.Caller {
	return caller{&http.Client{
		Timeout:       callTimeout,
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

type caller struct{ client *http.Client }

// A refusal is a failure that trying again will not mend.
type refusal struct{ error }

func (refusal) Permanent() bool { return true }

func (c caller) Call(ctx context.Context, url string, m bridge.TriggerMessage) error {
	body, err := json.Marshal(m)
	if err != nil {
		return refusal{err}
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return refusal{errors.New("a trigger's URL cannot be read; mend it in the TRIGGERS file")}
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "takbridge")
	host := req.URL.Host
	resp, err := c.client.Do(req)
	if err != nil {
		return fmt.Errorf("calling %s: %w", host, withoutURL(ctx, err))
	}
	resp.Body.Close()

	switch code := resp.StatusCode; {
	case code/100 == 2:
		return nil
	case code/100 == 3:
		return refusal{fmt.Errorf("%s answered %d, a redirect, which is not followed; put the final URL in the TRIGGERS file", host, code)}
	case code/100 == 5 || code == http.StatusRequestTimeout || code == http.StatusTooManyRequests:
		return fmt.Errorf("%s answered %d %s", host, code, http.StatusText(code))
	default:
		return refusal{fmt.Errorf("%s answered %d %s; check the URL in the TRIGGERS file", host, code, http.StatusText(code))}
	}
}

// withoutURL keeps only causes that cannot hold the URL. The others may quote it, or quote
// an answer that repeats it.
func withoutURL(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if cause, ok := errors.AsType[*net.OpError](err); ok {
		return cause
	}
	if cause, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return cause
	}
	if cause, ok := errors.AsType[net.Error](err); ok && cause.Timeout() {
		return fmt.Errorf("no answer within %s", callTimeout)
	}
	return errors.New("no valid answer; check the port, and whether the URL should start with http or https")
}
