//go:build interop && unix

// Package taky_test runs the built bridge against a taky server and PyTAK clients.
package taky_test

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	"takbridge/signal/signaltest"
	"takbridge/test/harness"
	"takbridge/test/peers"
)

func TestMain(m *testing.M) { harness.Main(m) }

// serverName is in taky's certificate, while its packages dial 127.0.0.1.
const serverName = "taky.test"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A server is taky on loopback, set up by its own takyctl.
type server struct {
	t         *testing.T
	bin, site string
	address   string
	tls       bool
	process   *exec.Cmd
	log       bytes.Buffer // read only while taky is down
}

const overTCP, overTLS = false, true

func startServer(t *testing.T, tls bool) *server {
	t.Helper()
	s := &server{t: t, bin: peers.Python(t), site: filepath.Join(t.TempDir(), "site"), address: harness.FreeAddr(t), tls: tls}
	host, port, _ := net.SplitHostPort(s.address)
	setup := []string{"setup", "--host", serverName, "--bind-ip", host, "--public-ip", host, s.site}
	if !tls {
		setup = append(setup, "--no-ssl")
	}
	s.takyctl(setup...)

	// Its one other port, the monitor, stays closed without a mon_ip.
	settings, err := os.ReadFile(s.config())
	must(t, err)
	must(t, os.WriteFile(s.config(), regexp.MustCompile(`(?m)^port = \d+$`).ReplaceAll(settings, []byte("port = "+port)), 0o600))

	t.Cleanup(func() {
		s.stop(syscall.SIGKILL)
		if t.Failed() {
			t.Logf("output of taky:\n%s", &s.log)
		}
	})
	s.start()
	return s
}

func (s *server) config() string { return filepath.Join(s.site, "taky.conf") }

func (s *server) takyctl(args ...string) {
	s.t.Helper()
	cmd := exec.CommandContext(harness.Context(s.t), filepath.Join(s.bin, "takyctl"), args...)
	cmd.Dir = filepath.Dir(s.site)
	if output, err := cmd.CombinedOutput(); err != nil {
		s.t.Fatalf("takyctl %v: %v\n%s", args, err, output)
	}
}

// issue returns the path of a new connection package.
func (s *server) issue(name string, flags ...string) string {
	s.t.Helper()
	s.takyctl(append([]string{"-c", s.config(), "build_client", name}, flags...)...)
	return filepath.Join(filepath.Dir(s.site), name+".zip")
}

func (s *server) start() {
	s.t.Helper()
	s.process = exec.Command(filepath.Join(s.bin, "taky"), "-c", s.config())
	s.process.Dir, s.process.Stdout, s.process.Stderr = s.site, &s.log, &s.log
	must(s.t, s.process.Start())
	harness.Eventually(s.t, "taky to listen", func() bool {
		conn, err := net.Dial("tcp", s.address)
		return err == nil && conn.Close() == nil
	})
}

func (s *server) stop(how syscall.Signal) {
	if s.process != nil && s.process.Process != nil {
		_ = s.process.Process.Signal(how)
		_ = s.process.Wait() // reports the signal
	}
	s.process = nil
}

// startBridge runs takbridge for Ann and Ben, set up as taky's administrator would have it.
func (s *server) startBridge() (*harness.Process, *signaltest.Server) {
	s.t.Helper()
	api := harness.Signal(s.t, signaltest.Options{})
	settings := harness.Settings{
		"SIGNAL_SERVICE": api.URL(), "SIGNAL_ALLOW": ann.UUID + "," + ben.UUID, "SIGNAL_SEND_RATE": "6000",
		"MARKER_STALE": "10m",
	}
	if s.tls {
		settings["TAK_PACKAGE"] = s.issue("bridge")
	} else {
		settings["TAK_SERVER"] = "tcp://" + s.address
	}
	bridge := harness.Start(s.t, settings)
	bridge.WaitForSignal()
	return bridge, api
}

var ann, ben = signaltest.Ann, signaltest.Ben
