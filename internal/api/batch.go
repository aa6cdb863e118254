package api

import (
	"encoding/binary"
	"log/slog"
	"math"
	"net"

	"takbridge/internal/feed"
)

// A batch is a run of events as WebSocket frames, shared by every client of one format.
// It is framed here because gorilla/websocket makes a system call for each message and client.
type batch struct {
	data   []byte
	frames []frame
}

// A frame describes one message of a batch.
type frame struct {
	seq        uint64
	eventType  string
	start, end int // in data
}

func newBatch(entries []feed.Entry, f format, log *slog.Logger) *batch {
	b := &batch{frames: make([]frame, 0, len(entries))}
	for _, entry := range entries {
		if message, ok := f.encode(entry, log); ok {
			start := len(b.data)
			b.data = appendTextFrame(b.data, message)
			b.frames = append(b.frames, frame{entry.Seq, entry.Event.Type, start, len(b.data)})
		}
	}
	return b
}

// appendWanted adds the wanted frames to out without copying them; neighbours become one buffer.
func (b *batch) appendWanted(out net.Buffers, wants func(frame) bool) net.Buffers {
	start := 0
	for _, f := range b.frames {
		if wants(f) {
			continue
		}
		if start < f.start {
			out = append(out, b.data[start:f.start])
		}
		start = f.end
	}
	if start < len(b.data) {
		out = append(out, b.data[start:])
	}
	return out
}

// appendTextFrame adds one whole, unmasked text message (RFC 6455, section 5.2).
func appendTextFrame(dst, message []byte) []byte {
	const finalText, length16, length64 = 0x81, 126, 127
	switch n := len(message); {
	case n < length16:
		dst = append(dst, finalText, byte(n))
	case n <= math.MaxUint16:
		dst = binary.BigEndian.AppendUint16(append(dst, finalText, length16), uint16(n))
	default:
		dst = binary.BigEndian.AppendUint64(append(dst, finalText, length64), uint64(n))
	}
	return append(dst, message...)
}
