package api

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"
)

const issuerTimeout = 5 * time.Second

var (
	errIssuerDown   = errors.New("the ID token cannot be checked, because its issuer does not answer; try again later")
	errTokenExpired = errors.New("the ID token has expired")
	errNotListed    = errors.New("this user is not in OIDC_USERS")
)

// idTokens checks OpenID Connect ID tokens. It first contacts the issuer when one is shown,
// so an issuer that is down holds up neither start-up nor the operator.
type idTokens struct {
	cfg    Config
	log    *slog.Logger
	client *http.Client

	verifier  atomic.Pointer[oidc.IDTokenVerifier]
	discovery singleflight.Group
	warn      rate.Sometimes
}

func newIDTokens(cfg Config, log *slog.Logger) *idTokens {
	return &idTokens{
		cfg:    cfg,
		log:    log,
		client: &http.Client{Timeout: issuerTimeout, Transport: pacedTransport{rate.NewLimiter(1, 10)}},
		warn:   rate.Sometimes{Interval: time.Minute},
	}
}

func (t *idTokens) verify(ctx context.Context, raw string) (caller, error) {
	if strings.Count(raw, ".") != 2 {
		return caller{}, errBadToken
	}
	verifier, err := t.discover(ctx)
	if err != nil {
		return caller{}, t.issuerDown(err)
	}
	token, err := verifier.Verify(ctx, raw)
	var expired *oidc.TokenExpiredError
	switch {
	case errors.As(err, &expired):
		return caller{}, errTokenExpired
	case keysUnavailable(err):
		return caller{}, t.issuerDown(err)
	case err != nil:
		t.log.Debug("refused an ID token", "error", err)
		return caller{}, errBadToken
	case len(t.cfg.OIDCUsers) > 0 && !slices.Contains(t.cfg.OIDCUsers, token.Subject):
		return caller{}, errNotListed
	}
	return caller{expires: token.Expiry}, nil
}

// keysUnavailable goes by the error's text, since go-oidc does not wrap its cause.
func keysUnavailable(err error) bool {
	return err != nil && strings.HasPrefix(err.Error(), "failed to verify signature: fetching keys")
}

func (t *idTokens) discover(ctx context.Context) (*oidc.IDTokenVerifier, error) {
	if known := t.verifier.Load(); known != nil {
		return known, nil
	}
	_, err, _ := t.discovery.Do("", func() (any, error) {
		// Other requests may share this call, so it must outlive the one that made it.
		ctx := oidc.ClientContext(context.WithoutCancel(ctx), t.client)
		provider, err := oidc.NewProvider(ctx, t.cfg.OIDCIssuer)
		if err == nil {
			t.verifier.Store(provider.Verifier(&oidc.Config{ClientID: t.cfg.OIDCAudience}))
		}
		return nil, err
	})
	return t.verifier.Load(), err
}

func (t *idTokens) issuerDown(cause error) error {
	t.warn.Do(func() {
		t.log.Warn("ID tokens cannot be checked; see that OIDC_ISSUER is right and can be reached", "error", cause)
	})
	return errIssuerDown
}

// pacedTransport keeps strangers from flooding the issuer through us: each token that bears
// an unknown key makes go-oidc fetch the keys anew.
type pacedTransport struct{ pace *rate.Limiter }

func (p pacedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if err := p.pace.Wait(r.Context()); err != nil {
		return nil, err
	}
	return http.DefaultTransport.RoundTrip(r)
}
