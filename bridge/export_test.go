package bridge

import "encoding/json"

// Reread returns each record of a store as it would be written back, by table and key.
func Reread(s Store) (map[[2]string]json.RawMessage, error) {
	b := newBridge(Config{}, Ports{Store: s})
	records := map[[2]string]json.RawMessage{}
	for _, t := range b.journal.tables {
		if err := t.load(s); err != nil {
			return nil, err
		}
		for _, c := range t.(interface{ all() []Change }).all() {
			records[[2]string{c.Table, c.Key}] = c.Value
		}
	}
	return records, nil
}

func (t *table[R]) all() []Change {
	for key := range t.rows {
		t.touch(key)
	}
	return t.appendChanges(nil)
}
