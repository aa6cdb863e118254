package bridge

import (
	"encoding/json"
	"fmt"
	"time"
)

// A record is a row of a table. Its JSON form is the store's format: add fields, never rename them.
type record interface {
	// due is when the record next needs attention, usually deletion; zero for never.
	due() time.Time
}

// A table is a map whose changes reach the store with the next commit.
type table[R record] struct {
	name    string
	rows    map[string]*R
	changed map[string]bool // since the last commit, and whether the store may hold the key
	nextDue time.Time
	swept   time.Time
	journal *journal
}

// journalled is what the journal needs of a table.
type journalled interface {
	load(Store) error
	appendChanges([]Change) []Change
	retry(Change)
	size() int
}

func newTable[R record](j *journal, name string) *table[R] {
	t := &table[R]{name: name, rows: map[string]*R{}, changed: map[string]bool{}, journal: j}
	j.tables = append(j.tables, t)
	return t
}

func (t *table[R]) size() int { return len(t.rows) }

// get returns nil if there is no such row. After changing a row, put it.
func (t *table[R]) get(key string) *R { return t.rows[key] }

func (t *table[R]) put(key string, row *R) {
	t.touch(key)
	t.rows[key] = row
	t.nextDue = earliest(t.nextDue, (*row).due())
}

func (t *table[R]) delete(key string) {
	if t.rows[key] != nil {
		t.touch(key)
		delete(t.rows, key)
	}
}

// touch comes before the change.
func (t *table[R]) touch(key string) {
	if _, already := t.changed[key]; !already {
		t.changed[key] = t.rows[key] != nil
	}
	t.journal.noteChange()
}

// sweep calls expire for each row that is due. A large table is swept less often, which keeps
// the cost for each second constant.
func (t *table[R]) sweep(now time.Time, expire func(key string, row *R)) {
	const pausePerRow = 20 * time.Microsecond
	if !reached(t.nextDue, now) || now.Sub(t.swept) < time.Duration(len(t.rows))*pausePerRow {
		return
	}
	t.nextDue, t.swept = time.Time{}, now
	for key, row := range t.rows {
		if reached((*row).due(), now) {
			expire(key, row)
		}
		if t.rows[key] == row {
			t.nextDue = earliest(t.nextDue, (*row).due())
		}
	}
}

// prune deletes the rows that are due.
func (t *table[R]) prune(now time.Time) {
	t.sweep(now, func(key string, _ *R) { t.delete(key) })
}

func (t *table[R]) load(store Store) error {
	return store.Load(t.name, func(key string, value []byte) error {
		row := new(R)
		if err := json.Unmarshal(value, row); err != nil {
			return fmt.Errorf("a record in %q is unreadable: %w", t.name, err)
		}
		t.rows[key] = row
		t.nextDue = earliest(t.nextDue, (*row).due())
		return nil
	})
}

func (t *table[R]) appendChanges(changes []Change) []Change {
	if len(t.changed) == 0 {
		return changes
	}
	for key, stored := range t.changed {
		change := Change{Table: t.name, Key: key}
		if row := t.rows[key]; row != nil {
			var err error
			if change.Value, err = json.Marshal(row); err != nil {
				t.journal.log.Error("a record cannot be saved", "table", t.name, "err", err)
				continue
			}
		}
		if stored || change.Value != nil {
			changes = append(changes, change)
		}
	}
	t.changed = map[string]bool{}
	return changes
}

// retry has a change that failed written again, if it belongs to this table.
func (t *table[R]) retry(c Change) {
	if c.Table == t.name {
		t.changed[c.Key] = true
	}
}
