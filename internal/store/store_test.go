package store_test

import (
	"bytes"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"takbridge/bridge"
	"takbridge/internal/store"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *store.Store {
	t.Helper()
	s, err := store.Open(dir)
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func put(table, key, value string) bridge.Change {
	return bridge.Change{Table: table, Key: key, Value: []byte(value)}
}

func TestRecordsSurviveReopeningInAnOddlyNamedFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "my data #1 100%")
	s := open(t, dir)
	must(t, s.Commit([]bridge.Change{put("a", "1", "one"), put("a", "'; --", "two"), put("b", "1", "other")}))
	must(t, s.Commit([]bridge.Change{{Table: "a", Key: "1"}, put("a", "'; --", "три")}))
	must(t, s.Close())

	var got []string
	must(t, open(t, dir).Load("a", func(key string, value []byte) error {
		got = append(got, key+"="+string(value))
		return nil
	}))
	if len(got) != 1 || got[0] != "'; --=три" {
		t.Errorf("loaded %q", got)
	}
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	for _, name := range append(files, dir) {
		if info, _ := os.Stat(name); info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %v", name, info.Mode())
		}
	}
}

func TestOnlyOneHoldsTheStore(t *testing.T) {
	dir := t.TempDir()
	if store.InUse(dir) {
		t.Error("in use before it exists")
	}
	s := open(t, dir)
	if _, err := store.Open(dir); err == nil || !strings.Contains(err.Error(), "already running") || !store.InUse(dir) {
		t.Errorf("second Open: %v; in use: %v", err, store.InUse(dir))
	}
	must(t, s.Close())
	if store.InUse(dir) {
		t.Error("in use after Close")
	}
}

func TestAnUnusableStoreIsNamedAndLeftAlone(t *testing.T) {
	execute := func(statement string) func(*testing.T, string) {
		return func(t *testing.T, path string) {
			db, err := sql.Open("sqlite", path)
			must(t, err)
			_, err = db.Exec(statement)
			must(t, err)
			must(t, db.Close())
		}
	}
	overwrite := func(from int) func(*testing.T, string) {
		return func(t *testing.T, path string) {
			data, _ := os.ReadFile(path)
			copy(data[from:], bytes.Repeat([]byte("junk"), 2000))
			must(t, os.WriteFile(path, data, 0o600))
		}
	}
	for name, c := range map[string]struct {
		spoil func(*testing.T, string)
		want  string
	}{
		"newer":             {execute("PRAGMA user_version = 99"), "newer takbridge"},
		"another program's": {execute("PRAGMA application_id = 7"), "damaged"},
		"header":            {overwrite(0), "damaged"},
		"pages":             {overwrite(8192), "damaged"},
		"cut short":         {func(t *testing.T, path string) { must(t, os.Truncate(path, 9000)) }, "damaged"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s := open(t, dir)
			var changes []bridge.Change
			for i := range 300 {
				changes = append(changes, put("a", fmt.Sprint(i), strings.Repeat("x", 100)))
			}
			must(t, s.Commit(changes))
			must(t, s.Close())
			path := filepath.Join(dir, store.FileName)
			c.spoil(t, path)
			before, _ := os.ReadFile(path)

			if _, err := store.Open(dir); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
			if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
				t.Error("the file was changed")
			}
		})
	}
}

func TestAChangedDigitIsDamage(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	must(t, s.Commit([]bridge.Change{put("a", "truck", `{"lat":48.5671}`)}))
	must(t, s.Close())
	path := filepath.Join(dir, store.FileName)
	data, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, bytes.ReplaceAll(data, []byte("48.5671"), []byte("49.5671")), 0o600))

	err = open(t, dir).Load("a", func(string, []byte) error { return nil })
	if err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("got %v", err)
	}
}

// Pages are split and merged as records come and go, which can leave stray copies in them.
func TestDeletedTextIsInNoFileAfterScrub(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	random := rand.New(rand.NewPCG(1, 2))
	var secret []string
	for range 40 {
		var changes []bridge.Change
		for range 150 {
			key := fmt.Sprint(random.Uint64())
			if random.IntN(3) == 0 {
				changes = append(changes, put("a", key, strings.Repeat("k", random.IntN(200))))
				continue
			}
			secret = append(secret, key)
			changes = append(changes, put("a", key, strings.Repeat("SECRET ", 1+random.IntN(60))))
		}
		for range 30 {
			changes, secret = append(changes, put("a", secret[0], "emptied")), secret[1:]
		}
		must(t, s.Commit(changes))
		must(t, s.Scrub())
	}
	var changes []bridge.Change
	for _, key := range secret {
		changes = append(changes, put("a", key, "emptied, but about as long as it was before"))
	}
	must(t, s.Commit(changes))
	must(t, s.Scrub())

	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	for _, name := range files {
		data, err := os.ReadFile(name)
		must(t, err)
		if n := len(regexp.MustCompile("SECRET").FindAll(data, -1)); n > 0 {
			t.Errorf("%s holds the text %d times", filepath.Base(name), n)
		}
	}
	must(t, s.Close())
	count := 0
	must(t, open(t, dir).Load("a", func(string, []byte) error { count++; return nil }))
	if count != 40*150 {
		t.Errorf("%d records are left", count)
	}
}
