//go:build bench

package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// A workspace is the repository's root folder.
type workspace string

func findWorkspace(ctx context.Context) (workspace, error) {
	out, err := exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}", "takbridge").Output()
	if err != nil {
		return "", fmt.Errorf("run this inside the repository: %w", err)
	}
	ws := workspace(strings.TrimSpace(string(out)))
	return ws, os.MkdirAll(ws.cache(""), 0o755)
}

// cache also holds each run's store, because the temporary folder may be in memory, where
// waiting for the disk would cost nothing.
func (ws workspace) cache(name string) string {
	return filepath.Join(string(ws), ".cache", "bench", name)
}

func (ws workspace) source(name string) string {
	return filepath.Join(string(ws), "test", "bench", name)
}

func (ws workspace) run(ctx context.Context, name string, args ...string) error {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir, cmd.Env = string(ws), append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return nil
}

// A program is one of the two that are compared.
type program struct {
	name    string
	command []string
	scratch string // where its runs get their folders
	streams bool   // whether it can keep a connection to a server
}

func (ws workspace) takbridge(ctx context.Context, binary string) (program, error) {
	if binary == "" {
		binary = ws.cache("takbridge")
		fmt.Fprintln(os.Stderr, "building takbridge")
		if err := ws.run(ctx, "go", "build", "-o", binary, "./cmd/takbridge"); err != nil {
			return program{}, err
		}
	}
	binary, err := filepath.Abs(binary)
	return program{name: "takbridge", command: []string{binary, "run"}, scratch: ws.cache(""), streams: true}, err
}

// baseline installs the pinned packages, unless an earlier run did.
func (ws workspace) baseline(ctx context.Context) (program, error) {
	pins, err := os.ReadFile(ws.source("requirements.txt"))
	if err != nil {
		return program{}, err
	}
	hash := sha256.Sum256(pins)
	venv := ws.cache(fmt.Sprintf("venv-%x", hash[:6]))
	python, complete := filepath.Join(venv, "bin", "python"), filepath.Join(venv, "complete")
	bot := program{name: "baseline", command: []string{python, ws.source("baseline.py")}, scratch: ws.cache("")}
	if _, err := os.Stat(complete); err == nil {
		return bot, nil
	}
	fmt.Fprintln(os.Stderr, "installing the baseline")
	if err := ws.run(ctx, "python3", "-m", "venv", "--clear", venv); err != nil {
		return program{}, fmt.Errorf("the baseline needs Python 3 with venv: %w", err)
	}
	if err := ws.run(ctx, python, "-m", "pip", "install", "-r", ws.source("requirements.txt")); err != nil {
		return program{}, err
	}
	return bot, os.WriteFile(complete, nil, 0o644)
}

// A process is a running program, in a folder of its own.
type process struct {
	cmd *exec.Cmd
	dir string
}

// start gives the program the settings and no other environment. Its output goes straight to
// a file, so that the benchmark spends nothing on it.
func (p program) start(ctx context.Context, settings []string) (*process, error) {
	dir, err := os.MkdirTemp(p.scratch, "run-")
	if err != nil {
		return nil, err
	}
	output, err := os.Create(filepath.Join(dir, "output"))
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	defer output.Close()
	cmd := exec.CommandContext(ctx, p.command[0], p.command[1:]...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, settings, output, output
	if err := cmd.Start(); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return &process{cmd, dir}, nil
}

// kill returns the processor time that the process used. It may be called again.
func (p *process) kill() time.Duration {
	_ = p.cmd.Process.Kill()
	_ = p.cmd.Wait()
	return p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()
}

func (p *process) stop() {
	p.kill()
	_ = os.RemoveAll(p.dir)
}

// explain adds the end of the program's output to err.
func (p *process) explain(err error) error {
	output, _ := os.ReadFile(filepath.Join(p.dir, "output"))
	return fmt.Errorf("%w\nits output ends:\n%s", err, output[max(0, len(output)-2000):])
}

// Fields of /proc/PID/status.
const (
	residentNow  = "VmRSS:"
	residentPeak = "VmHWM:"
)

func (p *process) mebibytes(field string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	if err != nil {
		return 0, fmt.Errorf("measuring memory needs Linux: %w", err)
	}
	_, rest, _ := strings.Cut(string(status), field)
	number, _, _ := strings.Cut(rest, "kB")
	kibibytes, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	return kibibytes / 1024, err
}
