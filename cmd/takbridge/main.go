// Takbridge is a two-way bridge between Signal and TAK.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
)

var commands = []command{
	runCommand,
	demoCommand,
	linkCommand,
	consoleCommand,
	checkCommand,
	parseCommand,
	sendCommand,
	convertCommand,
	enrollCommand,
	healthCommand,
	versionCommand,
}

// A command is one subcommand.
type command struct {
	name    string
	args    string // what follows the flags in the usage line; empty if it takes no arguments
	summary string // one line for the list of commands
	help    string // the text of --help
	// define declares the flags and returns what to run once they are parsed.
	define func(flags *flag.FlagSet) action
}

type action func(ctx context.Context, args []string) error

// A usageError is bad usage or bad settings, which exit with code 2.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// errReported exits with code 1 after the command has itself said what failed.
var errReported = errors.New("failure already reported")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(exitCode(dispatch(ctx, os.Args[1:])))
}

func exitCode(err error) int {
	if err == nil {
		return 0
	}
	if !errors.Is(err, errReported) {
		fmt.Fprintln(os.Stderr, "takbridge:", err)
	}
	if errors.As(err, new(usageError)) {
		return 2
	}
	return 1
}

func dispatch(ctx context.Context, args []string) error {
	if len(args) == 0 {
		printCommands(os.Stderr)
		return usagef("name a command")
	}
	switch args[0] {
	case "help", "-h", "-help", "--help":
		if len(args) == 1 {
			printCommands(os.Stdout)
			return nil
		}
		args = []string{args[1], "--help"}
	case "--version":
		args = []string{"version"}
	}
	i := slices.IndexFunc(commands, func(c command) bool { return c.name == args[0] })
	if i < 0 {
		return usagef("unknown command %q; \"takbridge help\" lists them", args[0])
	}
	return commands[i].run(ctx, args[1:])
}

func (c command) run(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	act := c.define(flags)
	rest, err := parseFlags(flags, args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		c.printHelp(flags)
		return nil
	case err != nil:
		return usagef("%w; see \"takbridge %s --help\"", err, c.name)
	case c.args == "" && len(rest) > 0:
		return usagef("%s takes no arguments, but got %q", c.name, rest[0])
	}
	return act(ctx, rest)
}

// parseFlags takes flags before or after the arguments. What starts like a negative number
// is an argument, since reports from the south and west do.
func parseFlags(flags *flag.FlagSet, args []string) ([]string, error) {
	var rest []string
	for len(args) > 0 {
		if args[0] == "--" {
			return append(rest, args[1:]...), nil
		}
		name := strings.TrimLeft(args[0], "-")
		if name == args[0] || name == "" || name[0] < 'a' || name[0] > 'z' {
			rest, args = append(rest, args[0]), args[1:]
			continue
		}
		n := 1
		if f := flags.Lookup(name); f != nil && !isSwitch(f) {
			n = min(2, len(args))
		}
		if err := flags.Parse(args[:n]); err != nil {
			return nil, err
		}
		args = args[n:]
	}
	return rest, nil
}

func isSwitch(f *flag.Flag) bool {
	b, ok := f.Value.(interface{ IsBoolFlag() bool })
	return ok && b.IsBoolFlag()
}

func (c command) printHelp(flags *flag.FlagSet) {
	fmt.Printf("Usage: %s\n\n%s\n", strings.TrimSpace("takbridge "+c.name+" [flags] "+c.args), c.help)
	heading := "\nFlags:\n"
	flags.VisitAll(func(f *flag.Flag) {
		value, usage := flag.UnquoteUsage(f)
		fmt.Printf("%s  %s\n        %s\n", heading, strings.TrimSpace("--"+f.Name+" "+value), usage)
		heading = ""
	})
}

func printCommands(w io.Writer) {
	fmt.Fprint(w, "takbridge is a two-way bridge between Signal and TAK.\n\nUsage: takbridge COMMAND [flags]\n\n")
	for _, c := range commands {
		fmt.Fprintf(w, "  %-8s %s\n", c.name, c.summary)
	}
	fmt.Fprint(w, "\n\"takbridge COMMAND --help\" says more. Exit codes: 0 done, 1 failed or refused, 2 bad usage or settings.\n")
}
