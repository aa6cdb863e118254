//go:build bench

// Bench measures the takbridge binary on loopback, in turns with a minimal Python bot.
// It needs Linux and Python 3. Run it from the repository:
//
//	go run -tags bench ./test/bench [-scenario latency,device] [-runs 5] [-bin FILE]
//
// It fails if a marker is missing or misplaced. A missed target is printed, and is no failure.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"
)

// options are what the flags choose.
type options struct {
	scenarios []string
	runs      int
	binary    string
	paced     int
	burst     int
	load      load
}

func main() {
	opts, err := parseFlags()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err = run(ctx, opts)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func parseFlags() (options, error) {
	const all = "latency,device,stream,memory,gateway"
	var opts options
	chosen := flag.String("scenario", all, "scenarios to run, separated by commas")
	flag.IntVar(&opts.runs, "runs", 5, "runs of each scenario and program")
	flag.StringVar(&opts.binary, "bin", os.Getenv("TAKBRIDGE_BIN"), "takbridge binary to measure, instead of building one")
	flag.IntVar(&opts.paced, "paced", 100, "latency: messages in a run, at 20 a second")
	flag.IntVar(&opts.burst, "burst", 2000, "device, stream: messages in a burst")
	flag.IntVar(&opts.load.rate, "rate", 5000, "gateway: events a second")
	flag.IntVar(&opts.load.clients, "clients", 100, "gateway: stream clients")
	flag.DurationVar(&opts.load.duration, "duration", 10*time.Second, "gateway: length of a run")
	flag.Parse()

	opts.scenarios = strings.Split(*chosen, ",")
	for _, name := range opts.scenarios {
		if !slices.Contains(strings.Split(all, ","), name) {
			return opts, fmt.Errorf("there is no scenario %q; choose from %s", name, all)
		}
	}
	if min(opts.runs, opts.paced, opts.burst, opts.load.rate, opts.load.clients, opts.load.events()) < 1 {
		return opts, errors.New("every count and duration must be above zero")
	}
	return opts, nil
}

func run(ctx context.Context, opts options) error {
	ws, err := findWorkspace(ctx)
	if err != nil {
		return err
	}
	bridge, err := ws.takbridge(ctx, opts.binary)
	if err != nil {
		return err
	}
	var results report
	for _, s := range comparisons(opts) {
		if !slices.Contains(opts.scenarios, s.name) {
			continue
		}
		baseline, err := ws.baseline(ctx)
		if err != nil {
			return err
		}
		rows, err := s.compare(ctx, bridge, baseline, opts.runs)
		if err != nil {
			return err
		}
		results.compared = append(results.compared, rows...)
	}
	if slices.Contains(opts.scenarios, "gateway") {
		if results.gateway, err = opts.load.measure(ctx, bridge, opts.runs); err != nil {
			return err
		}
	}
	return results.print(os.Stdout, opts)
}
