//go:build faults && linux

// Package faults proves the bridge's promises on the built binary, while everything around it fails.
// With -short it is smaller, and prints times and sizes without judging them.
//
//	make faults TESTFLAGS=-v
//	go test -tags faults ./test/faults -v -run Storm -seed 7 -records /tmp
package faults

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"takbridge/test/harness"
)

var (
	seed     = flag.Uint64("seed", 1, "decides the traffic and the faults")
	soakTime = flag.Duration("soak", 0, "length of the soak; 10m, or 5s with -short")
	queued   = flag.Int("queued", 0, "reports in the larger backlog; 100000, or 2000 with -short")
	keepIn   = flag.String("records", "", "a folder in which to keep the storms' records")
)

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "6") // these tests mostly wait
	harness.Main(m)
}

// measures gives a test the machine to itself where its figures are judged.
func measures(t *testing.T) {
	if testing.Short() {
		t.Parallel()
	}
}

func sized[T any](short, full T) T {
	if testing.Short() {
		return short
	}
	return full
}

// atMost prints a measured figure, and in the full form holds it to its bound.
func atMost[T time.Duration | float64](t *testing.T, what string, got, bound T) {
	t.Helper()
	t.Logf("%s: %s (bound %s)", what, rounded(got), rounded(bound))
	if got > bound && !testing.Short() {
		t.Errorf("%s is over its bound", what)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func rounded(figure any) string {
	if d, ok := figure.(time.Duration); ok {
		return d.Round(time.Millisecond).String()
	}
	return fmt.Sprintf("%.1f", figure)
}
