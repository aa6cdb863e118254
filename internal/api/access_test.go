package api

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"testing"
	"time"
)

func TestOnlyTheWholeTokenOpensTheAPI(t *testing.T) {
	f := start(t, Config{})
	for _, header := range []string{
		"", "Bearer", "Bearer wrong", "Bearer a.b.c", operatorToken, "Basic " + operatorToken,
		"Bearer " + operatorToken[:10], "Bearer " + operatorToken + "x",
	} {
		f.get("/v1/tak/events", "Authorization", header).want(http.StatusUnauthorized)
	}
	f.get("/v1/tak/events", "Authorization", "bearer  "+operatorToken).want(http.StatusOK)
	f.get("/v1/tak/events?token="+operatorToken, "Authorization", "").want(http.StatusUnauthorized)
	f.get("/v1/unknown", "Authorization", "").want(http.StatusUnauthorized)

	_, refused := f.dial("token=wrong", nil)
	refused.want(http.StatusUnauthorized)
	_, tokenless := f.dial("", nil)
	tokenless.want(http.StatusUnauthorized, "?token=")
	for _, token := range []string{operatorToken, url.QueryEscape(operatorToken)} {
		_, byURL := f.dial("token="+token, nil)
		byURL.want(http.StatusSwitchingProtocols)
	}
	_, byHeader := f.dial("", http.Header{"Authorization": {"Bearer " + operatorToken}})
	byHeader.want(http.StatusSwitchingProtocols)
}

func TestWrongPathsAndMethodsGetJSONErrors(t *testing.T) {
	f := start(t, Config{})
	f.get("/v1/tak/event").want(http.StatusNotFound, `{"error":`)
	f.get("/v1/tak/inject").want(http.StatusMethodNotAllowed, "POST")
	f.call(http.MethodDelete, "/v1/tak/events", "").want(http.StatusMethodNotAllowed, "GET")
	f.call(http.MethodHead, "/health", "").want(http.StatusOK)
}

func TestCrossOriginIsForListedOriginsAndLocalhost(t *testing.T) {
	f := start(t, Config{Origins: []string{"https://Map.example.org/"}})
	for origin, allowed := range map[string]bool{
		"https://map.example.org":             true,
		"http://localhost:5173":               true,
		"http://127.0.0.1:3000":               true,
		"http://[::1]:3000":                   true,
		"http://map.example.org":              false,
		"https://map.example.org.example.com": false,
		"http://localhost.example.com":        false,
		"null":                                false,
	} {
		want, streamCode := "", http.StatusForbidden
		if allowed {
			want, streamCode = origin, http.StatusSwitchingProtocols
		}
		preflight := f.call(http.MethodOptions, "/v1/tak/inject", "", "Origin", origin, "Authorization", "").want(http.StatusNoContent)
		refusal := f.get("/v1/tak/events", "Origin", origin, "Authorization", "").want(http.StatusUnauthorized)
		for _, a := range []answer{preflight, refusal} {
			if got := a.header.Get("Access-Control-Allow-Origin"); got != want {
				t.Errorf("%s: allowed origin = %q, want %q", origin, got, want)
			}
		}
		if got := preflight.header.Get("Access-Control-Allow-Methods"); allowed != (got == "GET, POST, OPTIONS") {
			t.Errorf("%s: allowed methods = %q", origin, got)
		}
		_, stream := f.dial("token="+operatorToken, http.Header{"Origin": {origin}})
		stream.want(streamCode)
	}
}

func TestTheRateSparesProbesAndTheConsole(t *testing.T) {
	f := start(t, Config{Rate: 3})
	f.get("/v1/tak/events", "Authorization", "Bearer wrong").want(http.StatusUnauthorized)
	f.get("/v1/tak/events").want(http.StatusOK)
	f.get("/metrics").want(http.StatusOK)
	over := f.get("/v1/tak/status", "X-Forwarded-For", "192.0.2.1").want(http.StatusTooManyRequests, "over 3 requests")
	if over.header.Get("Retry-After") == "" {
		t.Error("there is no Retry-After")
	}
	f.get("/health").want(http.StatusOK)
	f.get("/ready").want(http.StatusOK)
	console := f.get("/", "Origin", "http://localhost:5173").want(http.StatusOK, "console")
	if got := console.header.Get("Access-Control-Allow-Origin"); got != "" {
		t.Errorf("the console is open to %s", got)
	}
}

func TestBehindAProxyEachClientHasItsOwnRate(t *testing.T) {
	f := start(t, Config{Rate: 1, Proxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}})
	for _, request := range []struct {
		forwarded string
		want      int
	}{
		{"192.0.2.1", http.StatusOK},
		{"192.0.2.2:5000", http.StatusOK},
		{"198.51.100.7, 192.0.2.1", http.StatusTooManyRequests}, // the client wrote the first itself
		{"192.0.2.2, 127.0.0.9", http.StatusTooManyRequests},    // through two proxies
		{"::ffff:192.0.2.1", http.StatusTooManyRequests},
		{"2001:db8::1", http.StatusOK},
		{"2001:db8::2", http.StatusTooManyRequests},
		{"", http.StatusOK},
		{"192.0.2.3, junk", http.StatusTooManyRequests}, // counts as the proxy
	} {
		if a := f.get("/v1/tak/events", "X-Forwarded-For", request.forwarded); a.code != request.want {
			t.Errorf("forwarded for %q: status %d, want %d", request.forwarded, a.code, request.want)
		}
	}
}

func TestTheConsoleSeesTheClientBehindAConfiguredProxyOnly(t *testing.T) {
	behind := start(t, Config{Proxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}})
	behind.get("/", "X-Forwarded-For", "192.0.2.1").want(http.StatusOK, "console for 192.0.2.1:")
	start(t, Config{}).get("/", "X-Forwarded-For", "192.0.2.1").want(http.StatusOK, "console for 127.0.0.1:")
}

func TestTheLimiterIsBoundedAndForgets(t *testing.T) {
	l, now := newLimiter(1), time.Now()
	address := func(i int) netip.Addr { return netip.MustParseAddr(fmt.Sprintf("10.0.%d.%d", i/256, i%256)) }
	passed := 0
	for i := range 2 * maxAddresses {
		if l.take(address(i), now) == 0 {
			passed++
		}
	}
	if passed != maxAddresses+1 || len(l.minutes) != maxAddresses+1 {
		t.Errorf("%d passed, and the table holds %d", passed, len(l.minutes))
	}
	if wait := l.take(address(0), now.Add(59*time.Second)); wait != time.Second {
		t.Errorf("after 59 s the wait is %s", wait)
	}
	if wait := l.take(address(0), now.Add(2*time.Minute)); wait != 0 || len(l.minutes) != 1 {
		t.Errorf("after two minutes the wait is %s, and the table holds %d", wait, len(l.minutes))
	}
}
