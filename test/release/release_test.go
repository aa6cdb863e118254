//go:build release

package release

import (
	"bytes"
	"crypto/sha256"
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
	"takbridge/test/peers"
)

func TestMain(m *testing.M) { harness.Main(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &stderr)
	}
	return string(out)
}

// shell runs a script in dir, as a user would type it.
func shell(t *testing.T, dir, script string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), peers.Need(t, "bash"), append([]string{"-ec", script, "bash"}, args...)...)
	cmd.Dir = dir
	return strings.TrimSpace(output(t, cmd))
}

// clone returns a new checkout of the last commit, and that commit.
func clone(t *testing.T) (dir, commit string) {
	t.Helper()
	dir = t.TempDir()
	return dir, shell(t, dir, `git clone --quiet "file://$1" . && git rev-parse HEAD`, harness.Root(t))
}

func TestTheArchiveIsReproducibleAndDoesTheMainJob(t *testing.T) {
	if runtime.GOOS != "linux" || runtime.GOARCH == "arm" {
		t.Skip("this test unpacks the archive for 64-bit Linux")
	}
	platform := "linux-" + runtime.GOARCH
	name := "takbridge-" + platform
	first, commit := clone(t)
	second := t.TempDir()
	shell(t, first, `GOFLAGS=-buildvcs=false make dist PLATFORMS=$1`, platform)
	shell(t, second, `umask 077; git clone --quiet "$2" .; TZ=Asia/Tokyo GOFLAGS=-buildvcs=true make dist PLATFORMS=$1`, platform, first)

	path := filepath.Join(first, "dist", name+".tar.gz")
	archive, err := os.ReadFile(path)
	must(t, err)
	for _, checkout := range []string{first, second} {
		if got, want := shell(t, checkout, "cat dist/SHA256SUMS"), fmt.Sprintf("%x  %s.tar.gz", sha256.Sum256(archive), name); got != want {
			t.Errorf("got the checksums %q, want %q", got, want)
		}
	}

	outside := t.TempDir()
	shell(t, outside, `tar xzf "$1"; cd "$2"; ls README.md LICENSE config.example.env deploy/takbridge.service docs/install.md`, path, name)
	must(t, os.RemoveAll(first))
	binary := filepath.Join(outside, name, "takbridge")
	program, err := elf.Open(binary)
	must(t, err)
	defer program.Close()
	if program.Section(".interp") != nil {
		t.Error("the program is not static")
	}
	doMainJob(t, binary, commit)
}

func TestAnInstallFromACloneDoesTheMainJob(t *testing.T) {
	checkout, commit := clone(t)
	bin := t.TempDir()
	shell(t, checkout, `GOBIN="$1" go install -buildvcs=auto ./cmd/takbridge`, bin)
	must(t, os.RemoveAll(checkout))
	doMainJob(t, filepath.Join(bin, "takbridge"), commit)
}

func doMainJob(t *testing.T, binary, commit string) {
	t.Helper()
	t.Setenv("TAKBRIDGE_BIN", binary)
	if got := harness.Run(t, nil, "", "version").Stdout; !strings.Contains(got, "commit "+commit+",") {
		t.Errorf("the version is %q, want commit %s", got, commit)
	}

	device, err := taktest.NewDevice(taktest.DeviceOptions{Address: harness.FreeAddr(t)})
	must(t, err)
	defer device.Close()
	api := harness.Signal(t, signaltest.Options{})
	bridge := harness.Start(t, harness.Settings{"SIGNAL_SERVICE": api.URL(), "CLIENT_IP": device.Addr(), "SIGNAL_ALLOW": signaltest.Ann.Number})
	bridge.WaitForSignal()

	api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.567123 39.87897 truck"})
	marker, err := device.Wait(harness.Context(t), taktest.IsMarker)
	must(t, err)
	if marker.Point.Lat != 48.567123 || marker.Point.Lon != 39.87897 || marker.Callsign() != "truck" {
		t.Errorf("got %s at %+v", marker.Callsign(), marker.Point)
	}
	harness.WaitForText(t, api, signaltest.Ann.UUID, "37U EP 64845 79709")
	if status, page := bridge.Get("/"); status != 200 || !strings.Contains(page, "<html") {
		t.Errorf("the console answers %d: %.200s", status, page)
	}
	bridge.Stop()
}
