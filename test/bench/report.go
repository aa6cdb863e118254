//go:build bench

package main

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strconv"
	"text/tabwriter"
)

// A sample is repeated measurements of one thing.
type sample []float64

// quantile interpolates between the two nearest ranks.
func (s sample) quantile(q float64) float64 {
	sorted := slices.Sorted(slices.Values(s))
	rank, fraction := math.Modf(q * float64(len(s)-1))
	below, above := sorted[int(rank)], sorted[min(int(rank)+1, len(s)-1)]
	return below + fraction*(above-below)
}

func (s sample) median() float64 { return s.quantile(0.5) }

func (s sample) String() string {
	return fmt.Sprintf("%s (%s to %s)", rounded(s.median()), rounded(slices.Min(s)), rounded(slices.Max(s)))
}

func rounded(x float64) string {
	decimals := 2
	switch {
	case x >= 100 || x == 0:
		decimals = 0
	case x >= 10:
		decimals = 1
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

// A figure is something measured.
type figure struct {
	title  string
	target target // may be nil
}

// A target judges a value.
type target func(float64) (wording string, met bool)

func atMost(limit float64) target {
	return func(x float64) (string, bool) { return fmt.Sprintf("at most %g", limit), x <= limit }
}

func atLeast(limit float64) target {
	return func(x float64) (string, bool) { return fmt.Sprintf("at least %g", limit), x >= limit }
}

func (t target) verdict(x float64) string {
	if t == nil {
		return ""
	}
	wording, met := t(x)
	if met {
		return wording + ": met"
	}
	return wording + ": MISSED"
}

// The sides of a comparison.
const (
	ours = iota
	theirs
)

type row struct {
	figure
	sides [2]sample
}

func newRows(figures []figure) []row {
	rows := make([]row, len(figures))
	for i, f := range figures {
		rows[i].figure = f
	}
	return rows
}

// record adds one run's values, a value to a row.
func record(rows []row, side int, values []float64) {
	for i, value := range values {
		rows[i].sides[side] = append(rows[i].sides[side], value)
	}
}

type report struct{ compared, gateway []row }

func (r report) print(out io.Writer, opts options) error {
	w := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintf(w, "\nMedians of %d runs (least to greatest), on %s/%s with %d cores.\n",
		opts.runs, runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	if len(r.compared) > 0 {
		fmt.Fprintln(w, "\n\ttakbridge\tbaseline\tratio\ttarget")
		for _, row := range r.compared {
			ratio := row.sides[ours].median() / row.sides[theirs].median()
			fmt.Fprintf(w, "%s\t%s\t%s\t%.2f\t%s\n", row.title, row.sides[ours], row.sides[theirs], ratio, row.target.verdict(ratio))
		}
		fmt.Fprintln(w, "\nThe baseline is a minimal bot on signalbot 0.10.1, with no store and no answer.")
		fmt.Fprintln(w, "It opens one connection for each marker, to a server too.")
	}
	if len(r.gateway) > 0 {
		fmt.Fprintf(w, "\nGateway: %d events a second by UDP for %s, %d clients\ttakbridge\ttarget, for the worst run\n",
			opts.load.rate, opts.load.duration, opts.load.clients)
		for _, row := range r.gateway {
			fmt.Fprintf(w, "%s\t%s\t%s\n", row.title, row.sides[ours], row.target.verdict(slices.Max(row.sides[ours])))
		}
	}
	return w.Flush()
}
