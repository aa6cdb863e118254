//go:build faults && linux

package faults

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/takclient/taktest"
	"takbridge/test/faults/checker"
	"takbridge/test/harness"
)

const (
	stormSenders    = 50
	messagesPerKill = 100
	// whileAway is how many messages are written each time that the bridge or the API is down.
	whileAway = 3
	// A lull outlasts the bridge's pings, so that a run also ends with everything settled.
	lull, killsPerLull = 11 * time.Second, 20
)

func TestStorm(t *testing.T) {
	t.Parallel()
	for _, way := range []way{webSocket, webhook, polling} {
		t.Run(string(way), func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(cmp.Or(*keepIn, t.TempDir()), fmt.Sprintf("storm-%s-%d.jsonl", way, *seed))
			kills, began := sized(7, 100), time.Now()
			rage(t, way, kills, path)
			t.Logf("seed %d, %d kills, %v", *seed, kills, time.Since(began).Round(time.Second))
			judge(t, path)
		})
	}
}

// rage runs a storm and leaves its record at path.
func rage(t *testing.T, way way, kills int, path string) {
	record := newRecorder(t, path)
	dice := rand.New(rand.NewPCG(*seed, 0))
	c := startCrowd(t, plan{way: way, senders: stormSenders, onEvent: record.event}, rand.New(rand.NewPCG(*seed, 1)), record.add)
	if way == webhook {
		c.api.ThinSockets(3) // or the WebSocket would bring everything first
	}
	w := newWeather(c, dice)
	for kill := 1; kill <= kills; kill++ {
		c.note(checker.Entry{Kind: checker.Listening, Held: way == polling})
		changeAt := c.written + dice.IntN(messagesPerKill-5*whileAway)
		for c.written < kill*messagesPerKill-whileAway {
			if c.written == changeAt {
				w.change()
			}
			time.Sleep(time.Duration(dice.IntN(30)) * time.Millisecond)
			c.write()
		}
		if kill%killsPerLull == killsPerLull/2 {
			w.clear()
			time.Sleep(lull)
		}
		time.Sleep(time.Duration(dice.IntN(10_000)) * time.Microsecond)
		c.note(checker.Entry{Kind: checker.Broken})
		c.Kill()
		for range whileAway {
			c.write()
		}
		if w.afterKill(); kill == kills {
			w.clear()
		}
		c.device.Clear()
		c.server.Clear()
		c.restart()
	}

	c.note(checker.Entry{Kind: checker.Listening})
	c.say("/help")
	c.waitTold("/help shows this")
	c.waitEmptyQueues()
	harness.Eventually(t, "the stand-ins to have read everything", func() bool { return record.quietFor() > 2*time.Second })
	c.Stop()
	for _, frame := range c.api.Lost() {
		var lost struct{ Envelope struct{ Timestamp int64 } }
		must(t, json.Unmarshal(frame, &lost))
		c.note(checker.Entry{Kind: checker.Dropped, ID: lost.Envelope.Timestamp})
	}
	must(t, record.close())
}

func judge(t *testing.T, path string) {
	record, err := checker.Read(path)
	must(t, err)
	result := checker.Check(record)
	var all checker.Tally
	for _, kind := range slices.Sorted(maps.Keys(result.Messages)) {
		n := result.Messages[kind]
		t.Logf("%-10s %5d: %+v", kind, n.Total(), n)
		all.Confirmed, all.Implied = all.Confirmed+n.Confirmed, all.Implied+n.Implied
		all.Dropped, all.Unconfirmed = all.Dropped+n.Dropped, all.Unconfirmed+n.Unconfirmed
	}
	t.Logf("%-10s %5d: %+v", "in all", all.Total(), all)
	t.Logf("%d events, %d sends, %d repeats in Signal, %d untraceable corrections, %d violations",
		result.Events, result.Sends, result.Repeats, result.Untraceable, len(result.Violations))
	for _, v := range result.Violations[:min(len(result.Violations), 20)] {
		t.Errorf("%s: %s", v.Rule, v.Detail)
	}
	if share := sized(25, 66); 100*all.Confirmed < share*all.Total() {
		t.Errorf("under %d%% were confirmed, so the check proves little", share)
	}
}

// A recorder writes a storm's record, for any goroutine.
type recorder struct {
	mu   sync.Mutex
	file *os.File
	out  *bufio.Writer
	last time.Time
	err  error
}

func newRecorder(t *testing.T, path string) *recorder {
	file, err := os.Create(path)
	must(t, err)
	r := &recorder{file: file, out: bufio.NewWriter(file)}
	r.add(checker.Entry{Kind: checker.Link, Link: "device"})
	r.add(checker.Entry{Kind: checker.Link, Link: "server"})
	return r
}

func (r *recorder) add(e checker.Entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	lines := json.NewEncoder(r.out)
	lines.SetEscapeHTML(false)
	r.last, r.err = time.Now(), cmp.Or(r.err, lines.Encode(e))
}

// event records all but presence and pings.
func (r *recorder) event(link string, e taktest.Received) {
	if taktest.IsPresence(e.Event) || e.Type == cot.TypePing {
		return
	}
	xml, _ := e.XML() // the checker refuses an event without any
	r.add(checker.Entry{Kind: checker.Event, Link: link, Text: string(xml)})
}

func (r *recorder) quietFor() time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	return time.Since(r.last)
}

func (r *recorder) close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return errors.Join(r.err, r.out.Flush(), r.file.Close())
}
