//go:build faults && linux

package faults

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

// shiftSource goes into package time. It reads the seconds to add from a file that the test changes.
const shiftSource = `package time

import (
	"syscall"
	"unsafe"
)

var shift = func() *int64 {
	path, _ := syscall.Getenv("FAULTS_CLOCK")
	fd, _ := syscall.Open(path, syscall.O_RDONLY, 0)
	shared, _ := syscall.Mmap(fd, 0, 8, syscall.PROT_READ, syscall.MAP_SHARED)
	return (*int64)(unsafe.Pointer(&shared[0]))
}()
`

// buildWithShiftingClock builds the unchanged program on a time.Now whose wall clock can be moved
// while its steady clock runs on, as when the system's time is set. Go reads the clock without
// libc or a system call, and a time namespace leaves the wall clock alone, so there is no other way.
func buildWithShiftingClock(t *testing.T) string {
	goroot, err := exec.Command("go", "env", "GOROOT").Output()
	must(t, err)
	pkg, dir := filepath.Join(strings.TrimSpace(string(goroot)), "src", "time"), t.TempDir()
	source, err := os.ReadFile(filepath.Join(pkg, "time.go"))
	must(t, err)
	const reading = "func Now() Time {\n\tsec, nsec, mono := runtimeNow()\n"
	if !bytes.Contains(source, []byte(reading)) {
		t.Fatal("time.Now has changed in this version of Go")
	}
	replace := map[string]string{}
	for name, text := range map[string]string{
		"time.go":  strings.Replace(string(source), reading, reading+"\tsec += *shift\n", 1),
		"shift.go": shiftSource,
	} {
		replace[filepath.Join(pkg, name)] = filepath.Join(dir, name)
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	overlay, err := json.Marshal(map[string]any{"Replace": replace})
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "overlay.json"), overlay, 0o600))
	program := filepath.Join(dir, "takbridge")
	build := exec.Command("go", "build", "-buildvcs=false", "-overlay", filepath.Join(dir, "overlay.json"), "-o", program, "./cmd/takbridge")
	build.Dir = harness.Root(t)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return program
}

// startWithClock returns a field, and what sets its bridge's clock that far from the right time.
func startWithClock(t *testing.T) (*field, func(time.Duration)) {
	file, err := os.Create(filepath.Join(t.TempDir(), "clock"))
	must(t, err)
	t.Cleanup(func() { _ = file.Close() })
	must(t, file.Truncate(8))
	f := startField(t, plan{settings: harness.Settings{"FAULTS_CLOCK": file.Name()}})
	return f, func(shift time.Duration) {
		jumps := strings.Count(f.Log(), "the clock jumped")
		_, err := file.WriteAt(binary.NativeEndian.AppendUint64(nil, uint64(shift/time.Second)), 0)
		must(t, err)
		f.eventually("the jump in the log", func() bool { return strings.Count(f.Log(), "the clock jumped") > jumps })
		if _, body := f.Get("/v1/tak/status"); !strings.Contains(body, "The clock jumped") {
			t.Errorf("the status does not show the jump: %s", body)
		}
	}
}

func TestClockJumps(t *testing.T) {
	if testing.Short() {
		t.Skip("this compiles the whole program a second time")
	}
	t.Setenv("TAKBRIDGE_BIN", buildWithShiftingClock(t))

	t.Run("ahead, and back to the right time", func(t *testing.T) {
		f, setClock := startWithClock(t)
		f.cutLinks()
		f.restart() // so that no write beats the news
		f.report("held")
		f.waitTold("Queued until TAK is reachable: held")
		f.restart() // so that its deadline is by the wall clock
		setClock(3 * time.Hour)
		f.waitTold("FAILED, it did not reach TAK: held")
		f.mendLinks()
		f.report("refused")
		f.waitTold("too old to plot")
		setClock(0)
		f.proveWorking("afterwards")
		if markers := f.device.Events(taktest.IsMarker); len(markers) != 1 || f.wasTold("Sent: held") || f.wasTold("Sent: refused") {
			t.Errorf("%d markers, and the answers %+v", len(markers), f.api.Sent())
		}
	})
	t.Run("behind", func(t *testing.T) {
		f, setClock := startWithClock(t)
		report := f.report("truck")
		f.waitTold("Sent: truck")
		setClock(-3 * time.Hour)
		f.api.Deliver(signaltest.Message{From: f.people[0], Text: "48.6123 39.9123 moved", Edits: report})
		f.waitShown("moved")
		f.waitTold("clock is behind")
		f.say("/undo")
		f.waitTold("removal of “moved”")
	})
	t.Run("set right between a direct message and its answer", func(t *testing.T) {
		f, setClock := startWithClock(t)
		setClock(-72 * time.Hour)
		must(t, f.server.Send(taktest.DirectChat(heron, f.contact(), "where are you?").Event(time.Now())))
		f.waitTold("HERON: where are you?")
		setClock(0)
		f.say("for HERON alone")
		f.waitTold("Who is this for: HERON or everyone?")
		if chat := f.server.Events(func(e *cot.Event) bool { _, ok := e.Chat(); return ok }); len(chat) > 0 {
			t.Errorf("the answer went out: %+v", chat[0].Event)
		}
	})
}
