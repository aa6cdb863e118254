//go:build bench

package main

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"
)

// A scenario is measured on both programs, and yields a value for each of its figures.
type scenario struct {
	name     string
	toServer bool
	figures  []figure
	measure  func(context.Context, *rig) ([]float64, error)
}

func comparisons(opts options) []scenario {
	return []scenario{
		{name: "latency", measure: latency(opts.paced), figures: []figure{
			{"Frame to marker, p50, at 20 a second (ms)", atMost(0.8)},
			{"Frame to marker, p99, at 20 a second (ms)", nil},
		}},
		{name: "device", measure: burst(opts.burst), figures: []figure{
			{fmt.Sprintf("Burst of %d to a device (markers/s)", opts.burst), atLeast(2)},
		}},
		{name: "stream", toServer: true, measure: burst(opts.burst), figures: []figure{
			{fmt.Sprintf("Burst of %d to a server stream (markers/s)", opts.burst), atLeast(4)},
		}},
		{name: "memory", measure: idleMemory, figures: []figure{
			{"Idle memory (MiB resident)", atMost(0.75)},
		}},
	}
}

// compare runs the programs in turns, and swaps who goes first, so that drift hits both alike.
func (s scenario) compare(ctx context.Context, bridge, baseline program, runs int) ([]row, error) {
	rows := newRows(s.figures)
	programs := [2]program{ours: bridge, theirs: baseline}
	for run := range runs {
		for turn := range programs {
			side := (run + turn) % len(programs)
			values, err := withRig(ctx, programs[side], s.toServer, s.measure)
			if err != nil {
				return nil, fmt.Errorf("%s, %s: %w", s.name, programs[side].name, err)
			}
			fmt.Fprintf(os.Stderr, "%s %d/%d, %s: %.2f\n", s.name, run+1, runs, programs[side].name, values)
			record(rows, side, values)
		}
	}
	return rows, nil
}

func latency(count int) func(context.Context, *rig) ([]float64, error) {
	return func(ctx context.Context, r *rig) ([]float64, error) {
		runtime.GC() // now, so that it does not fall into the measurement
		pace := time.NewTicker(time.Second / 20)
		defer pace.Stop()
		sent := make([]time.Time, count)
		for i := range sent {
			<-pace.C
			var err error
			if sent[i], err = r.report(1); err != nil {
				return nil, err
			}
		}
		arrived, err := r.sink.await(ctx, r.reported)
		if err != nil {
			return nil, err
		}
		delays := make(sample, count)
		for i, at := range arrived[warmUp:] {
			delays[i] = milliseconds(at.Sub(sent[i]))
		}
		return []float64{delays.quantile(0.5), delays.quantile(0.99)}, nil
	}
}

// burst measures from the first frame to the last marker.
func burst(count int) func(context.Context, *rig) ([]float64, error) {
	return func(ctx context.Context, r *rig) ([]float64, error) {
		runtime.GC()
		began, err := r.report(count)
		if err != nil {
			return nil, err
		}
		arrived, err := r.sink.await(ctx, r.reported)
		if err != nil {
			return nil, err
		}
		took := slices.MaxFunc(arrived, time.Time.Compare).Sub(began)
		return []float64{float64(count) / took.Seconds()}, nil
	}
}

// idleMemory measures a program that has done its job and has had nothing to do for 3 s.
func idleMemory(_ context.Context, r *rig) ([]float64, error) {
	time.Sleep(3*time.Second - settling)
	resident, err := r.mebibytes(residentNow)
	return []float64{resident}, err
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
