// Package peers provides the outside software and data that the tagged suites run against.
// What is missing skips the test with a word on what to install, or fails it if CI is "true".
package peers

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Need returns the path of a program.
func Need(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		missing(t, "%s is not on the PATH; install it to run this test", program)
	}
	return path
}

// Shared returns the folder of samples that are kept outside the repository.
func Shared(t testing.TB) string {
	t.Helper()
	dir := os.Getenv("TAKBRIDGE_SHARED")
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		missing(t, "set TAKBRIDGE_SHARED to the folder of outside samples to run this test (it is %q)", dir)
	}
	return dir
}

// Python returns the bin folder of a virtual environment that holds the packages in
// test/interop/requirements.txt. It is made once for each version of that file, in .cache.
func Python(t testing.TB) (binDir string) {
	t.Helper()
	python := Need(t, "python3")
	root := moduleRoot(t)
	requirements := filepath.Join(root, "test", "interop", "requirements.txt")
	pins, err := os.ReadFile(requirements)
	must(t, err)
	sum := sha256.Sum256(pins)
	venv := filepath.Join(root, ".cache", fmt.Sprintf("venv-%x", sum[:6]))
	binDir = filepath.Join(venv, "bin")
	if runtime.GOOS == "windows" {
		binDir = filepath.Join(venv, "Scripts")
	}

	// The suites are separate processes, which go test runs side by side.
	must(t, os.MkdirAll(filepath.Dir(venv), 0o755))
	lockFile, err := os.Create(venv + ".lock")
	must(t, err)
	defer lockFile.Close()
	must(t, lock(lockFile))

	// A virtual environment breaks when it is moved, so the mark holds where it was made.
	mark := filepath.Join(venv, "installed-at")
	if at, err := os.ReadFile(mark); err == nil && string(at) == venv {
		return binDir
	}
	for _, step := range [][]string{
		{python, "-m", "venv", "--clear", venv},
		{filepath.Join(binDir, "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement", requirements},
	} {
		if out, err := exec.CommandContext(t.Context(), step[0], step[1:]...).CombinedOutput(); err != nil {
			missing(t, "cannot install the Python peers, which needs python3-venv and PyPI: %v: %v\n%s", step, err, out)
		}
	}
	must(t, os.WriteFile(mark, []byte(venv), 0o644))
	return binDir
}

func moduleRoot(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	must(t, err)
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("the test does not run inside the module")
	return ""
}

func missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
