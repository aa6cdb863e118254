// Package store keeps the bridge's records in one SQLite file.
package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	_ "modernc.org/sqlite" // the driver

	"takbridge/bridge"
)

// FileName is the store's name in the data directory.
const FileName = "takbridge.db"

// applicationID marks the file as ours: "TAKB".
const applicationID = 0x54414b42

// migrations[n] takes a store from version n to n+1. Append only. A change to the meaning of the
// records' JSON needs one too, even if it is empty, so that older releases refuse the store.
var migrations = []string{
	`CREATE TABLE records (
		kind     TEXT NOT NULL,
		key      TEXT NOT NULL,
		value    TEXT NOT NULL, -- JSON
		checksum INTEGER NOT NULL,
		PRIMARY KEY (kind, key)
	) WITHOUT ROWID`,
}

// checksum guards against a disk that changes a byte. SQLite checks only its own structure, and a
// changed digit would put a marker in the wrong place.
func checksum(table, key string, value []byte) int64 {
	return int64(crc32.Update(crc32.ChecksumIEEE([]byte(table+"\x00"+key+"\x00")), crc32.IEEETable, value))
}

// A Store is a [bridge.Store]. It belongs to one process until it is closed.
type Store struct {
	path string
	db   *sql.DB
	conn *sql.Conn // the only one: it holds the lock
}

// Open opens or creates the store in dir, readable by this user only.
func Open(dir string) (*Store, error) {
	path, err := filepath.Abs(filepath.Join(dir, FileName))
	if err == nil {
		err = createPrivately(path)
	}
	if err != nil {
		return nil, explain(path, err)
	}
	return open(path, uri(path, ""))
}

// InMemory returns a store that leaves no file.
func InMemory() (*Store, error) { return open("memory", ":memory:") }

// InUse says whether a running bridge holds the store in dir.
func InUse(dir string) bool {
	path, err := filepath.Abs(filepath.Join(dir, FileName))
	if err != nil {
		return false
	}
	db, err := sql.Open("sqlite", uri(path, "mode=rw"))
	if err != nil {
		return false
	}
	defer db.Close()
	_, err = db.Exec("PRAGMA user_version")
	return isBusy(err)
}

func uri(path, query string) string {
	slashed := "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")
	return (&url.URL{Scheme: "file", Path: slashed, RawQuery: query}).String()
}

// createPrivately makes the file first, since SQLite gives its other files the same mode.
func createPrivately(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err == nil {
		return file.Close()
	}
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	// A restored backup may have come back readable by all.
	for _, name := range []string{path, path + "-wal"} {
		if info, err := os.Stat(name); err == nil && info.Mode().Perm()&0o077 != 0 {
			_ = os.Chmod(name, 0o600) // some file systems have no modes
		}
	}
	return nil
}

func open(path, source string) (*Store, error) {
	db, err := sql.Open("sqlite", source)
	if err != nil {
		return nil, explain(path, err)
	}
	s := &Store{path: path, db: db}
	if s.conn, err = db.Conn(context.Background()); err == nil {
		err = s.prepare()
	}
	if err != nil {
		_ = s.Close()
		return nil, explain(path, err)
	}
	return s, nil
}

func (s *Store) exec(statements string) error {
	_, err := s.conn.ExecContext(context.Background(), statements)
	return err
}

func (s *Store) pragma(name string, result any) error {
	return s.conn.QueryRowContext(context.Background(), "PRAGMA "+name).Scan(result)
}

// prepare takes the lock, and changes nothing in a store that it cannot use.
func (s *Store) prepare() error {
	// The wait is for a health check that is looking at the lock, or a process that is just ending.
	if err := s.exec("PRAGMA busy_timeout = 1000; PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT"); err != nil {
		return err
	}
	var id, version, schemaChanges int
	var verdict string
	err := errors.Join(s.pragma("application_id", &id), s.pragma("user_version", &version), s.pragma("schema_version", &schemaChanges))
	switch {
	case err != nil:
		return err
	case version > len(migrations):
		return newerError{version}
	case id != applicationID && schemaChanges > 0:
		return errDamaged
	}
	if err := s.pragma("quick_check(1)", &verdict); err != nil {
		return err
	}
	if verdict != "ok" {
		return errDamaged
	}
	err = s.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
		PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY`)
	for ; err == nil && version < len(migrations); version++ {
		err = s.exec(fmt.Sprintf("BEGIN; %s; PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT",
			migrations[version], applicationID, version+1))
	}
	return err
}

// Load calls each for every record of a table.
func (s *Store) Load(table string, each func(key string, value []byte) error) error {
	rows, err := s.conn.QueryContext(context.Background(), "SELECT key, value, checksum FROM records WHERE kind = ?", table)
	if err != nil {
		return explain(s.path, err)
	}
	defer rows.Close()
	for rows.Next() {
		var key string
		var value sql.RawBytes
		var sum int64
		if err := rows.Scan(&key, &value, &sum); err != nil {
			return explain(s.path, err)
		}
		if sum != checksum(table, key, value) {
			return explain(s.path, fmt.Errorf("%w: a record in %q has changed on disk", errDamaged, table))
		}
		if err := each(key, value); err != nil {
			return explain(s.path, fmt.Errorf("%w: %w", errDamaged, err))
		}
	}
	return explain(s.path, rows.Err())
}

// Commit makes all the changes durable, or none.
func (s *Store) Commit(changes []bridge.Change) error {
	return explain(s.path, s.inTransaction(func(tx *sql.Tx) error { return apply(tx, changes) }))
}

func (s *Store) inTransaction(work func(*sql.Tx) error) error {
	tx, err := s.conn.BeginTx(context.Background(), nil)
	if err != nil {
		return err
	}
	if err := work(tx); err != nil {
		_ = tx.Rollback() // after some failures SQLite has already done so
		return err
	}
	return tx.Commit()
}

func apply(tx *sql.Tx, changes []bridge.Change) error {
	put, err := tx.Prepare("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)")
	if err != nil {
		return err
	}
	remove, err := tx.Prepare("DELETE FROM records WHERE kind = ? AND key = ?")
	if err != nil {
		return err
	}
	// In the table's own order, each page is visited once.
	inOrder := func(a, b bridge.Change) int {
		return cmp.Or(strings.Compare(a.Table, b.Table), strings.Compare(a.Key, b.Key))
	}
	for _, c := range slices.SortedStableFunc(slices.Values(changes), inOrder) {
		if c.Value == nil {
			_, err = remove.Exec(c.Table, c.Key)
		} else {
			_, err = put.Exec(c.Table, c.Key, string(c.Value), checksum(c.Table, c.Key, c.Value))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Close releases the store.
func (s *Store) Close() error {
	if s.conn != nil {
		_ = s.conn.Close() // only returns it to db
	}
	return s.db.Close()
}
