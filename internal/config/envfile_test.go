package config_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"takbridge/internal/config"
	"takbridge/internal/textfile"
)

// isolate hides the settings of whoever runs the tests.
func isolate(t *testing.T) {
	for name := range config.Defaults() {
		t.Setenv(name, "")
	}
}

func mustLoad(t *testing.T, path string) *config.Config {
	t.Helper()
	c, err := config.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestAFileSavedOnWindowsReadsLikeACleanOne(t *testing.T) {
	isolate(t)
	want := mustRead(t, values{"CLIENT_IP": "127.0.0.2", "CALLSIGN": "Штаб", "DATA_DIR": `C:\new\räume\`, "PHONE_NUMBER": "+15550100001"})
	text := "CLIENT_IP = \"127.0.0.2\" # tablet\r\n\r\n  export CALLSIGN=“Штаб”\r\nDATA_DIR=\"C:\\new\\räume\\\"\r\n" +
		"TEAM= # later\r\nPHONE_NUMBER=+1 555 010 0001\t# mine # really\r\nDOCKER_TAK_PORT=4243"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	for _, saved := range []string{text, "\uFEFF" + text, wide} {
		equal(t, mustLoad(t, save(t, ".env", saved)), want)
	}
}

func TestPasswordsStayAsTyped(t *testing.T) {
	isolate(t)
	for typed, want := range map[string]string{
		`pa$WORD${X}$$`: `pa$WORD${X}$$`, `"pa$WORD\n\"`: `pa$WORD\n\`, `#a#b`: `#a#b`, `' a #b '`: ` a #b `,
		`a=b:c==`: `a=b:c==`, `it's"`: `it's"`, `"it's"`: `it's`, `'"a"'`: `"a"`, `a # comment`: `a`,
	} {
		c := mustLoad(t, save(t, ".env", "TAK_USERNAME=ann\nTAK_PASSWORD="+typed))
		equal(t, []any{c.TAK.Login.Password, c.Warnings}, []any{want, []string(nil)})
	}
}

func TestLinesThatMayNotMeanWhatTheySayGetAWarning(t *testing.T) {
	isolate(t)
	c := mustLoad(t, save(t, ".env", "TAK_CERT_PASSWORD=a #SECRET\nCLIENT_IP=a\nCLIENT_IP=b"))
	mentions(t, c.Warnings, "line 1: all from the #", "line 3: this replaces")
}

func TestBadLinesAreNamedButNotShown(t *testing.T) {
	isolate(t)
	_, err := config.Load(save(t, ".env", "SECRET\nTAK_PASSWORD=\"SECRET\nTEAM=Pink\nHTTP_TOKEN='a'SECRET\nset HTTP_TOKEN=SECRET\n=SECRET\nSECRET!=1"))
	mentions(t, err, "line 1:", "line 2:", "TEAM:", "line 4:", "line 5:", "line 6:", "line 7:")
	_, err = config.Load(save(t, ".env", "\nTAK_PASSWORD=SECRET\xe9"))
	mentions(t, err, "line 2", "UTF-8")
	_, err = config.Load("missing.env")
	mentions(t, err, "missing.env")
}

func TestTheEnvironmentWinsUnlessItIsEmpty(t *testing.T) {
	isolate(t)
	t.Chdir(t.TempDir())
	if err := os.WriteFile(".env", []byte("CALLSIGN=FILE\nTEAM=Red\nHTTP_TOKEN=file\nTAK_USERNAME=ann\nTAK_PASSWORD_FILE=missing"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("CALLSIGN", "ENV")
	t.Setenv("HTTP_TOKEN_FILE", save(t, "token", "env\n"))
	t.Setenv("TAK_PASSWORD", "env")
	c := mustLoad(t, "")
	equal(t, []string{c.Bridge.Callsign, c.Bridge.Team, c.API.Token, c.TAK.Login.Password}, []string{"ENV", "Red", "env", "env"})
	equal(t, mustRead(t, nil).Bridge.Callsign, "SIGNAL")
}

func TestWhatOnlyLooksLikeTheFileIsPassedOver(t *testing.T) {
	isolate(t)
	t.Chdir(t.TempDir())
	for _, name := range []string{".env", ".env.txt"} {
		if err := os.Mkdir(name, 0o700); err != nil {
			t.Fatal(err)
		}
	}
	mentions(t, mustLoad(t, "").Warnings, "rename it to .env")
}

func TestTheManualAndTheExampleListEverySettingWithItsDefault(t *testing.T) {
	for path, entry := range map[string]string{
		"../../docs/settings.md":   "(?m)^\\| `([A-Z_]+)` \\| (?:`([^`]+)` \\|)?",
		"../../config.example.env": `(?m)^#?([A-Z_]+)=(.*)$`,
	} {
		text, err := textfile.Read(path)
		if err != nil {
			t.Fatal(err)
		}
		listed := values{}
		for _, m := range regexp.MustCompile(entry).FindAllStringSubmatch(text, -1) {
			listed[m[1]] = m[2]
		}
		want := config.Defaults()
		if strings.HasSuffix(path, ".env") {
			want["SIGNAL_ALLOW"] = "" // left to be filled in
		}
		equal(t, listed, want)
	}
	isolate(t)
	equal(t, mustLoad(t, "../../config.example.env"), mustRead(t, nil))
}

func FuzzValue(f *testing.F) {
	for _, seed := range []string{"+1 555 010 0001, self", "tls://[::1]:1", "1h30m", "1,2,3", `"`, "“é”"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		v := values{}
		for name := range config.Defaults() {
			if !regexp.MustCompile(`_(FILE|WORDS|PACKAGE|CERT|KEY|CA|DIR)$|TRIGGERS`).MatchString(name) { // no file is opened
				v[name] = text
			}
		}
		if c, err := config.FromMap(v); (c == nil) == (err == nil) {
			t.Errorf("got %v, %v", c, err)
		}
	})
}
