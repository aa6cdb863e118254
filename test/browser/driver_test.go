//go:build browser

// Package browser tests the console in Chromium, against the built binary. The tests share one
// browser, which driver.js drives, and so run one at a time.
package browser

import (
	"encoding/json"
	"flag"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"takbridge/test/harness"
	"takbridge/test/peers"
)

var shots = flag.String("shots", "", "write a screenshot of each state, wide and narrow, light and dark, to this `folder`")

var driver struct {
	process  *exec.Cmd
	commands io.WriteCloser
	answers  *json.Decoder
}

func TestMain(m *testing.M) {
	harness.Main(m)
	if driver.process != nil {
		_ = driver.commands.Close()
		_ = driver.process.Wait()
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func startDriver(t *testing.T) {
	t.Helper()
	node, chromium := peers.Need(t, "node"), peers.Need(t, "chromium")
	if _, err := os.Stat("node_modules/playwright-core"); err != nil {
		if output, err := exec.Command(peers.Need(t, "npm"), "ci", "--no-audit", "--no-fund").CombinedOutput(); err != nil {
			t.Fatalf("npm ci: %v\n%s", err, output)
		}
	}
	process := exec.Command(node, "driver.js", chromium)
	process.Stderr = os.Stderr
	driver.commands, driver.answers = must(process.StdinPipe()), json.NewDecoder(must(process.StdoutPipe()))
	if err := process.Start(); err != nil {
		t.Fatal(err)
	}
	driver.process = process
}

// A page is a browser window with no history. Its test fails if a script throws, the
// Content-Security-Policy is broken, or anything is requested from an origin that is not expected.
type page struct {
	t       *testing.T
	origins []string
}

func open(t *testing.T, url string) *page {
	t.Helper()
	if driver.process == nil {
		startDriver(t)
	}
	p := &page{t: t, origins: []string{originOf(url)}}
	p.do(nil, "open")
	t.Cleanup(func() {
		var seen struct{ Origins, Faults []string }
		p.do(&seen, "close")
		for _, fault := range seen.Faults {
			t.Error(fault)
		}
		slices.Sort(seen.Origins)
		if slices.Sort(p.origins); !slices.Equal(seen.Origins, p.origins) {
			t.Errorf("requests went to %q, want %q", seen.Origins, p.origins)
		}
	})
	p.do(nil, "visit", url)
	return p
}

func originOf(url string) string { return strings.Join(strings.SplitN(url, "/", 4)[:3], "/") }

// do runs a command of driver.js, and decodes its value into result unless that is nil.
func (p *page) do(result any, command ...string) {
	p.t.Helper()
	answer := struct {
		Value any
		Error string
	}{Value: result}
	if err := json.NewEncoder(driver.commands).Encode(command); err != nil {
		p.t.Fatalf("the driver has gone: %v", err)
	}
	if err := driver.answers.Decode(&answer); err != nil {
		p.t.Fatalf("%q: %v", command, err)
	}
	if answer.Error != "" {
		p.t.Fatalf("%q: %s", command, answer.Error)
	}
}

func (p *page) click(within, name string) {
	p.t.Helper()
	p.do(nil, "click", within, name)
}

func (p *page) fill(within, label, text string) {
	p.t.Helper()
	p.do(nil, "fill", within, label, text)
}

// see waits for a visible element that holds the text, and miss until there is none.
func (p *page) see(selector, text string) {
	p.t.Helper()
	p.do(nil, "see", selector, text)
}

func (p *page) miss(selector, text string) {
	p.t.Helper()
	p.do(nil, "miss", selector, text)
}

// look checks that the page fits a phone in this state, and takes the screenshots for -shots.
func (p *page) look(state string) {
	p.t.Helper()
	prefix := ""
	if *shots != "" {
		prefix = filepath.Join(*shots, state)
	}
	p.do(nil, "look", prefix)
}

func evaluate[T any](p *page, expression string) (value T) {
	p.t.Helper()
	p.do(&value, "evaluate", expression)
	return value
}
