package takclient

import (
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestADeviceAcceptsNoConnectionForAProbe(t *testing.T) {
	for range 20 {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		defer l.Close()
		device, began := Device(l.Addr().String()), time.Now()
		must(t, device.Probe(t.Context()))
		if time.Since(began) >= handshakeHeld {
			continue // the machine is too busy
		}
		must(t, device.Send(t.Context(), marker("m")))
		conn, err := l.Accept()
		must(t, err)
		defer conn.Close()
		data, err := io.ReadAll(conn)
		must(t, err)
		equal(t, "the first connection holds the marker", strings.Contains(string(data), `uid="m"`), true)
		return
	}
	t.Fatal("no probe was quick enough")
}

func TestTheListenerHasRoomForABurstOfDatagrams(t *testing.T) {
	setting, err := os.ReadFile("/proc/sys/net/core/rmem_max")
	if err != nil {
		t.Skip("the system's limit is unknown:", err)
	}
	limit, err := strconv.Atoi(strings.TrimSpace(string(setting)))
	must(t, err)
	l, err := Listen("127.0.0.1:0")
	must(t, err)
	defer l.Close()
	socket, err := l.udp.SyscallConn()
	must(t, err)
	must(t, socket.Control(func(fd uintptr) {
		size, _ := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF)
		equal(t, "the buffer, which Linux doubles", size, 2*min(limit, 4<<20))
	}))
}
