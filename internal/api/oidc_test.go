package api

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/coreos/go-oidc/v3/oidc/oidctest"
	"github.com/gorilla/websocket"
)

const audience = "field-app"

// An issuer is an OpenID Connect provider on loopback.
type issuer struct {
	url      string
	provider atomic.Pointer[oidctest.Server] // nil while it is down
	requests atomic.Int32
}

type signingKey struct {
	id string
	*ecdsa.PrivateKey
}

func newKey(t *testing.T, id string) signingKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	return signingKey{id, key}
}

func startWithIssuer(t *testing.T, users ...string) (*fixture, *issuer) {
	iss := &issuer{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		iss.requests.Add(1)
		if provider := iss.provider.Load(); provider != nil {
			provider.ServeHTTP(w, r)
		} else {
			http.Error(w, "down", http.StatusBadGateway)
		}
	}))
	t.Cleanup(server.Close)
	iss.url = server.URL
	return start(t, Config{OIDCIssuer: iss.url, OIDCAudience: audience, OIDCUsers: users}), iss
}

func (iss *issuer) publish(key signingKey) {
	provider := &oidctest.Server{
		Algorithms: []string{oidc.ES256},
		PublicKeys: []oidctest.PublicKey{{PublicKey: key.Public(), KeyID: key.id, Algorithm: oidc.ES256}},
	}
	provider.SetIssuer(iss.url)
	iss.provider.Store(provider)
}

func (k signingKey) sign(issuer, audience, user string, lifetime time.Duration) string {
	claims := fmt.Sprintf(`{"iss":%q,"aud":%q,"sub":%q,"exp":%d}`, issuer, audience, user, time.Now().Add(lifetime).Unix())
	return oidctest.SignIDToken(k.PrivateKey, k.id, oidc.ES256, claims)
}

func (f *fixture) getWith(token, target string) answer {
	f.t.Helper()
	return f.get(target, "Authorization", "Bearer "+token)
}

func TestAnIDTokenOpensTheGatewayOnly(t *testing.T) {
	f, iss := startWithIssuer(t)
	key := newKey(t, "one")
	iss.publish(key)
	f.setReport(troubledReport())
	token := key.sign(iss.url, audience, "ann", time.Hour)

	f.getWith(token, "/v1/tak/events").want(http.StatusOK)
	f.call(http.MethodPost, "/v1/tak/inject", minimalEvent, "Authorization", "Bearer "+token).want(http.StatusOK)
	f.getWith(token, "/v1/tak/status").want(http.StatusOK, `"udpPort":4242`).without("+1555", "Ann Alder", "example.org")
	f.getWith(token, "/metrics").want(http.StatusUnauthorized)
}

func TestBadIDTokensAreRefusedAndNeverLogged(t *testing.T) {
	f, iss := startWithIssuer(t, "ann")
	key := newKey(t, "one")
	iss.publish(key)
	good := key.sign(iss.url, audience, "ann", time.Hour)
	f.getWith(good, "/v1/tak/events").want(http.StatusOK)

	claims := strings.Split(good, ".")[1]
	for name, token := range map[string]string{
		"expired":        key.sign(iss.url, audience, "ann", -time.Minute),
		"wrong audience": key.sign(iss.url, "other-app", "ann", time.Hour),
		"wrong issuer":   key.sign(iss.url+"/other", audience, "ann", time.Hour),
		"wrong key":      newKey(t, "one").sign(iss.url, audience, "ann", time.Hour),
		"not listed":     key.sign(iss.url, audience, "bob", time.Hour),
		"unsigned":       base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + claims + ".",
	} {
		if a := f.getWith(token, "/v1/tak/events"); a.code != http.StatusUnauthorized {
			t.Errorf("%s: status %d", name, a.code)
		}
		if strings.Contains(f.log(), strings.Split(token, ".")[1]) {
			t.Errorf("%s: the token is in the log", name)
		}
	}
}

func TestARotatedKeyIsPickedUp(t *testing.T) {
	f, iss := startWithIssuer(t)
	old, next := newKey(t, "old"), newKey(t, "next")
	iss.publish(old)
	f.getWith(old.sign(iss.url, audience, "ann", time.Hour), "/v1/tak/events").want(http.StatusOK)
	iss.publish(next)
	// go-oidc finishes each fetch of the keys just after it has answered.
	answers := func(key signingKey, code int) func() bool {
		return func() bool {
			return f.getWith(key.sign(iss.url, audience, "ann", time.Hour), "/v1/tak/events").code == code
		}
	}
	eventually(t, "the new key is accepted", answers(next, http.StatusOK))
	eventually(t, "the old key is refused", answers(old, http.StatusUnauthorized))
}

func TestAnIssuerThatIsDownStopsOnlyItsUsers(t *testing.T) {
	f, iss := startWithIssuer(t)
	f.get("/v1/tak/events").want(http.StatusOK)
	f.getWith("mistyped", "/v1/tak/events").want(http.StatusUnauthorized)
	if n := iss.requests.Load(); n != 0 {
		t.Errorf("the issuer was asked %d times before any ID token was shown", n)
	}
	key := newKey(t, "one")
	token := key.sign(iss.url, audience, "ann", time.Hour)
	f.getWith(token, "/v1/tak/events").want(http.StatusServiceUnavailable, "issuer")
	if !strings.Contains(f.log(), "OIDC_ISSUER") {
		t.Errorf("the operator is not told: %s", f.log())
	}

	iss.publish(key)
	f.getWith(token, "/v1/tak/events").want(http.StatusOK)
	iss.provider.Store(nil)
	unknown := newKey(t, "two").sign(iss.url, audience, "ann", time.Hour)
	eventually(t, "an unknown key cannot be checked", func() bool {
		return f.getWith(unknown, "/v1/tak/events").code == http.StatusServiceUnavailable
	})
	f.getWith(token, "/v1/tak/events").want(http.StatusOK) // its key is known
}

func TestAStreamEndsWithItsIDToken(t *testing.T) {
	f, iss := startWithIssuer(t)
	key := newKey(t, "one")
	iss.publish(key)
	var conn *websocket.Conn
	eventually(t, "a short-lived token gets there in time", func() bool {
		conn, _ = f.dial("token="+key.sign(iss.url, audience, "ann", 1200*time.Millisecond), nil)
		return conn != nil
	})
	wantClosed(t, conn, websocket.ClosePolicyViolation, "expired")
}
