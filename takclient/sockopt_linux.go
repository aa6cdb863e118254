package takclient

import (
	"strings"
	"syscall"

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
