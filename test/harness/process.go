package harness

import (
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"takbridge/signal/signaltest"
)

// Settings are environment variables. Those left out get values that keep a test to itself: a
// temporary DATA_DIR, free ports for HTTP_LISTEN and TAK_LISTEN, an HTTP_TOKEN, and a stand-in
// as SIGNAL_SERVICE. An empty value leaves a setting unset.
type Settings map[string]string

func (s Settings) withDefaults(t testing.TB) Settings {
	t.Helper()
	all := Settings{
		"DATA_DIR":    filepath.Join(t.TempDir(), "data"),
		"HTTP_LISTEN": FreeAddr(t),
		"HTTP_TOKEN":  "harness-token-0123456789abcdefghijklmnop",
		"TAK_LISTEN":  FreeAddr(t),
	}
	maps.Copy(all, s)
	if _, set := all["SIGNAL_SERVICE"]; !set {
		all["SIGNAL_SERVICE"] = Signal(t, signaltest.Options{}).URL()
	}
	return all
}

// A Process is one takbridge command, which can be ended and started again.
// Only Log, Stdout and Get may be called from other goroutines than the test's.
type Process struct {
	// Settings has the defaults filled in. A change takes effect at Restart.
	Settings Settings

	t              testing.TB
	args           []string
	stdin, workDir string
	log            output // both streams
	stdout, stderr output
	cmd            *exec.Cmd
	exited         chan struct{}
	runStart       int // where in log the latest run begins
}

// Start starts "takbridge run", or takbridge with args, and does not wait for it to be ready.
// It is killed when the test ends, and its output is shown if the test failed.
func Start(t testing.TB, settings Settings, args ...string) *Process {
	t.Helper()
	if len(args) == 0 {
		args = []string{"run"}
	}
	return start(t, settings, "", args)
}

// A Result is what a finished command left.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Run runs takbridge with args to its end.
func Run(t testing.TB, settings Settings, stdin string, args ...string) Result {
	t.Helper()
	p := start(t, settings, stdin, args)
	code := p.Wait()
	return Result{p.stdout.String(), p.stderr.String(), code}
}

func start(t testing.TB, settings Settings, stdin string, args []string) *Process {
	t.Helper()
	p := &Process{Settings: settings.withDefaults(t), t: t, args: args, stdin: stdin, workDir: t.TempDir()}
	p.launch()
	t.Cleanup(func() {
		p.Kill()
		if log := p.Log(); t.Failed() {
			t.Logf("end of the output of takbridge %s:\n%s", strings.Join(args, " "), log[max(0, len(log)-8000):])
		}
	})
	return p
}

func (p *Process) launch() {
	p.t.Helper()
	cmd := exec.Command(Binary(p.t), p.args...)
	cmd.Dir = p.workDir // where there is no .env
	cmd.Env = []string{}
	for _, name := range []string{"PATH", "SYSTEMROOT", "TMPDIR", "GOCOVERDIR"} {
		if value, set := os.LookupEnv(name); set {
			cmd.Env = append(cmd.Env, name+"="+value)
		}
	}
	for name, value := range p.Settings {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	cmd.Stdin = strings.NewReader(p.stdin)
	cmd.Stdout, cmd.Stderr = io.MultiWriter(&p.log, &p.stdout), io.MultiWriter(&p.log, &p.stderr)
	p.runStart = len(p.Log())
	starting.Lock()
	err := cmd.Start()
	starting.Unlock()
	if err != nil {
		p.t.Fatal(err)
	}
	exited := make(chan struct{})
	p.cmd, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // Wait reads the exit code
		close(exited)
	}()
}

// PID returns the id of the latest run.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Wait waits for the process to end and returns its exit code.
func (p *Process) Wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(Patience):
		p.t.Fatal("takbridge did not exit")
	}
	return p.cmd.ProcessState.ExitCode()
}

// Stop sends SIGTERM and fails the test unless the process then exits with code 0.
func (p *Process) Stop() {
	p.t.Helper()
	if err := p.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		p.t.Fatal(err)
	}
	if code := p.Wait(); code != 0 {
		p.t.Fatalf("takbridge exited with code %d after SIGTERM", code)
	}
}

// Kill ends the process as kill -9 does, if it still runs.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // fails if it has ended
	<-p.exited
}

// Restart kills the process if it still runs, and starts it again on the same DATA_DIR and ports.
func (p *Process) Restart() {
	p.t.Helper()
	p.Kill()
	p.launch()
}

// Log returns all that every run so far wrote to either stream.
func (p *Process) Log() string { return p.log.String() }

// Stdout returns all that every run so far wrote to standard output.
func (p *Process) Stdout() string { return p.stdout.String() }

// WaitForLog waits until Log holds text.
func (p *Process) WaitForLog(text string) {
	p.t.Helper()
	p.waitFor("output with "+text, func() bool { return strings.Contains(p.Log(), text) })
}

// WaitForSignal waits until the latest run says that it receives from Signal. It needs LOG_LEVEL
// at info or debug.
func (p *Process) WaitForSignal() {
	p.t.Helper()
	p.waitFor("the connection to Signal", func() bool { return strings.Contains(p.Log()[p.runStart:], "receiving from Signal") })
}

// waitFor is Eventually, but gives up at once if the process ends.
func (p *Process) waitFor(what string, done func() bool) {
	p.t.Helper()
	Eventually(p.t, what, func() bool {
		select {
		case <-p.exited:
			if !done() {
				p.t.Fatalf("takbridge exited before %s", what)
			}
		default:
		}
		return done()
	})
}

// Get asks HTTP_LISTEN for a path, with the token. The status is 0 if there was no answer.
func (p *Process) Get(path string) (status int, body string) {
	request, err := http.NewRequest(http.MethodGet, "http://"+p.Settings["HTTP_LISTEN"]+path, nil)
	if err != nil {
		return 0, err.Error()
	}
	request.Close = true
	request.Header.Set("Authorization", "Bearer "+p.Settings["HTTP_TOKEN"])
	response, err := (&http.Client{Timeout: Patience}).Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, err.Error()
	}
	return response.StatusCode, string(data)
}

type output struct {
	mu   sync.Mutex
	data strings.Builder
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.data.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.data.String()
}
