package console

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const testToken = "correct horse+battery&staple"

// ask sends a request as a page at localhost:8080 would, after the edits.
func ask(c *Console, method, path, body string, edits ...func(*http.Request)) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, "http://localhost:8080"+path, strings.NewReader(body))
	r.RemoteAddr = "127.0.0.1:50000"
	for _, edit := range edits {
		edit(r)
	}
	w := httptest.NewRecorder()
	c.ServeHTTP(w, r)
	return w
}

func header(name, value string) func(*http.Request) {
	return func(r *http.Request) { r.Header.Set(name, value) }
}

func cookieOf(signIn *httptest.ResponseRecorder) func(*http.Request) {
	cookie, _, _ := strings.Cut(signIn.Header().Get("Set-Cookie"), ";")
	return header("Cookie", cookie)
}

func signInWith(c *Console, secret string, edits ...func(*http.Request)) *httptest.ResponseRecorder {
	body, _ := json.Marshal(map[string]string{"secret": secret})
	return ask(c, http.MethodPost, "/console/sign-in", string(body), edits...)
}

func newLink(c *Console) string { return strings.TrimPrefix(c.SignInPath(), "/#sign-in=") }

func useSession(c *Console, edits ...func(*http.Request)) *httptest.ResponseRecorder {
	return ask(c, http.MethodPost, "/console/position", `{"lat":1,"lon":2}`, edits...)
}

func wantStatus(t *testing.T, what string, got *httptest.ResponseRecorder, want int) {
	t.Helper()
	if got.Code != want {
		t.Errorf("%s: status %d, want %d: %s", what, got.Code, want, got.Body)
	}
}

func TestEveryRouteWithDataNeedsASession(t *testing.T) {
	c := New(Options{Token: testToken, Demo: struct{ Demo }{}})
	wantStatus(t, "state", ask(c, http.MethodGet, "/console/state", ""), http.StatusUnauthorized)
	for name := range c.actions() {
		got := ask(c, http.MethodPost, "/console/"+name, "{}", header("Cookie", "takbridge8080=made-up"))
		wantStatus(t, name, got, http.StatusUnauthorized)
	}
}

func TestDemoRoutesExistOnlyInTheDemo(t *testing.T) {
	c := New(Options{Token: testToken})
	wantStatus(t, "demo/text", ask(c, http.MethodPost, "/console/demo/text", "{}", cookieOf(signInWith(c, testToken))), http.StatusNotFound)
}

func TestALinkWorksOnceAndNotForLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(Options{Token: testToken})
		prompt, late := newLink(c), newLink(c)
		time.Sleep(LinkLifetime - time.Second)
		wantStatus(t, "first use", useSession(c, cookieOf(signInWith(c, prompt))), http.StatusOK)
		wantStatus(t, "second use", signInWith(c, prompt), http.StatusUnauthorized)
		time.Sleep(time.Second)
		wantStatus(t, "late use", signInWith(c, late), http.StatusUnauthorized)
	})
}

func TestAnEmptyTokenOpensNothing(t *testing.T) {
	c := New(Options{})
	wantStatus(t, "sign-in", signInWith(c, ""), http.StatusUnauthorized)
	wantStatus(t, "link", ask(c, http.MethodPost, linkRoute, ""), http.StatusUnauthorized)
}

func TestGuessesAreLimitedByAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log bytes.Buffer
		c := New(Options{Token: testToken, Log: slog.New(slog.NewTextHandler(&log, nil))})
		for i := range guessBurst {
			wantStatus(t, "a guess", signInWith(c, fmt.Sprint("guess-", i)), http.StatusUnauthorized)
		}
		wantStatus(t, "the token, too soon", signInWith(c, testToken), http.StatusTooManyRequests)
		wantStatus(t, "asking for a link", ask(c, http.MethodPost, linkRoute, "", header("Authorization", "Bearer "+testToken)), http.StatusTooManyRequests)
		wantStatus(t, "a link", signInWith(c, newLink(c)), http.StatusOK)
		wantStatus(t, "another address", signInWith(c, testToken, func(r *http.Request) { r.RemoteAddr = "127.0.0.2:1" }), http.StatusOK)
		time.Sleep(time.Minute)
		wantStatus(t, "the token, a minute later", signInWith(c, testToken), http.StatusOK)
		if !strings.Contains(log.String(), "127.0.0.1") || strings.Contains(log.String(), "guess-") {
			t.Errorf("the log should name the address and not the guess:\n%s", &log)
		}
	})
}

func TestSessionsEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(Options{Token: testToken})
		open, idle, left := cookieOf(signInWith(c, testToken)), cookieOf(signInWith(c, testToken)), cookieOf(signInWith(c, testToken))
		ask(c, http.MethodPost, "/console/sign-out", "", left)
		wantStatus(t, "signed out", useSession(c, left), http.StatusUnauthorized)
		for range 3 {
			time.Sleep(sessionLifetime / 2)
			wantStatus(t, "in use", useSession(c, open), http.StatusOK)
		}
		wantStatus(t, "idle", useSession(c, idle), http.StatusUnauthorized)

		time.Sleep(time.Second)
		for range maxSessions {
			signInWith(c, testToken)
		}
		wantStatus(t, "crowded out", useSession(c, open), http.StatusUnauthorized)
	})
}

func TestTheCookieIsGuarded(t *testing.T) {
	c := New(Options{Token: testToken})
	for origin, secure := range map[string]bool{"http://localhost:8080": false, "https://localhost:8080": true} {
		cookie, err := http.ParseSetCookie(signInWith(c, testToken, header("Origin", origin)).Header().Get("Set-Cookie"))
		if err != nil || !cookie.HttpOnly || cookie.SameSite != http.SameSiteStrictMode || cookie.Secure != secure {
			t.Errorf("from %s: cookie %v, error %v", origin, cookie, err)
		}
	}
}

func TestOtherSitesAreRefused(t *testing.T) {
	c := New(Options{Token: testToken})
	session := cookieOf(signInWith(c, testToken))
	wantStatus(t, "another site", useSession(c, session, header("Sec-Fetch-Site", "cross-site")), http.StatusForbidden)
	wantStatus(t, "another port", useSession(c, session, header("Origin", "http://localhost:9000")), http.StatusForbidden)
	wantStatus(t, "the page itself", useSession(c, session, header("Sec-Fetch-Site", "same-origin")), http.StatusOK)
}

func TestOnlyKnownNamesAreAnswered(t *testing.T) {
	c := New(Options{Hosts: []string{"Bridge.example", "pi.example:8080"}})
	for host, want := range map[string]int{
		"localhost": 200, "127.0.0.1:8080": 200, "[::1]:8080": 200, "[::1]": 200, "bridge.example.:443": 200, "PI.example": 200,
		"other.example:8080": 421, "localhost.example": 421, "127.0.0.1.example": 421, "": 421,
	} {
		wantStatus(t, host, ask(c, http.MethodGet, "/", "", func(r *http.Request) { r.Host = host }), want)
	}
}

func TestThePolicyAdmitsOnlyTheTileOrigin(t *testing.T) {
	for tiles, want := range map[string]string{
		"": "img-src 'self';",
		"https://tiles.example:8443/{z}/{x}/{y}.png?key=secret": "img-src 'self' https://tiles.example:8443;",
		"http://tiles.example; script-src *":                    "img-src 'self' http://tiles.example; base-uri",
	} {
		policy := ask(New(Options{TileURL: tiles}), http.MethodGet, "/", "").Header().Get("Content-Security-Policy")
		if !strings.Contains(policy, want) || !strings.HasPrefix(policy, "default-src 'none'") {
			t.Errorf("tiles %q: policy %q lacks %q", tiles, policy, want)
		}
	}
}

func TestRequestSignInPath(t *testing.T) {
	c := New(Options{Token: testToken})
	running, other := httptest.NewServer(c), httptest.NewServer(http.NotFoundHandler())
	defer running.Close()
	defer other.Close()

	path, err := RequestSignInPath(t.Context(), running.URL, testToken)
	if err != nil {
		t.Fatal(err)
	}
	wantStatus(t, "the link", signInWith(c, strings.TrimPrefix(path, "/#sign-in=")), http.StatusOK)
	for url, want := range map[string]string{running.URL: "another token", other.URL: "not takbridge's console"} {
		if _, err := RequestSignInPath(t.Context(), url, "wrong"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
