package store

import (
	"context"
	"database/sql"
	"encoding/binary"
	"slices"
)

// Scrub removes the copies of deleted text that secure_delete leaves: those in the unused middle
// of pages whose records were moved, and the old pages in the write-ahead log. It reads the whole
// file, but unlike VACUUM it writes only the pages that need it.
func (s *Store) Scrub() error {
	err := s.inTransaction(blankUnusedSpace)
	if err == nil {
		err = s.exec("PRAGMA wal_checkpoint(TRUNCATE)")
	}
	return explain(s.path, err)
}

func blankUnusedSpace(tx *sql.Tx) error {
	blanked, err := blankedPages(tx)
	if err != nil {
		return err
	}
	for number, page := range blanked {
		if _, err := tx.Exec("UPDATE sqlite_dbpage SET data = ? WHERE pgno = ?", page, number); err != nil {
			return err
		}
	}
	return nil
}

// blankedPages returns a clean copy of each page that is not clean. Page 1 holds only the schema.
func blankedPages(tx *sql.Tx) (map[int][]byte, error) {
	rows, err := tx.QueryContext(context.Background(), "SELECT pgno, data FROM sqlite_dbpage WHERE pgno > 1")
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	blanked := map[int][]byte{}
	for rows.Next() {
		var number int
		var page sql.RawBytes
		if err := rows.Scan(&number, &page); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(unusedSpace(page), func(b byte) bool { return b != 0 }) {
			blanked[number] = slices.Clone(page)
			clear(unusedSpace(blanked[number]))
		}
	}
	return blanked, rows.Err()
}

// unusedSpace is the part of an index b-tree page between its cell pointers and its cells, as laid
// out in https://sqlite.org/fileformat2.html#b_tree_pages. Pages of other kinds start with a page
// number, whose first byte is zero in any store under 64 GiB.
func unusedSpace(page []byte) []byte {
	const interiorIndex, leafIndex = 0x02, 0x0a
	var headerSize int
	switch page[0] {
	case interiorIndex:
		headerSize = 12
	case leafIndex:
		headerSize = 8
	default:
		return nil
	}
	start := headerSize + 2*int(binary.BigEndian.Uint16(page[3:]))
	end := int(binary.BigEndian.Uint16(page[5:]))
	if start > end || end > len(page) {
		return nil
	}
	return page[start:end]
}
