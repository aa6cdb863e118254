package taknet

import (
	"context"
	"net"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"takbridge/cot"
	"takbridge/takclient"
)

func TestWhichEventsADeviceHasLost(t *testing.T) {
	const never = time.Hour
	for name, c := range map[string]struct {
		closeAfter func(n int) time.Duration
		lost       []int
	}{
		"slow":         {func(n int) time.Duration { return time.Duration(n) * 8 * time.Second }, nil},
		"never closes": {func(int) time.Duration { return never }, nil},
		"freezes":      {func(n int) time.Duration { return time.Duration(n/8) * never }, []int{8, 9}},
		"skips one": {func(n int) time.Duration {
			if n == 1 {
				return 35 * time.Second
			}
			return time.Duration(n) * 8 * time.Second
		}, []int{1}},
	} {
		synctest.Test(t, func(t *testing.T) {
			courier, outcomes := newCourier(), make([]error, 10)
			var watchers sync.WaitGroup
			for n := range outcomes {
				ours, theirs := net.Pipe()
				defer time.AfterFunc(c.closeAfter(n), func() { _ = theirs.Close() }).Stop()
				watchers.Go(func() { outcomes[n] = courier.await(ours, courier.noteWrite()) })
				time.Sleep(time.Millisecond)
			}
			watchers.Wait()
			var lost []int
			for n, err := range outcomes {
				if err != nil {
					lost = append(lost, n)
				}
			}
			if !slices.Equal(lost, c.lost) {
				t.Errorf("%s: lost %v, want %v", name, lost, c.lost)
			}
		})
	}
}

func TestADeviceThatNeverClosesHoldsUpNoBurst(t *testing.T) {
	t.Parallel()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			defer conn.Close()
		}
	}()
	ctx, cancel := context.WithTimeout(t.Context(), closePatience-time.Second)
	defer cancel()
	courier, e := newCourier(), cot.Marker{UID: "m", Type: "a-f-G", Point: cot.At(1, 2)}.Event(time.Now())
	for n := range maxUnread + 10 {
		if err := courier.deliver(ctx, takclient.Device(l.Addr().String()), e, func(error) {}); err != nil {
			t.Fatalf("event %d: %v", n, err)
		}
	}
}
