package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

func expectResult(t *testing.T, got harness.Result, code int, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if got.Code != code || !strings.Contains(got.Stdout+got.Stderr, part) {
			t.Errorf("want exit code %d and %q, got %+v", code, part, got)
		}
	}
}

func TestEveryCommandHasHelp(t *testing.T) {
	t.Parallel()
	for _, name := range strings.Fields("run demo link console check parse send convert enroll health version") {
		expectResult(t, harness.Run(t, nil, "", name, "--help"), 0, "Usage: takbridge "+name)
	}
	expectResult(t, harness.Run(t, nil, "", "plot"), 2, `unknown command "plot"`)
	expectResult(t, harness.Run(t, nil, "", "run", "--fast"), 2, "-fast")
}

func TestBadSettingsAreReportedTogether(t *testing.T) {
	t.Parallel()
	bad := harness.Settings{"CLIENT_PORT": "70000", "CONFIRM": "maybe", "AREA": "here"}
	expectResult(t, harness.Run(t, bad, "", "run"), 2, "CLIENT_PORT", "CONFIRM", "AREA")
}

func TestParseCommand(t *testing.T) {
	t.Parallel()
	expectResult(t, harness.Run(t, nil, "", "parse", "-33.6792", "-70.6104", "hut #hostile #10m", "--json"), 0,
		`{"markers":[{"lat":-33.6792,"lon":-70.6104,"label":"hut","type":"a-h-G-U-C-I","stale_s":600}],"errors":[]}`)
	expectResult(t, harness.Run(t, nil, "10 30 is when we meet\r\n", "parse", "--json"), 0, `{"markers":[],"errors":[]}`)
	expectResult(t, harness.Run(t, nil, "\uFEFF48.567123 39.87897\r\n", "parse"), 0, "37U EP 64845 79709")
	expectResult(t, harness.Run(t, nil, "", "parse", "91.5000 20.1234 x"), 1, "latitude")
	expectResult(t, harness.Run(t, nil, strings.Repeat("я", 200_000), "parse"), 1, "too long")
	expectResult(t, harness.Run(t, harness.Settings{"AREA": "48.5,39.9,50"}, "", "parse", "39.8790 48.5671 x"), 1, "48.5671")
}

func TestSendCheckAndHealthWorkBesideARunningBridge(t *testing.T) {
	t.Parallel()
	device, server := fieldDevice(t, cot.Identity{}), fieldServer(t, taktest.ServerOptions{})
	f := startField(t, harness.Settings{"CLIENT_IP": device.Addr(), "TAK_SERVER": server.URL()})
	run := func(args ...string) harness.Result { return harness.Run(t, f.Settings, "", args...) }

	expectResult(t, run("run"), 1, "already running")
	expectResult(t, run("health"), 0, "ok")
	expectResult(t, harness.Run(t, harness.Settings{"DATA_DIR": f.Settings["DATA_DIR"], "HTTP_LISTEN": "off"}, "", "health"), 0, "ok")
	expectResult(t, run("check"), 0, "ok   settings", "ok   device "+device.Addr(), "ok   "+server.URL())
	expectResult(t, run("send", "hello"), 1, "no position")
	expectResult(t, run("send", "48.5671 39.8790 truck"), 0, "truck")
	for _, on := range []*taktest.Record{&device.Record, &server.Record} {
		if markers := f.waitEvents(on, 1, taktest.IsMarker); len(markers) != 1 || markers[0].Callsign() != "truck" {
			t.Errorf("got %+v", markers)
		}
	}

	device.Down()
	f.Stop()
	expectResult(t, run("send", "48.5671 39.8790 truck"), 1, "FAIL device")
	expectResult(t, run("check"), 1, "FAIL device")
	expectResult(t, run("health"), 1, "no bridge")
}

func TestWithNoTAKLinkTheBridgeSaysSoAndRuns(t *testing.T) {
	t.Parallel()
	f := startField(t, nil)
	f.WaitForLog("CLIENT_IP")
	f.text(signaltest.Ann, "48.5671 39.8790 truck")
	f.waitTold(signaltest.Ann, "no TAK link")
}

// In the guide, each example of a report is in backquotes and ends in "truck", and all mean one place.
func TestTheSendersGuideIsTrue(t *testing.T) {
	t.Parallel()
	guide, err := os.ReadFile(filepath.Join(harness.Root(t), "docs", "senders.md"))
	if err != nil {
		t.Fatal(err)
	}
	server := fieldServer(t, taktest.ServerOptions{})
	f := startField(t, harness.Settings{"TAK_SERVER": server.URL(), "SHARE_POSITIONS": "true", "SIGNAL_SEND_RATE": "6000"})
	_, err = server.WaitClient(harness.Context(t), "SIGNAL")
	f.check(err)
	f.check(server.Send(taktest.AllChat(heronOnTAK, "hello").Event(time.Now())))

	reports, commands := 0, 0
	for _, match := range regexp.MustCompile("`([^`\n]+)`").FindAllStringSubmatch(string(guide), -1) {
		switch example := match[1]; {
		case strings.HasPrefix(example, "/"):
			commands++
			asked := f.text(signaltest.Ann, example)
			answer, err := f.api.WaitForSent(harness.Context(t), func(s signaltest.Sent) bool { return s.Target == asked })
			if err != nil || regexp.MustCompile("(?i)nothing went out|like this|FAILED").MatchString(answer.Text) {
				t.Errorf("%s: %q, %v", example, answer.Text, err)
			}
		case strings.HasPrefix(example, "#"):
			if got := harness.Run(t, nil, "", "parse", "--json", "48.5671 39.8790 x "+example); !strings.Contains(got.Stdout, `"label":"x"`) {
				t.Errorf("%s: %+v", example, got)
			}
		default:
			reports++
			got := harness.Run(t, nil, "", "parse", example)
			if !regexp.MustCompile(`^truck \(.*\n48\.567\d+, 39\.87[89]`).MatchString(got.Stdout) {
				t.Errorf("%s: %+v", example, got)
			}
			if reports == 1 && !strings.Contains(string(guide), "Sent: "+got.Stdout) {
				t.Errorf("the guide does not show the answer %q", got.Stdout)
			}
		}
	}
	if reports < 5 || commands < 10 {
		t.Errorf("found only %d reports and %d commands", reports, commands)
	}
}
