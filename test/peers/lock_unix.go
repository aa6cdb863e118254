//go:build unix

package peers

import (
	"os"

	"golang.org/x/sys/unix"
)

// lock waits for sole use of f, which lasts until f is closed.
func lock(f *os.File) error { return unix.Flock(int(f.Fd()), unix.LOCK_EX) }
