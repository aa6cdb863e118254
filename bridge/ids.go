package bridge

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"hash"
	"strconv"
	"strings"

	"github.com/google/uuid"
)

// An idMaker derives ids with a keyed hash, so that each is stable and reveals nothing.
// The inputs are part of the store's format.
type idMaker struct {
	mac hash.Hash
	buf []byte
}

func newIDMaker(secret []byte) *idMaker { return &idMaker{mac: hmac.New(sha256.New, secret)} }

// sum is valid until the next call.
func (m *idMaker) sum(parts ...string) []byte {
	m.buf = m.buf[:0]
	for _, part := range parts {
		m.buf = append(append(m.buf, part...), 0)
	}
	m.mac.Reset()
	m.mac.Write(m.buf)
	m.buf = m.mac.Sum(m.buf[:0])
	return m.buf
}

// key names a record.
func (m *idMaker) key(parts ...string) string {
	return base64.RawURLEncoding.EncodeToString(m.sum(parts...)[:15])
}

func (m *idMaker) messageKey(author PersonID, id MessageID) string {
	return m.key("message", string(author), string(id))
}

// uuid has the form of a version 4 UUID.
func (m *idMaker) uuid(parts ...string) string {
	id := uuid.UUID(m.sum(parts...)[:16])
	id[6] = id[6]&0x0f | 0x40
	id[8] = id[8]&0x3f | 0x80
	return id.String()
}

func (m *idMaker) bridgeUID() string { return "takbridge-" + hex.EncodeToString(m.sum("bridge")[:4]) }

// contactUID starts with the bridge's uid, by which an echo is known even after its author has gone.
func (b *Bridge) contactUID(id PersonID) string {
	return b.uid + "-" + hex.EncodeToString(b.ids.sum("contact", string(id))[:8])
}

// markerUID is the uid of the nth marker that a report makes.
func (b *Bridge) markerUID(root string, n int) string {
	return b.ids.uuid("marker", root, strconv.Itoa(n))
}

func (b *Bridge) isOurs(uid string) bool { return strings.HasPrefix(uid, b.uid) }
