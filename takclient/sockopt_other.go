//go:build !linux

package takclient

import "syscall"

// limitUnacknowledged leaves it to the system to give up on data that goes unacknowledged.
func limitUnacknowledged(_, _ string, _ syscall.RawConn) error { return nil }

const handshakeHeld = 0

// holdHandshake does nothing: only Linux can delay the last step of the TCP handshake.
func holdHandshake(_, _ string, _ syscall.RawConn) error { return nil }
