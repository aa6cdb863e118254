package taknet

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"takbridge/cot"
)

// These tests look inside, where the front door would need fixed ports, other hosts or minutes.

func TestTheDefaultListenAddress(t *testing.T) {
	for _, c := range []struct {
		cfg  Config
		want string
	}{
		{Config{}, ""},
		{Config{Servers: []Server{{URL: "tcp://127.0.0.1:8087"}}}, ""},
		{Config{Devices: []string{"198.51.100.7"}}, ":4242"},
		{Config{Devices: []string{"127.0.0.1:14242"}}, ":4242"},
		{Config{Devices: []string{"198.51.100.7", "127.0.0.1"}}, ":4243"},
		{Config{Multicast: "true"}, ":4242"},
		{Config{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}}, ":4242"},
		{Config{Devices: []string{"127.0.0.1"}, Listen: "off"}, ""},
		{Config{Listen: ":5000"}, ":5000"},
	} {
		n, err := New(c.cfg, nil) // opens no socket
		if err != nil {
			t.Fatal(err)
		}
		if got := n.listener.wanted(); got != c.want {
			t.Errorf("%+v listens on %q, want %q", c.cfg, got, c.want)
		}
	}
}

func TestPresenceRepeatsEvery30SecondsAndANewcomerGoesAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var sent []string
		start := time.Now()
		b := newBeacon(func() string { return "tcpsrcreply:4242:srctcp" }, func(_ context.Context, e *cot.Event) error {
			sent = append(sent, fmt.Sprint(e.UID, "@", int(time.Since(start).Seconds())))
			return nil
		})
		ctx, cancel := context.WithTimeout(t.Context(), 61*time.Second)
		defer cancel()
		var runner sync.WaitGroup
		runner.Go(func() { b.run(ctx) })
		b.announce([]cot.Identity{{UID: "a"}})
		time.Sleep(10 * time.Second)
		b.announce([]cot.Identity{{UID: "a"}, {UID: "b"}})
		runner.Wait()
		if got, want := strings.Join(sent, " "), "a@0 b@10 a@30 b@30 a@60 b@60"; got != want {
			t.Errorf("sent %s, want %s", got, want)
		}
	})
}

func TestAnUnacknowledgedDirectMessageBecomesAWarning(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n, err := New(Config{Devices: []string{"127.0.0.1:1"}}, nil)
		if err != nil {
			t.Fatal(err)
		}
		d := n.devices()[0]
		d.expectReceipt()
		early := len(d.status().Warnings)
		time.Sleep(receiptPatience + time.Second)
		late := len(d.status().Warnings)
		receipt := cot.Receipt{MessageID: "m", From: cot.Identity{UID: "a"}, To: cot.Identity{UID: "b"}}
		n.routeBack(netip.MustParseAddr("127.0.0.1"), receipt.Event(time.Now()))
		if after := len(d.status().Warnings); early != 0 || late != 1 || after != 0 {
			t.Errorf("warnings: %d at first, %d later, %d after a receipt", early, late, after)
		}
	})
}

func TestNetworkFailuresAreNamed(t *testing.T) {
	for cause, err := range map[string]error{
		`"phone" was not found`:  &net.DNSError{Name: "phone", IsNotFound: true},
		"could not be looked up": &net.DNSError{Name: "phone", IsTimeout: true},
		"timed out":              os.ErrDeadlineExceeded,
		"no route":               os.NewSyscallError("connect", syscall.EHOSTUNREACH),
		"refused":                os.NewSyscallError("connectex", syscall.Errno(10061)),
		"resets the connection":  syscall.ECONNRESET,
	} {
		if got := deviceProblem(&net.OpError{Op: "dial", Err: err}); !strings.Contains(got.Cause, cause) || got.Mend == "" {
			t.Errorf("%v is explained as %q", err, got)
		}
	}
}
