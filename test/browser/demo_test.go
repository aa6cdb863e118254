//go:build browser

package browser

import (
	"flag"
	"path/filepath"
	"regexp"
	"testing"

	"takbridge/test/harness"
)

var update = flag.Bool("update", false, "remake docs/demo.png")

func openDemo(t *testing.T) *page {
	t.Helper()
	demo := harness.Start(t, nil, "demo", "--serve", "--port", "0")
	demo.WaitForLog("#sign-in=")
	p := open(t, regexp.MustCompile(`http://\S+`).FindString(demo.Stdout()))
	p.see("#verdict", "The bridge is working")
	return p
}

// TestDemoPicture plays the scene that the README shows.
func TestDemoPicture(t *testing.T) {
	p := openDemo(t)
	p.look("demo-empty")
	for _, example := range [][2]string{{"Map link", "movement"}, {"MGRS", "first aid point"}, {"Position", "truck"}} {
		p.click("#phone", example[0])
		p.see("#phone-lines", "Sent: "+example[1])
		p.see("#tak-lines", example[1])
		p.see("#map text", example[1])
	}
	p.click("#phone", "Chat")
	p.see("#phone-lines", "OTTER: Copy that")
	p.see("#map-mgrs", "37U")
	p.see("#vitals", "nothing")
	if *update {
		p.do(nil, "picture", filepath.Join(harness.Root(t), "docs", "demo.png"))
	}
	p.look("demo")
}

func TestDemoPanes(t *testing.T) {
	p := openDemo(t)
	p.click("#phone", "Mistake")
	p.see("#phone-lines", "No marker")
	p.do(nil, "choose", "#tak-room", "Ann Alder")
	p.fill("#tak-user", "TAK chat message", "where are you?")
	p.click("#tak-user", "Send")
	p.see("#phone-lines", "OTTER: where are you?")

	p.click("#tak-user", "Raise emergency")
	p.see("#phone-lines", "EMERGENCY, OTTER")
	p.see("#emergencies", "OTTER")
	p.look("demo-emergency")
	p.click("#tak-user", "Cancel emergency")
	p.see("#phone-lines", "All clear")

	p.click("#tak-user", "TAK link")
	p.see("#tak-cut", "The link is cut")
	p.fill("#phone", "Signal message", "48.561 39.851 late news")
	p.do(nil, "press", "#phone-text", "Enter")
	p.see("#phone-lines", "Queued")
	p.see("#report-list", "queued")
	p.miss("#tak-lines", "late news")
	p.look("demo-cut")
	p.click("#tak-user", "TAK link")
	p.see("#tak-lines", "late news")
	p.see("#phone-lines", "Sent: late news")

	p.do(nil, "choose", "#phone-owner", "Ben, a stranger")
	p.click("#phone", "Position")
	p.click("#people", "Allow Ben Birch")
	p.see("#allowed", "Ben Birch")
	p.miss("#tak-lines", "truck")
	p.click("#phone", "Position")
	p.see("#tak-lines", "truck")
}
