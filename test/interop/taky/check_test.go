//go:build interop && unix

package taky_test

import (
	"path/filepath"
	"strings"
	"testing"

	"takbridge/test/harness"
)

func TestCheck(t *testing.T) {
	t.Parallel()
	plain, secure, stranger := startServer(t, overTCP), startServer(t, overTLS), startServer(t, overTLS)
	watchers := []*client{plain.join("HERON"), secure.join("HERON")}
	url := "tls://" + secure.address
	trustStore := func(s *server) string { return filepath.Join(s.site, "ssl", "server.p12") }
	loose := func(s *server, extension string) string {
		found, _ := filepath.Glob(filepath.Join(filepath.Dir(s.site), "loose-*"+extension))
		if len(found) != 1 {
			t.Fatalf("takyctl left %v", found)
		}
		return found[0]
	}
	atak := secure.issue("loose", "--dump_pem")
	stranger.issue("loose", "--dump_pem")

	t.Run("cases", func(t *testing.T) {
		for name, tt := range map[string]struct {
			settings harness.Settings
			code     int
			says     string
		}{
			"TCP":          {harness.Settings{"TAK_SERVER": "tcp://" + plain.address}, 0, "ok   tcp://" + plain.address},
			"ATAK package": {harness.Settings{"TAK_PACKAGE": atak}, 0, "ok   " + url},
			"iTAK package": {harness.Settings{"TAK_PACKAGE": secure.issue("itak", "--is_itak", "--p12_pw", "its own")}, 0, "ok   " + url},
			"two .p12":     {harness.Settings{"TAK_SERVER": url, "TAK_CERT": loose(secure, ".p12"), "TAK_CA": trustStore(secure)}, 0, "ok   " + url},
			"PEM": {
				harness.Settings{"TAK_SERVER": url, "TAK_CERT": loose(secure, ".crt"), "TAK_KEY": loose(secure, ".key"), "TAK_CA": filepath.Join(secure.site, "ssl", "ca.crt")},
				0, "ok   " + url,
			},
			"its name":       {harness.Settings{"TAK_PACKAGE": atak, "TAK_SERVER_NAME": serverName}, 0, "ok   " + url},
			"another name":   {harness.Settings{"TAK_PACKAGE": atak, "TAK_SERVER_NAME": "other.test"}, 1, `for the name "` + serverName},
			"wrong password": {harness.Settings{"TAK_SERVER": url, "TAK_CERT": loose(secure, ".p12"), "TAK_CERT_PASSWORD": "guess"}, 2, "password for the client certificate file is wrong"},
			"another CA":     {harness.Settings{"TAK_SERVER": url, "TAK_CERT": loose(secure, ".p12"), "TAK_CA": trustStore(stranger)}, 1, "unknown CA"},
			"no certificate": {harness.Settings{"TAK_SERVER": url, "TAK_CA": trustStore(secure)}, 1, "requires a client certificate"},
			"a stranger's":   {harness.Settings{"TAK_SERVER": url, "TAK_CERT": loose(stranger, ".p12"), "TAK_CA": trustStore(secure)}, 1, "refused the client certificate"},
			"TLS to plain":   {harness.Settings{"TAK_SERVER": "tls://" + plain.address}, 1, "or tcp:// for a plain one"},
			"plain to TLS":   {harness.Settings{"TAK_SERVER": "tcp://" + secure.address}, 1, "The port speaks TLS"},
		} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				if got := harness.Run(t, tt.settings, "", "check"); got.Code != tt.code || !strings.Contains(got.Stdout+got.Stderr, tt.says) {
					t.Errorf("got %+v, want code %d and %q", got, tt.code, tt.says)
				}
			})
		}
	})

	for _, watcher := range watchers {
		watcher.catchUp()
		if seen := watcher.heard(func(e event) bool { return !strings.HasPrefix(e.Type, "t-x-c-t") }); len(seen) > 0 {
			t.Errorf("check put %+v on the map", seen)
		}
	}
}
