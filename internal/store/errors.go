package store

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"syscall"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"takbridge/internal/status"
)

// An Error is a failure of the store, with what the operator can do about it.
type Error struct {
	status.Problem
	Err error
}

func (e *Error) Error() string { return e.String() }
func (e *Error) Unwrap() error { return e.Err }

var errDamaged = errors.New("it fails its check")

type newerError struct{ version int }

func (e newerError) Error() string {
	return fmt.Sprintf("its format is version %d, and this release reads up to %d", e.version, len(migrations))
}

func primaryCode(err error) int {
	var e *sqlite.Error
	if errors.As(err, &e) {
		return e.Code() & 0xff
	}
	return codes.SQLITE_OK
}

func isBusy(err error) bool { return primaryCode(err) == codes.SQLITE_BUSY }

// explain returns nil for nil.
func explain(path string, err error) error {
	if err == nil {
		return nil
	}
	cause, mend := "The store cannot be read or written", "Check that the disk has room and works, and that it is not read-only."
	switch code := primaryCode(err); {
	case isBusy(err):
		cause = "The store is in use: another takbridge is already running on this DATA_DIR"
		mend = "Stop that one, or give this one its own DATA_DIR."
	case errors.As(err, new(newerError)):
		cause = "The store was written by a newer takbridge"
		mend = "Run that release again, or restore a backup from before the upgrade. The store has not been changed."
	case errors.Is(err, errDamaged), code == codes.SQLITE_CORRUPT, code == codes.SQLITE_NOTADB:
		cause = "The store is damaged"
		mend = "Restore a backup, or move " + filepath.Base(path) + "* away to start afresh; that loses what was queued and who was allowed in the console."
	case code == codes.SQLITE_FULL, errors.Is(err, syscall.ENOSPC):
		cause, mend = "The store's disk is full", "Free some space on it."
	case code == codes.SQLITE_READONLY, code == codes.SQLITE_CANTOPEN, errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EROFS):
		cause = "The store is not writable: it is read-only, or belongs to another user"
		mend = "Make DATA_DIR writable for the user that runs takbridge, or set DATA_DIR to a folder that is."
	}
	return &Error{status.Problem{Cause: fmt.Sprintf("%s (%s: %v).", cause, path, err), Mend: mend}, err}
}
