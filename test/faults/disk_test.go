//go:build faults && linux

package faults

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"takbridge/test/harness"
)

const storeFile = "takbridge.db"

// onSmallDisk runs a test again in a mount namespace of its own, with a small file system.
// It runs alone, since a second process does not know which ports this one has given out.
func onSmallDisk(t *testing.T, test func(disk string)) {
	const inside = "FAULTS_DISK"
	if disk := os.Getenv(inside); disk != "" {
		must(t, syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=2m"))
		test(disk)
		return
	}
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v")
	cmd.Env = append(os.Environ(), inside+"="+t.TempDir(), "TAKBRIDGE_BIN="+harness.Binary(t))
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	output, err := cmd.CombinedOutput()
	if err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Skipf("this system gives no user and mount namespace: %v", err)
	}
	if err != nil || !bytes.Contains(output, []byte("--- PASS: "+t.Name())) {
		t.Fatalf("%v\n%s", err, output)
	}
}

// fill takes all the room on a disk, and returns what gives it back.
func fill(t *testing.T, disk string) (free func()) {
	ballast := filepath.Join(disk, "ballast")
	if err := os.WriteFile(ballast, make([]byte, 4<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("the disk did not fill: %v", err)
	}
	return func() { must(t, os.Remove(ballast)) }
}

// holdOneReport leaves a stopped bridge with a confirmed report in its queue.
func holdOneReport(t *testing.T, settings harness.Settings) *field {
	f := startField(t, plan{settings: settings})
	f.cutLinks()
	f.restart() // so that no write beats the news
	f.report("held")
	f.waitTold("Queued until TAK is reachable: held")
	f.Stop()
	f.mendLinks()
	return f
}

// refusesToStart demands a failure that names its cause, with nothing confirmed.
func (f *field) refusesToStart(cause string) {
	f.t.Helper()
	logged, sent := len(f.Log()), len(f.api.Sent())
	f.Restart()
	if code, said := f.Wait(), f.Log()[logged:]; code != 1 || !strings.Contains(said, cause) {
		f.t.Errorf("want exit code 1 and %q, got %d and %q", cause, code, said)
	}
	if late := f.api.Sent()[sent:]; len(late) > 0 {
		f.t.Errorf("it sent %+v", late)
	}
}

func TestFullDiskAtStart(t *testing.T) {
	onSmallDisk(t, func(disk string) {
		f := holdOneReport(t, harness.Settings{"DATA_DIR": filepath.Join(disk, "old")})
		free := fill(t, disk)
		for _, dir := range []string{"new", "old"} {
			f.Settings["DATA_DIR"] = filepath.Join(disk, dir)
			f.refusesToStart("disk is full")
		}
		free()
		f.restart()
		f.waitShown("held")
		f.Settings["DATA_DIR"] = filepath.Join(disk, "new") // which the failed start left half made
		f.restart()
		f.proveWorking("afresh")
	})
}

func TestReadOnlyDiskAtStart(t *testing.T) {
	onSmallDisk(t, func(disk string) {
		f := holdOneReport(t, harness.Settings{"DATA_DIR": filepath.Join(disk, "old")})
		must(t, syscall.Mount("", disk, "", syscall.MS_REMOUNT|syscall.MS_RDONLY, ""))
		for _, dir := range []string{"new", "old"} {
			f.Settings["DATA_DIR"] = filepath.Join(disk, dir)
			f.refusesToStart("read-only")
		}
		must(t, syscall.Mount("", disk, "", syscall.MS_REMOUNT, ""))
		f.restart()
		f.waitShown("held")
	})
}

func TestDiskFillsUp(t *testing.T) {
	onSmallDisk(t, func(disk string) {
		f := startField(t, plan{settings: harness.Settings{"DATA_DIR": disk}})
		f.ridesOut("disk is full", func() (mend func()) {
			free := fill(t, disk)
			// The store's own files have some slack, and give room back when they shrink.
			for n := 0; f.metrics()["takbridge_store_writable"] == 1; n++ {
				f.report(fmt.Sprint("filler", n, strings.Repeat(" pad", 200)))
			}
			for range 300 {
				f.report("filler" + strings.Repeat(" pad", 400))
			}
			// The backlog is written twice, to the log and to the store, and may not fit the small disk.
			return func() {
				free()
				must(t, syscall.Mount("", disk, "", syscall.MS_REMOUNT, "size=64m"))
			}
		})
	})
}

// Linux will not remount a disk under open files. A file size limit of nothing fails each write
// as a disk does that has gone read-only after an error.
func TestDiskStopsTakingWrites(t *testing.T) {
	t.Parallel()
	f := startField(t, plan{})
	limit := func(size string) {
		must(t, exec.Command("prlimit", "--pid", strconv.Itoa(f.PID()), "--fsize="+size+":").Run())
	}
	f.ridesOut("not read-only", func() (mend func()) {
		limit("0")
		return func() { limit("unlimited") }
	})

	limit("0")
	f.report("doomed")
	f.waitMetric(0, "takbridge_store_writable")
	must(t, syscall.Kill(f.PID(), syscall.SIGTERM))
	if code := f.Wait(); code != 1 || f.wasTold("doomed") {
		t.Errorf("a stop that cannot save exits with %d, and sent %+v", code, f.api.Sent())
	}
}

// ridesOut demands that a failing disk is told to all, holds back no marker, and lets no
// confirmation out until it is mended.
func (f *field) ridesOut(cause string, fail func() (mend func())) {
	f.proveWorking("before")
	mend := fail()
	f.report("during")
	f.waitShown("during")
	f.waitTold("cannot save to its disk")
	f.WaitForLog(cause)
	time.Sleep(2 * time.Second) // in which a confirmation would come
	if status, body := f.Get("/ready"); status != http.StatusServiceUnavailable || !strings.Contains(body, "store is not writable") {
		f.t.Errorf("/ready gives %d %s", status, body)
	}
	if f.wasTold("during") {
		f.t.Error("a report is confirmed that is not on disk")
	}
	mend()
	f.waitTold("during")
	f.waitEmptyQueues()
	f.restart()
	f.proveWorking("after")
}

func TestUnusableStore(t *testing.T) {
	t.Parallel()
	f := holdOneReport(t, nil)
	path := filepath.Join(f.Settings["DATA_DIR"], storeFile)
	good, err := os.ReadFile(path)
	must(t, err)
	const pageSize, versionOffset = 4096, 60
	overwrite := func(at int, with []byte) []byte { return slices.Concat(good[:at], with, good[at+len(with):]) }
	for _, c := range []struct {
		name, cause string
		content     []byte
	}{
		{"newer", "written by a newer takbridge", overwrite(versionOffset, binary.BigEndian.AppendUint32(nil, 1000))},
		{"no store at all", "store is damaged", bytes.Repeat([]byte("junk"), pageSize)},
		{"cut short", "store is damaged", good[:len(good)-pageSize]},
		{"a page of zeros", "store is damaged", overwrite(pageSize, make([]byte, pageSize))},
		{"a broken record", "store is damaged", bytes.ReplaceAll(good, []byte(`"marker":{`), []byte(`"marker":[`))},
		{"a changed digit", "store is damaged", bytes.ReplaceAll(good, []byte(`48.567123`), []byte(`49.567123`))},
	} {
		t.Log(c.name)
		must(t, os.WriteFile(path, c.content, 0o600))
		f.refusesToStart(c.cause)
		if after, _ := os.ReadFile(path); !bytes.Equal(after, c.content) {
			t.Errorf("%s: the store was changed", c.name)
		}
	}
	must(t, os.WriteFile(path, good, 0o600))
	f.restart()
	f.waitShown("held")
}
