package config_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"takbridge/bridge"
	"takbridge/internal/api"
	"takbridge/internal/config"
	"takbridge/internal/signalchat"
	"takbridge/internal/taknet"
	"takbridge/parse"
)

type values = map[string]string

const (
	frameGroup = "q83vEjRWeJC+/wARIjNEVWZ3iJmqu8zd7v8AESIzRFU="
	sendGroup  = "group.cTgzdkVqUldlSkMrL3dBUklqTkVWV1ozaUptcXU4emQ3djhBRVNJelJGVT0="
)

func mustRead(t *testing.T, v values) *config.Config {
	t.Helper()
	c, err := config.FromMap(v)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func equal(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func mentions(t *testing.T, got any, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if text := fmt.Sprint(got); !strings.Contains(text, want) || strings.Contains(text, "SECRET") {
			t.Errorf("want %q and no secret in: %s", want, text)
		}
	}
}

func save(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestDefaultsAreClosed(t *testing.T) {
	empty := values{}
	for name := range config.Defaults() {
		empty[name] = " "
	}
	for _, v := range []values{nil, empty} {
		equal(t, *mustRead(t, v), config.Config{
			Bridge: bridge.Config{
				Allow: bridge.AllowList{Self: true}, Callsign: "SIGNAL", Team: "Cyan", Reading: parse.Options{Type: "a-f-G-U-C-I"},
				MarkerLifetime: time.Minute, Confirm: bridge.ConfirmAuto, Relay: bridge.RelayAll,
				SenderRate: 120, SendRate: 60, MaxAge: time.Hour, Retention: 24 * time.Hour,
			},
			Signal:     signalchat.Config{Service: "http://127.0.0.1:8081"},
			TAK:        taknet.Config{DevicePort: 4242, DataDir: "./data"},
			HTTPListen: "127.0.0.1:8080", API: api.Config{Rate: 300}, DataDir: "./data", LogFormat: "text",
		})
	}
}

func TestValuesAreReadAsPeopleTypeThem(t *testing.T) {
	c := mustRead(t, values{
		"PHONE_NUMBER": "\u202A+1 (555) 010‑0001\u202C", "SIGNAL_SERVICE": "https://Signal.example.org/api/", "SIGNAL_WEBHOOK_LISTEN": "8082",
		"SIGNAL_ALLOW":     "+44 (0)20 7946 0000; AAAAAAAA-2222-4222-8222-222222222222, " + frameGroup + "," + sendGroup + ",*,",
		"SIGNAL_SEND_RATE": "5", "SENDER_RATE": "0", "CONFIRM": "Text", "RELAY_CHAT": "DIRECT", "CALLSIGN": `"Штаб 1"`, "TEAM": "dark  BLUE",
		"SHARE_POSITIONS": "yes", "MARKER_TYPE": "a-u-G\r", "MARKER_STALE": "90", "MARKER_HAE": "-12.5", "MARKER_CE": "unknown", "MARKER_LE": "0 m",
		"MAX_AGE": "1h 30 min", "RETENTION": "7d", "AREA": "−33.9, 18.4, 50 km",
		"CLIENT_IP": "127.0.0.2, Tablet.local:4000, ::1, [::1]:5, 127.0.0.2:4243", "CLIENT_PORT": "4243",
		"TAK_SERVER": "SSL://a.example.org, b.example.org:8087:tcp, udp://[::1]:6969/", "TAK_SERVER_NAME": "takserver", "TAK_PROTOBUF": "1",
		"TAK_MULTICAST": "wlan0", "TAK_LISTEN": "Off", "TAK_ADVERTISE": "127.0.0.3:4242", "TAK_ALLOW": "127.0.0.9, 127.1.2.3/16",
		"HTTP_LISTEN": "off", "HTTP_HOSTS": "https://Bridge.example.org:8443/", "HTTP_ORIGINS": "https://Map.example.org:443/", "HTTP_RATE": "0",
		"HTTP_PROXIES": "::1", "OIDC_ISSUER": "https://id.example.org/", "OIDC_AUDIENCE": "app", "OIDC_USERS": "Ann, Bo",
		"MAP_TILES": "https://t.example.org/{z}/{x}/{y}.png",
	})
	equal(t, c.Signal, signalchat.Config{Service: "https://Signal.example.org/api", Number: "+15550100001", WebhookListen: "127.0.0.1:8082"})
	equal(t, c.Bridge, bridge.Config{
		Allow:    bridge.AllowList{People: []string{"+442079460000", "aaaaaaaa-2222-4222-8222-222222222222"}, Groups: []bridge.ChatID{sendGroup}, Anyone: true},
		Callsign: "Штаб 1", Team: "Dark Blue", Reading: parse.Options{Type: "a-u-G", Area: &parse.Area{Lat: -33.9, Lon: 18.4, RadiusKm: 50}},
		MarkerLifetime: 90 * time.Second, HAE: new(-12.5), CE: new(9999999.0), LE: new(0.0), Confirm: bridge.ConfirmText, Relay: bridge.RelayDirect,
		SharePositions: true, SendRate: 5, MaxAge: 90 * time.Minute, Retention: 7 * 24 * time.Hour,
	})
	equal(t, c.TAK, taknet.Config{
		Devices: []string{"127.0.0.2:4243", "tablet.local:4000", "[::1]:4243", "[::1]:5"}, DevicePort: 4243,
		Servers:  []taknet.Server{{URL: "tls://a.example.org:8089"}, {URL: "tcp://b.example.org:8087"}, {URL: "udp://[::1]:6969"}},
		Protobuf: true, Multicast: "wlan0", Listen: "off", Advertise: "127.0.0.3:4242", DataDir: "./data", ServerName: "takserver",
		Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.9/32"), netip.MustParsePrefix("127.1.0.0/16")},
	})
	equal(t, c.API, api.Config{
		OIDCIssuer: "https://id.example.org/", OIDCAudience: "app", OIDCUsers: []string{"Ann", "Bo"},
		Origins: []string{"https://map.example.org"}, Proxies: []netip.Prefix{netip.MustParsePrefix("::1/128")},
	})
	equal(t, []any{c.HTTPListen, c.Hosts, c.TileURL, c.Warnings}, []any{"", []string{"bridge.example.org"}, "https://t.example.org/{z}/{x}/{y}.png", []string(nil)})
}

func TestTheOwnersNumberMeansNoteToSelf(t *testing.T) {
	equal(t, mustRead(t, values{"PHONE_NUMBER": "+15550100001", "SIGNAL_ALLOW": "+1 555 010 0001"}).Bridge.Allow, bridge.AllowList{Self: true})
}

func TestEachBadValueIsNamedWithItsMend(t *testing.T) {
	cases := [][3]string{
		{"PHONE_NUMBER", "15550100001", "country code"}, {"PHONE_NUMBER", "0015550100001", "country code"},
		{"PHONE_NUMBER", "+1555", "7 to 15"}, {"PHONE_NUMBER", "+1555O100001", "not a phone number"},
		{"SIGNAL_SERVICE", "ws://u:SECRET@host", "http://"}, {"SIGNAL_SERVICE", "host:99999", "port"},
		{"SIGNAL_ALLOW", "self, 15550100001", "country code"}, {"SIGNAL_ALLOW", "everyone", "a group id"},
		{"SIGNAL_ALLOW", "+15550100001 +15550100002", "names no Signal chat"}, {"SIGNAL_ALLOW", ",", "names nobody"},
		{"SIGNAL_WEBHOOK_LISTEN", "true", "host:port"}, {"SIGNAL_SEND_RATE", "0", "from 1"}, {"SENDER_RATE", "-1", "from 0"},
		{"CONFIRM", "yes", "auto, text"}, {"RELAY_CHAT", "none", "all, direct"}, {"SHARE_POSITIONS", "maybe", "true or false"},
		{"CALLSIGN", "a\nb", "one line"}, {"TEAM", "Pink", "Cyan"}, {"TEAM", "Синій", "Cyan"},
		{"MARKER_TYPE", "truck", "a-f-G"}, {"MARKER_TYPE", "A-F-G", "capitals"}, {"MARKER_TYPE", `a-f"><x`, "a-f-G"},
		{"MARKER_STALE", "0", "at least 1s"}, {"MARKER_STALE", "-5s", "90s"}, {"MARKER_STALE", "1 30", "90s"}, {"MAX_AGE", "99999999999999999999", "too long"},
		{"MARKER_HAE", "NaN", "not a number"}, {"MARKER_CE", "-1", "from 0"}, {"MARKER_LE", "1,5", "12.5"},
		{"AREA", "48,5,39,9,50", "decimal points"}, {"AREA", "91,0,5", "latitude"}, {"AREA", "0,181,5", "longitude"}, {"AREA", "0,0,0", "radius"},
		{"CLIENT_IP", "192.168.1.300", "192.168.1.20"}, {"CLIENT_IP", "192.168.001.020", "192.168.1.20"}, {"CLIENT_IP", "a b", "host name"},
		{"CLIENT_IP", "tcp://host:1", "only the host"}, {"CLIENT_IP", "host:0", "port"}, {"CLIENT_IP", "0.0.0.0", "no machine"},
		{"CLIENT_IP", "239.2.3.1", "TAK_MULTICAST"}, {"CLIENT_PORT", "65536", "65535"},
		{"TAK_SERVER", "host:8089", "tls://"}, {"TAK_SERVER", "tcp://host", "no port"}, {"TAK_SERVER", "tls://u:SECRET@host:1", "TAK_PASSWORD"},
		{"TAK_SERVER", "tak://com.atakmap.app/enroll?token=SECRET", "takbridge enroll"},
		{"TAK_MULTICAST", "239.2.3.1:6969", "interface"}, {"TAK_LISTEN", ":70000", "host:port"}, {"TAK_ADVERTISE", "host", "no port"}, {"TAK_ALLOW", "lan", "/24"},
		{"TAK_PACKAGE", "missing.zip", "check the path"}, {"TAK_KEY", "-----BEGIN PRIVATE KEY-----SECRET", "path"},
		{"TAK_CERT", save(t, "empty.p12", ""), "empty"}, {"MARKER_WORDS", t.TempDir(), "folder"},
		{"MARKER_WORDS", save(t, "words.txt", "\uFEFF\r\n"), "empty"}, {"MARKER_WORDS", save(t, "words.txt", "car = car\nlorry"), "words.txt, line 2"},
		{"TRIGGERS", save(t, "rules.txt", "\nRoger\n"), "rules.txt, line 2"}, {"HTTP_TOKEN_FILE", save(t, "token", "SECRET\nSECRET"), "nothing else"},
		{"HTTP_TOKEN", "SECRET-ключ", "ASCII"}, {"HTTP_LISTEN", "localhost", "host:port"}, {"HTTP_ORIGINS", "*", "name each one"},
		{"HTTP_ORIGINS", "https://a.example.org/map", "no path"}, {"HTTP_HOSTS", "*", "host name"}, {"OIDC_ISSUER", "http://id.example.org", "https://"},
		{"MAP_TILES", "https://t.example.org/?key=SECRET", "{z}"}, {"DATA_DIR", save(t, "file", ""), "name a folder"},
		{"LOG_LEVEL", "loud", "debug, info"}, {"LOG_FORMAT", "xml", "text, json"},
	}
	together := values{}
	for _, c := range cases {
		together[c[0]] = c[1]
		_, err := config.FromMap(values{c[0]: c[1]})
		mentions(t, err, "\n  "+c[0]+": ", c[2])
		if strings.Contains(fmt.Sprint(err), "15550100002") {
			t.Errorf("a whole phone number is in: %v", err)
		}
	}
	_, err := config.FromMap(together)
	for name := range together {
		mentions(t, err, "\n  "+name+": ")
	}
}

func TestSettingsThatNeedEachOther(t *testing.T) {
	for want, v := range map[string]values{
		"TAK_USERNAME: a login is sent over TLS only": {"TAK_SERVER": "tcp://host:8087", "TAK_USERNAME": "ann", "TAK_PASSWORD": "SECRET"},
		"TAK_PASSWORD: TAK_USERNAME needs it":         {"TAK_USERNAME": "ann"},
		"TAK_USERNAME: TAK_PASSWORD needs it":         {"TAK_PASSWORD": "SECRET"},
		"HTTP_TOKEN: HTTP_TOKEN_FILE is set too":      {"HTTP_TOKEN": "SECRET", "HTTP_TOKEN_FILE": save(t, "token", "SECRET")},
		"OIDC_AUDIENCE: OIDC_ISSUER needs it":         {"OIDC_ISSUER": "https://id.example.org"},
		"OIDC_ISSUER: ":                               {"OIDC_USERS": "ann"},
	} {
		_, err := config.FromMap(v)
		mentions(t, err, want)
	}
}

func TestDoubtfulSettingsWorkWithAWarning(t *testing.T) {
	for want, v := range map[string]values{
		"HTTP_TOKEN: it is short":   {"HTTP_TOKEN": "SECRET"},
		"not to tcp://b:8087":       {"TAK_SERVER": "tls://a:8089, tcp://b:8087", "TAK_USERNAME": "ann", "TAK_PASSWORD": "SECRET"},
		"OIDC_USERS: it is empty":   {"OIDC_ISSUER": "http://127.0.0.1:9000", "OIDC_AUDIENCE": "app"},
		"holds no rule":             {"TRIGGERS": save(t, "rules.txt", "# Roger | notify: self")},
		"shorter than MAX_AGE":      {"RETENTION": "1m"},
		"did you mean SIGNAL_ALLOW": {"SIGNAL_ALOW": "SECRET"},
		"did you mean CLIENT_IP":    {"client_ip": "SECRET"},
		"LOG_FILE_PATH is not":      {"LOG_FILE_PATH": "SECRET"},
		"it is not shown":           {"aSECRETinBase64": ""},
	} {
		mentions(t, mustRead(t, v).Warnings, want)
	}
}

func TestLoggerTakesLevelAndFormat(t *testing.T) {
	var out bytes.Buffer
	log := mustRead(t, values{"LOG_LEVEL": "WARNING", "LOG_FORMAT": "json"}).Logger(&out)
	log.Info("SECRET")
	log.Warn("shown")
	mentions(t, &out, `"msg":"shown"`)
}

func TestTokenIsMadeOnceAndKeptPrivate(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	c := mustRead(t, values{"DATA_DIR": dir})
	if _, err := c.Token(false); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("before the first start: got %v", err)
	}
	made, err1 := c.Token(true)
	again, err2 := c.Token(true)
	info, err3 := os.Stat(filepath.Join(dir, "token"))
	if err := errors.Join(err1, err2, err3); err != nil || len(made) < 26 || again != made {
		t.Fatalf("got %q, then %q, %v", made, again, err)
	}
	if runtime.GOOS != "windows" {
		equal(t, info.Mode().Perm(), fs.FileMode(0o600))
	}
	set, err := mustRead(t, values{"DATA_DIR": dir, "HTTP_TOKEN_FILE": save(t, "token", "\uFEFFchosen\r\n")}).Token(true)
	equal(t, []any{set, err}, []any{"chosen", nil})
}
