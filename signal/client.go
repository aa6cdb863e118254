// Package signal is a client for signal-cli-rest-api ("the API"), which drives one or more
// Signal accounts as a linked device.
//
// How to receive depends on the API's mode, which [Client.About] tells: [Client.Subscribe] and
// [Webhook] in json-rpc mode, [Client.Poll] otherwise. All three give raw frames for [ParseFrame].
// The package retries nothing; a failed call gives an [*Error] that says what kind of failure it was.
//
// A message is named by its author's UUID and its timestamp, in Unix milliseconds.
package signal

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/go-resty/resty/v2"
)

const (
	dialTimeout = 5 * time.Second
	// callTimeout is above the 120 s after which the API gives up on signal-cli in normal mode.
	// In json-rpc mode the API never gives up.
	callTimeout = 150 * time.Second
	maxReply    = 16 << 20
)

// A Client calls one API. It is safe for concurrent use. It follows no redirect and uses no
// proxy, so messages go nowhere but to the address given. No call takes longer than 150 s.
type Client struct {
	base   string
	header http.Header
	dialer net.Dialer
	rest   *resty.Client
}

// NewClient returns a client for the API at service: host:port, or an http or https URL. A user
// and password in the URL are sent by basic authentication, for an API behind a reverse proxy.
func NewClient(service string) (*Client, error) {
	if !strings.Contains(service, "://") {
		service = "http://" + service
	}
	u, err := url.Parse(service)
	if err != nil || u.Hostname() == "" || (u.Scheme != "http" && u.Scheme != "https") || u.RawQuery != "" || u.Fragment != "" {
		return nil, errors.New("the Signal API's address must be host:port or an http or https URL, such as 127.0.0.1:8081")
	}
	c := &Client{header: http.Header{}, dialer: net.Dialer{Timeout: dialTimeout}}
	if password, _ := u.User.Password(); u.User != nil {
		c.header.Set("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(u.User.Username()+":"+password)))
		u.User = nil
	}
	c.base = strings.TrimRight(u.String(), "/")
	c.rest = resty.NewWithClient(&http.Client{
		// On a reused connection, a call that the API never saw and one that it died under look alike.
		Transport:     &http.Transport{DialContext: c.dialer.DialContext, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       callTimeout,
	}).SetDoNotParseResponse(true)
	return c, nil
}

// String returns the API's URL, without any password.
func (c *Client) String() string { return c.base }

// About describes a running API.
type About struct {
	Mode    string `json:"mode"`
	Version string `json:"version"`
}

// Streams reports whether the API pushes frames, by WebSocket and webhook, instead of being polled.
func (a About) Streams() bool { return strings.HasPrefix(a.Mode, "json-rpc") }

// About asks for the API's mode, which can change whenever it restarts.
func (c *Client) About(ctx context.Context) (About, error) {
	var about About
	err := c.get(ctx, "/v1/about", "", &about)
	if err == nil && about.Mode == "" {
		err = &Error{Kind: Misdirected, Status: http.StatusOK}
	}
	return about, err
}

func (c *Client) get(ctx context.Context, path, account string, into any) error {
	reply, err := c.call(ctx, http.MethodGet, path, account, nil)
	if err == nil && json.Unmarshal(reply, into) != nil {
		err = &Error{Kind: Misdirected, Status: http.StatusOK}
	}
	return err
}

// call returns the reply's body, or as much as came, even with an error.
func (c *Client) call(ctx context.Context, method, path, account string, body any) ([]byte, error) {
	ctx, wasWritten := traceWrite(ctx)
	response, err := c.rest.R().SetContext(ctx).SetHeaderMultiValues(c.header).SetBody(body).Execute(method, c.base+path)
	if err != nil {
		return nil, transportError(err, wasWritten())
	}
	defer response.RawBody().Close()
	reply, err := io.ReadAll(io.LimitReader(response.RawBody(), maxReply))
	switch {
	case !response.IsSuccess():
		return reply, refusal(response.StatusCode(), reply, account)
	case err != nil:
		return reply, transportError(err, true)
	}
	return reply, nil
}
