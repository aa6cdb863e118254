//go:build interop && unix

package taky_test

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"

	"takbridge/test/harness"
)

// An event is as client.py read it, with none of our own decoding.
type event struct {
	UID, Type          string
	Lat, Lon           float64
	Callsign, Endpoint string
	Text, Link         string
	Forced             bool
	ID, Sender, Room   string // of chat; a receipt has only the ID
}

// An order is something for client.py to send.
type order map[string]string

// A client is a TAK user on PyTAK. It remembers what it heard on all its connections.
type client struct {
	server *server
	args   []string
	orders io.Writer

	mu     sync.Mutex
	events []event
}

func (s *server) join(callsign string) *client {
	s.t.Helper()
	c := &client{server: s, args: []string{"client.py", callsign, "tcp://" + s.address}}
	if s.tls {
		c.args = []string{"client.py", callsign, s.issue(callsign), serverName}
	}
	c.connect()
	return c
}

// connect returns once taky knows the client.
func (c *client) connect() {
	t := c.server.t
	t.Helper()
	var complaints bytes.Buffer
	cmd := exec.CommandContext(t.Context(), filepath.Join(c.server.bin, "python"), c.args...)
	cmd.Env = append(os.Environ(), "TMPDIR="+t.TempDir()) // where PyTAK leaves unpacked keys
	cmd.Stderr = &complaints
	output, err := cmd.StdoutPipe()
	must(t, err)
	c.orders, err = cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())

	var reading sync.WaitGroup
	reading.Go(func() {
		var e event
		for lines := json.NewDecoder(output); lines.Decode(&e) == nil; {
			c.mu.Lock()
			c.events = append(c.events, e)
			c.mu.Unlock()
		}
	})
	t.Cleanup(func() {
		reading.Wait()
		_ = cmd.Wait() // killed as the test's context ended
		if t.Failed() {
			t.Logf("%s heard %+v\n%s", c.args[1], c.heard(func(event) bool { return true }), &complaints)
		}
	})
	c.catchUp()
}

func (c *client) do(o order) {
	c.server.t.Helper()
	must(c.server.t, json.NewEncoder(c.orders).Encode(o))
}

// catchUp returns once taky has routed all that the client sent, and the client has read all
// that was routed to it until then.
func (c *client) catchUp() {
	c.server.t.Helper()
	pongs := func() int { return len(c.heard(ofType("t-x-c-t-r"))) }
	before := pongs()
	c.do(order{"do": "ping"})
	harness.Eventually(c.server.t, "a pong for "+c.args[1], func() bool { return pongs() > before })
}

func (c *client) heard(match func(event) bool) []event {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(c.events), func(e event) bool { return !match(e) })
}

func (c *client) await(what string, match func(event) bool) event {
	c.server.t.Helper()
	harness.Eventually(c.server.t, c.args[1]+" to hear "+what, func() bool { return len(c.heard(match)) > 0 })
	return c.heard(match)[0]
}

func ofType(cotType string) func(event) bool { return func(e event) bool { return e.Type == cotType } }

func labelled(label string) func(event) bool {
	return func(e event) bool { return e.Callsign == label }
}
