package takclient

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"takbridge/cot"
)

// listen returns a listener's address and what it makes of its input: a uid, an error or "refused".
func listen(t *testing.T, allow bool) (string, func() string) {
	l, err := Listen("127.0.0.1:0")
	must(t, err)
	outcomes := make(chan string, 2*maxConnections)
	var server sync.WaitGroup
	t.Cleanup(server.Wait)
	server.Go(func() {
		l.Serve(t.Context(), Receiver{
			Allow: func(netip.Addr) bool {
				if !allow {
					outcomes <- "refused"
				}
				return allow
			},
			OnEvent: func(from netip.Addr, e *cot.Event) { outcomes <- e.UID + " from " + from.String() },
			OnError: func(_ netip.Addr, err error) { outcomes <- "error: " + err.Error() },
		})
	})
	return l.Addr().String(), func() string {
		select {
		case outcome := <-outcomes:
			return outcome
		case <-time.After(time.Minute):
			return "nothing"
		}
	}
}

func write(t *testing.T, network, address string, data []byte) {
	t.Helper()
	conn, err := net.Dial(network, address)
	must(t, err)
	defer conn.Close()
	_, _ = conn.Write(data) // a refusal shows in the outcome
}

func TestListenerTakesXMLAndProtobufByTCPAndUDP(t *testing.T) {
	address, next := listen(t, true)
	protobuf, err := marker("m").MeshProto()
	must(t, err)
	must(t, Device(address).Probe(t.Context()))
	for _, network := range []string{"tcp", "udp"} {
		for _, data := range [][]byte{xmlOf(t, marker("m")), protobuf} {
			write(t, network, address, data)
			equal(t, network+" outcome", next(), "m from 127.0.0.1")
		}
	}
}

func TestListenerReadsNothingFromOtherSources(t *testing.T) {
	address, next := listen(t, false)
	for _, network := range []string{"tcp", "udp", "tcp"} {
		if conn, err := net.Dial(network, address); err == nil { // the reset may beat the dial
			_, _ = conn.Write(xmlOf(t, marker("m")))
			_ = conn.Close()
		}
		equal(t, network+" outcome", next(), "refused")
	}
}

func TestBadInputCostsOnlyItself(t *testing.T) {
	address, next := listen(t, true)
	write(t, "tcp", address, make([]byte, 2*maxInputSize))
	equal(t, "outcome", next(), "error: "+errInputTooBig.Error())
	write(t, "udp", address, []byte("<event><oops>"))
	equal(t, "an error is reported", strings.HasPrefix(next(), "error"), true)
	must(t, Device(address).Send(t.Context(), marker("m")))
	equal(t, "outcome", next(), "m from 127.0.0.1")
}

func TestIdleConnectionsCannotKeepAMessageOut(t *testing.T) {
	address, next := listen(t, true)
	for range maxConnections + 10 {
		conn, err := net.Dial("tcp", address)
		must(t, err)
		defer conn.Close()
	}
	must(t, Device(address).Send(t.Context(), marker("m")))
	equal(t, "outcome", next(), "m from 127.0.0.1")
}

func TestDeviceRefusesWhatNoDeviceTakesAndHonoursItsContext(t *testing.T) {
	address, _ := listen(t, true)
	huge := marker("huge")
	huge.Detail.Set(cot.Remarks{Text: strings.Repeat("x", maxDirectSize)}.Element())
	equal(t, "refused for good", permanent(Device(address).Send(t.Context(), huge)), true)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := Device(address).Send(ctx, marker("m")); !errors.Is(err, context.Canceled) || permanent(err) {
		t.Errorf("a cancelled send gave %v", err)
	}
}
