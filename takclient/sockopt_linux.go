package takclient

import (
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// unacknowledgedMillis is well short of safeAfter, so that lost events never count as safe.
const unacknowledgedMillis = 20_000

// limitUnacknowledged has the kernel end a connection whose data goes unacknowledged, which
// reveals a half-open link to a server that never answers pings. Linux would try for 15 minutes.
func limitUnacknowledged(network, _ string, socket syscall.RawConn) error {
	if !strings.HasPrefix(network, "tcp") {
		return nil
	}
	return socket.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, unacknowledgedMillis)
	})
}

// handshakeHeld is a little less than the 200 ms for which Linux delays an acknowledgement.
const handshakeHeld = 150 * time.Millisecond

// holdHandshake delays the last step of the TCP handshake, without which the peer accepts nothing.
func holdHandshake(_, _ string, socket syscall.RawConn) error {
	return socket.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_QUICKACK, 0)
	})
}
