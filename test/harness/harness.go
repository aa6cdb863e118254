// Package harness drives the built takbridge binary from tests. A package that uses it needs
//
//	func TestMain(m *testing.M) { harness.Main(m) }
package harness

import (
	"context"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience is how long any wait may take; it allows for a heavily loaded machine.
const Patience = 60 * time.Second

var buildDir string

// Main runs a package's tests and then removes the binary that they built.
func Main(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "takbridge-test-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

// Binary returns the path of takbridge: $TAKBRIDGE_BIN, or one that it builds on first use.
func Binary(t testing.TB) string {
	t.Helper()
	if path := os.Getenv("TAKBRIDGE_BIN"); path != "" {
		return path
	}
	if buildDir == "" {
		t.Fatal("this package needs: func TestMain(m *testing.M) { harness.Main(m) }")
	}
	path, err := build(Root(t))
	if err != nil {
		t.Fatal(err)
	}
	return path
}

var built struct {
	sync.Once
	path string
	err  error
}

func build(root string) (string, error) {
	built.Do(func() {
		dependOnSources(root)
		built.path = filepath.Join(buildDir, "takbridge.exe") // Windows needs the suffix, and others don't mind
		cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", built.path, "./cmd/takbridge")
		cmd.Dir = root
		if output, err := cmd.CombinedOutput(); err != nil {
			built.err = fmt.Errorf("building takbridge: %w\n%s", err, output)
		}
	})
	return built.path, built.err
}

// dependOnSources lists the source folders. Go's test cache notes that, and so keeps no result
// past a change to the program.
func dependOnSources(root string) {
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && path != root && entry.IsDir() && (entry.Name()[0] == '.' || entry.Name() == "node_modules") {
			return fs.SkipDir
		}
		return nil
	})
}

// Root returns the folder that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for err == nil && dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	t.Fatalf("no go.mod above the test's folder (%v)", err)
	return ""
}

var portsGiven sync.Map

// FreeAddr returns a loopback address that is free for TCP and UDP. Its port is below those that
// systems hand out by themselves, so it stays free while its listener is down.
func FreeAddr(t testing.TB) string {
	t.Helper()
	for range 1000 {
		addr := fmt.Sprintf("127.0.0.1:%d", 12000+rand.IntN(20000))
		if _, given := portsGiven.LoadOrStore(addr, true); !given && isFree(addr) {
			return addr
		}
	}
	t.Fatal("no free port on loopback")
	return ""
}

func isFree(addr string) bool {
	starting.Lock()
	defer starting.Unlock()
	stream, err := net.Listen("tcp", addr)
	if err != nil {
		return false
	}
	defer stream.Close()
	packets, err := net.ListenPacket("udp", addr)
	return err == nil && packets.Close() == nil
}

// starting keeps a process from being forked while a port is tried: until its exec, the child
// would hold the port open.
var starting sync.Mutex

// Context returns a context that ends with the test, or after Patience.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return ctx
}

// Eventually waits until done reports true, and fails the test after Patience.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// FilesWith returns the files under dir that hold text.
func FilesWith(t testing.TB, dir, text string) []string {
	t.Helper()
	var found []string
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		data, err := os.ReadFile(path)
		if strings.Contains(string(data), text) {
			found = append(found, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return found
}
