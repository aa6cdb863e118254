package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"takbridge/test/harness"
)

const demoTruck = `Marker: type a-f-G-U-C-I, position 48.567123, 39.87897, label "truck", stale in 60 s`

var demoLink = regexp.MustCompile(`(http://127\.0\.0\.1:\d+)/#sign-in=\w+`)

func runDemo(t *testing.T, input string) harness.Result {
	t.Helper()
	return harness.Run(t, nil, input, "demo", "--port", "0")
}

func wantDemoOutput(t *testing.T, got harness.Result, inOrder ...string) {
	t.Helper()
	if got.Code != 0 || got.Stderr != "" {
		t.Errorf("exit code %d, standard error %q", got.Code, got.Stderr)
	}
	rest := got.Stdout
	for _, want := range inOrder {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is missing or out of order in:\n%s", want, got.Stdout)
		}
	}
}

func TestDemoPrintsWhatComesOfEachLine(t *testing.T) {
	t.Parallel()
	got := runDemo(t, "/who\n48.567123 39.87897 truck\n\n91.5000 20.1234 x\n10 30 is when we meet\n/to OTTER hello\n/undo\n/sos\n-33.8568 -70.5 \x1b[2J #hostile")
	wantDemoOutput(t, got, "On TAK: OTTER", demoTruck, "91.5000 20.1234 x", "No marker",
		"to All Chat Rooms: 10 30 is when we meet", "OTTER: Copy that", "to OTTER: hello", "OTTER: Understood",
		"Marker removed: truck", "Emergency: Ann Alder", "type a-h-G", "position -33.8568, -70.5")
	wantDemoOutput(t, got, "Sent: truck", "37U EP 64845 79709", "91.5000")
	if strings.Count(got.Stdout, "Marker: ") != 2 || strings.Contains(got.Stdout, "\x1b") {
		t.Errorf("want two markers and no escape code:\n%q", got.Stdout)
	}
}

func TestDemoPrintsEveryMarkerOfALongInput(t *testing.T) {
	t.Parallel()
	var input strings.Builder
	var markers []string
	for i := range 200 {
		fmt.Fprintf(&input, "48.%03d1 39.879 point %d\n", i, i)
		if i > 20 {
			fmt.Fprintln(&input, "chat", i)
		}
		markers = append(markers, fmt.Sprintf(`label "point %d"`, i))
	}
	wantDemoOutput(t, runDemo(t, input.String()), markers...)
}

func TestDemoReadsInputAsWindowsPipesIt(t *testing.T) {
	t.Parallel()
	const text = "48.567123 39.87897 truck\r\n"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	for _, input := range []string{"\uFEFF" + text, wide} {
		wantDemoOutput(t, runDemo(t, input), demoTruck)
	}
}

func TestDemoNamesALineThatItCannotSendAndSendsTheRest(t *testing.T) {
	t.Parallel()
	got := runDemo(t, "48.5\xb0N 39.8\xb0E\n"+strings.Repeat("x", 70_000)+"\n48.567123 39.87897 truck\n")
	if got.Code != 1 || !strings.Contains(got.Stderr, "line 1") || !strings.Contains(got.Stderr, "64 KiB") || !strings.Contains(got.Stdout, demoTruck) {
		t.Errorf("got %+v", got)
	}
}

func TestDemoNeedsNothingAndLeavesNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, ".env"), []byte("MARKER_STALE=nonsense\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(harness.Context(t), harness.Binary(t), "demo", "--port", "0")
	cmd.Dir, cmd.Env = dir, []string{"TMPDIR=" + dir, "MARKER_TYPE=a-h-G", "SYSTEMROOT=" + os.Getenv("SYSTEMROOT")}
	in, _ := cmd.StdinPipe()
	out, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}

	// The marker is printed while the input is still open, as it is for someone who types.
	fmt.Fprintln(in, "48.567123 39.87897 truck")
	printed := false
	for lines := bufio.NewScanner(out); !printed && lines.Scan(); {
		printed = strings.Contains(lines.Text(), demoTruck)
	}
	in.Close()
	_, _ = io.Copy(io.Discard, out)
	if err := cmd.Wait(); err != nil || !printed {
		t.Errorf("printed the marker: %v; ended with %v", printed, err)
	}
	if files, err := os.ReadDir(dir); err != nil || len(files) != 1 {
		t.Errorf("the folder holds %v (%v)", files, err)
	}
}

func TestDemoServesOnAnotherPortIfItsOwnIsTaken(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	_, port, _ := net.SplitHostPort(taken.Addr().String())
	demo := harness.Start(t, nil, "demo", "--serve", "--port", port)
	demo.WaitForLog("#sign-in=")
	response, err := http.Get(demoLink.FindStringSubmatch(demo.Stdout())[1])
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		t.Errorf("status %d", response.StatusCode)
	}
	demo.Stop()
}

func TestConsoleCommand(t *testing.T) {
	t.Parallel()
	bridge := harness.Start(t, harness.Settings{"HTTP_TOKEN": ""})
	harness.Eventually(t, "the console", func() bool {
		status, _ := bridge.Get("/")
		return status == http.StatusOK
	})
	_, port, _ := net.SplitHostPort(bridge.Settings["HTTP_LISTEN"])
	run := func(listen, dataDir string, flags ...string) harness.Result {
		settings := harness.Settings{"HTTP_TOKEN": "", "HTTP_LISTEN": listen, "DATA_DIR": dataDir}
		return harness.Run(t, settings, "", append([]string{"console"}, flags...)...)
	}
	data := bridge.Settings["DATA_DIR"]
	for _, c := range []struct {
		name string
		got  harness.Result
		code int
		want string
	}{
		{"as in a container", run("0.0.0.0:"+port, data), 0, "http://127.0.0.1:" + port + "/#sign-in="},
		{"behind a proxy", run(port, data, "--url", "https://bridge.example/"), 0, "https://bridge.example/#sign-in="},
		{"a bad --url", run(port, data, "--url", "bridge.example"), 2, "https://"},
		{"no console", run("off", data), 1, "HTTP_LISTEN"},
		{"no bridge", run(harness.FreeAddr(t), data), 1, "takbridge run"},
		{"no token", run(port, t.TempDir()), 1, "DATA_DIR"},
	} {
		if c.got.Code != c.code || !strings.Contains(c.got.Stdout+c.got.Stderr, c.want) {
			t.Errorf("%s: got %+v, want code %d and %q", c.name, c.got, c.code, c.want)
		}
	}
}
