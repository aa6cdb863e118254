package bridge_test

import (
	"database/sql"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"takbridge/bridge"
	"takbridge/cot"
	"takbridge/internal/store"
)

var writeStore = flag.String("write-store", "", "write a store of today's format into this new `folder`")

// TestReleasedStores opens the store that each release wrote, in the midst of everything.
func TestReleasedStores(t *testing.T) {
	if *writeStore != "" {
		onStore(t, *writeStore, 0, beBusy)
	}
	folders, _ := filepath.Glob("testdata/store-*")
	if len(folders) == 0 {
		t.Fatal("no released store is found")
	}
	for _, folder := range folders {
		t.Run(filepath.Base(folder), func(t *testing.T) {
			dir := t.TempDir()
			if err := os.CopyFS(dir, os.DirFS(folder)); err != nil {
				t.Fatal(err)
			}
			expectEveryFieldRead(t, dir)
			onStore(t, dir, 2*time.Minute, carryOn)
		})
	}
}

func onStore(t *testing.T, dir string, after time.Duration, play func(*world)) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(after)
		s, err := store.Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		inWorld(t, s, func(c *bridge.Config) { c.SharePositions = true }, play)
	})
}

// What beBusy writes is named by these, so that carryOn can refer to it.
const (
	editedReport = "edit"
	lastID       = 1000
)

func withID(id bridge.MessageID) option { return func(m *bridge.Message) { m.ID = id } }

func beBusy(w *world) {
	w.oneLink()
	w.Hearing(true)
	if err := w.Admit(w.t.Context(), string(stranger.ID), "Stranger", false); err != nil {
		w.t.Fatal(err)
	}
	w.join(ann, ben, cleo)
	w.say(ben, "/callsign FOX")
	w.say(ben, "/mute")
	w.say(ben, "/here 48.4444 39.4444")
	w.say(ann, "48.1111 39.1111 hut #keep", withID("report"))
	w.say(ann, "48.1112 39.1112 hut #keep", editing("report"), withID(editedReport))
	gone := w.say(ann, "48.3333 39.3333 gone")
	w.hear("a", cot.Emergency{From: heron, Point: heron.Point}.Event(time.Now()))
	w.hear("a", w.geoChat(heron, w.directTo("Ann"), "where are you?"))
	w.cut("a")
	w.say(ann, "", deleting(gone))
	w.say(ann, "48.2222 39.2222 вантажівка #hostile", withID("queued"))
	w.say(ann, "/to HERON coming")
	w.failSends(bridge.RetryAlways)
	w.say(ben, "/sos broken leg")
	w.hear("a", w.geoChat(heron, w.directTo("Cleo"), "still waiting"))
}

func carryOn(w *world) {
	w.set(func() { w.lastID = lastID })
	w.oneLink()
	w.pass(10 * time.Second)
	events, sends := w.takeEvents(), w.takeSends()
	for _, want := range []string{
		"a: a-h-G-U-C-I вантажівка 48.2222", "a: t-x-d-d", "a: b-t-f  0,0 >HERON coming", "a: b-a-o-tbl…48.4444…broken leg", "a: b-t-f-d",
	} {
		expectAmong(w.t, describeEvents(events), want)
	}
	for _, want := range []string{"ann-id: Sent: …вантажівка", "cleo-id: HERON: still waiting", "group.team: 🚨 EMERGENCY, FOX", "ben-id: Sent: SOS"} {
		expectAmong(w.t, describeSends(sends), want)
	}
	if w.contact("FOX").Point.Lat != 48.4444 || !w.Allows(chatOf(stranger)) {
		w.t.Error("a position or a grant is lost")
	}

	w.say(ann, "48.2222 39.2222 вантажівка #hostile", withID("queued"))
	w.hear("a", cot.Emergency{From: heron, Point: heron.Point}.Event(time.Now()))
	w.hear("a", w.geoChat(heron, cot.AllChat(), "radio check"))
	w.expectSends("ann-id: [All Chat Rooms] HERON: radio check", "group.team: [All")
	w.say(ann, "48.1113 39.1113 hut #keep", editing(editedReport))
	w.say(ann, "nearly there")
	e := w.expectEvents("a: a-f-G-U-C-I hut 48.1113", "a: b-t-f  0,0 >HERON nearly there")
	if !strings.Contains(w.released, e[0].UID) || !strings.Contains(w.released, e[1].from) {
		w.t.Errorf("the uids %s and %s are new", e[0].UID, e[1].from)
	}
}

func expectAmong(t *testing.T, got []string, want string) {
	t.Helper()
	for _, line := range got {
		if matches(line, want) {
			return
		}
	}
	t.Errorf("%q is not among %q", want, got)
}

// expectEveryFieldRead compares what the file holds with what this release makes of it.
func expectEveryFieldRead(t *testing.T, dir string) {
	s, err := store.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	reread, err := bridge.Reread(s)
	if err != nil || s.Close() != nil {
		t.Fatal(err)
	}
	db, err := sql.Open("sqlite", filepath.Join(dir, store.FileName))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	rows, err := db.Query("SELECT kind, key, value FROM records")
	if err != nil {
		t.Fatal(err)
	}
	defer rows.Close()
	kinds := map[string]bool{}
	for rows.Next() {
		var kind, key, value string
		var stored, read any
		if err := rows.Scan(&kind, &key, &value); err != nil {
			t.Fatal(err)
		}
		kinds[kind] = true
		again := reread[[2]string{kind, key}]
		if json.Unmarshal([]byte(value), &stored) != nil || json.Unmarshal(again, &read) != nil || !holds(read, stored) {
			t.Errorf("%s %s:\nstored %s\n  read %s", kind, key, value, again)
		}
	}
	if len(kinds) < len(tables) {
		t.Errorf("the store has only %v", kinds)
	}
}

// holds says whether got has all that want has. It may have further fields.
func holds(got, want any) bool {
	fields, isObject := want.(map[string]any)
	gotFields, _ := got.(map[string]any)
	for name, value := range fields {
		if !holds(gotFields[name], value) {
			return false
		}
	}
	return isObject || reflect.DeepEqual(got, want)
}
