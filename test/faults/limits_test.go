//go:build faults && linux

package faults

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

const (
	mebibyte = 1 << 20
	// memoryCap is in MiB, and less than the largest input of the full form.
	memoryCap = 128.0
)

func hugeSize() int { return sized(4, 160) * mebibyte }

// withinLimits runs a case on a bridge of its own, which must work afterwards.
func withinLimits(t *testing.T, name string, p plan, bound time.Duration, try func(*field)) {
	t.Run(name, func(t *testing.T) {
		f := startField(t, p)
		f.contact()
		began := time.Now()
		try(f)
		f.proveWorking("afterwards")
		atMost(t, "time until it works again", time.Since(began), bound)
		atMost(t, "peak memory, MiB", f.peakMiB(), memoryCap)
		if f.wasTold("forbidden") {
			t.Error("what is past the limit got through")
		}
	})
}

// chatWith is a message to All Chat Rooms with more in its detail.
func chatWith(t *testing.T, text, detail string) []byte {
	xml, err := taktest.AllChat(heron, text).Event(time.Now()).XML()
	must(t, err)
	return bytes.Replace(xml, []byte("</detail>"), []byte(detail+"</detail>"), 1)
}

func nested(depth int) string { return strings.Repeat("<a>", depth) + strings.Repeat("</a>", depth) }
func padding(size int) string { return "<a>" + strings.Repeat("x", size) + "</a>" }

func TestInputPastTheLimits(t *testing.T) {
	measures(t)
	const quickly = 10 * time.Second
	for _, way := range []way{webSocket, webhook} {
		withinLimits(t, "frame by "+string(way), plan{way: way}, quickly, func(f *field) {
			if way == webhook {
				f.api.ThinSockets(1 << 30)
			}
			for _, size := range []int{mebibyte + 2048, hugeSize()} {
				f.report("forbidden" + strings.Repeat(" ", size))
			}
			f.api.DeliverFrame(bytes.Repeat([]byte("["), mebibyte/2))
			if way == webSocket {
				f.waitMetric(3, "takbridge_signal_unreadable_frames_total")
			} else if refused := len(f.api.Lost()); refused != 3 {
				f.t.Errorf("the webhook refused %d of 3", refused)
			}
		})
	}
	withinLimits(t, "frame by polling", plan{way: polling}, quickly, func(f *field) {
		f.report("forbidden" + strings.Repeat(" ", mebibyte+2048))
		f.waitMetric(1, "takbridge_signal_unreadable_frames_total")
		f.report("forbidden" + strings.Repeat(" ", hugeSize()))
		f.eventually("a sign of the loss", func() bool {
			m := f.metrics()
			return m["takbridge_signal_unreadable_frames_total"]+m["takbridge_signal_gaps_total"] >= 2
		})
	})
	withinLimits(t, "message", plan{}, quickly, func(f *field) {
		f.report("forbidden " + strings.Repeat("1.5 ", 20<<10))
		f.waitTold("No marker")
	})

	past := []string{padding(513 << 10), padding(hugeSize()), nested(33), nested(9000), nested(mebibyte), strings.Repeat("<a/>", 11_000)}
	within := nested(28) + padding(50<<10)
	withinLimits(t, "event and nesting from a server", plan{}, quickly, func(f *field) {
		for _, detail := range past {
			f.server.SendRaw(chatWith(f.t, "forbidden", detail))
		}
		f.server.SendRaw(chatWith(f.t, "just within", within))
		f.waitTold("just within")
	})
	withinLimits(t, "event and nesting from a device", plan{}, quickly, func(f *field) {
		for _, detail := range append([]string{padding(65 << 10)}, past...) {
			_ = f.device.SendRaw(f.t.Context(), "tcp", f.Settings["TAK_LISTEN"], chatWith(f.t, "forbidden", detail)) // it hangs up
		}
		must(f.t, f.device.SendRaw(f.t.Context(), "udp", f.Settings["TAK_LISTEN"], chatWith(f.t, "forbidden", nested(9000))))
		must(f.t, f.device.SendRaw(f.t.Context(), "tcp", f.Settings["TAK_LISTEN"], chatWith(f.t, "just within", within)))
		f.waitTold("just within")
	})
	withinLimits(t, "event and nesting by the API", plan{}, quickly, func(f *field) {
		for detail, want := range map[string]int{"": 200, nested(33): 400, nested(9000): 400, padding(65 << 10): 413} {
			if got := f.inject(chatWith(f.t, "injected", detail)); got != want {
				f.t.Errorf("%d bytes of detail: status %d, want %d", len(detail), got, want)
			}
		}
	})

	for _, c := range []struct {
		setting, opening string
		limit            int
	}{
		{"TAK_LISTEN", "<event>" + strings.Repeat(" ", 60<<10), 128},
		{"HTTP_LISTEN", "GET /health HTTP/1.1\r\nX: " + strings.Repeat("x", 8<<10), 1024},
		{"SIGNAL_WEBHOOK_LISTEN", "POST / HTTP/1.1\r\nX: " + strings.Repeat("x", 4<<10), 32},
	} {
		withinLimits(t, "connections to "+c.setting, plan{way: webhook}, quickly, func(f *field) {
			f.crowdPort(f.Settings[c.setting], c.opening, c.limit)
		})
	}

	withinLimits(t, "a sender's rate", plan{senders: 2, settings: harness.Settings{"SENDER_RATE": ""}}, quickly, func(f *field) {
		began, flood := time.Now(), sized(1000, 20_000)
		for range flood {
			f.api.Deliver(signaltest.Message{From: f.people[1], Text: "48.5671 39.8790 flood"})
		}
		f.waitMetric(flood+1, "takbridge_messages_total")
		harness.WaitForText(f.t, f.api, f.people[1].UUID, "Too many messages at once")
		f.waitEmptyQueues()
		if got, allowed := len(f.device.Events(taktest.IsMarker)), 301+2*int(time.Since(began).Seconds()+1); got > allowed {
			f.t.Errorf("%d markers, where the rate allows %d", got, allowed)
		}
	})
	withinLimits(t, "the API's rate", plan{settings: harness.Settings{"HTTP_RATE": "20"}}, quickly, func(f *field) {
		for range 100 {
			if status, _ := f.Get("/v1/tak/events"); status == http.StatusTooManyRequests {
				return
			}
		}
		f.t.Error("100 requests passed")
	})
}

func (f *field) inject(event []byte) int {
	request, err := http.NewRequest(http.MethodPost, "http://"+f.Settings["HTTP_LISTEN"]+"/v1/tak/inject", bytes.NewReader(event))
	must(f.t, err)
	request.Close = true
	request.Header.Set("Authorization", "Bearer "+f.Settings["HTTP_TOKEN"])
	response, err := http.DefaultClient.Do(request)
	must(f.t, err)
	defer response.Body.Close()
	return response.StatusCode
}

// crowdPort opens more connections than the limit, says a little on each and then nothing.
func (f *field) crowdPort(address, opening string, limit int) {
	descriptors := func() int {
		open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", f.PID()))
		must(f.t, err)
		return len(open)
	}
	const excess, slack = 400, 100
	before, most := descriptors(), 0
	for range limit + excess {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			continue // cut at once
		}
		defer conn.Close()
		_, _ = io.WriteString(conn, opening)
	}
	for range 10 {
		time.Sleep(50 * time.Millisecond)
		most = max(most, descriptors()-before)
	}
	atMost(f.t, "further descriptors", float64(most), float64(limit+slack))
}

func zipOf(t *testing.T, files int, name string, content []byte) []byte {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for n := range files {
		file, err := w.CreateHeader(&zip.FileHeader{Name: fmt.Sprint(n, name), Method: uint16(min(len(content), 1)) * zip.Deflate})
		must(t, err)
		_, err = file.Write(content)
		must(t, err)
	}
	must(t, w.Close())
	return archive.Bytes()
}

func TestPackagesPastTheLimits(t *testing.T) {
	measures(t)
	deep := zipOf(t, 1, ".pref", nil)
	for range 50 {
		deep = zipOf(t, 1, ".zip", deep)
	}
	// Go's runtime holds some writable memory that is never touched, and this cap counts it.
	dataCap := sized("unlimited", fmt.Sprint(int(2*memoryCap)*mebibyte))
	for cause, content := range map[string][]byte{
		"holds a file of more than": zipOf(t, 1, ".pref", make([]byte, 2*hugeSize())),
		"unpacks to more than":      zipOf(t, 40, ".p12", make([]byte, mebibyte/2)),
		"nested more than":          deep,
		"more than 2000 files":      zipOf(t, sized(3000, 150_000), "", nil),
		"MiB":                       make([]byte, sized(65*mebibyte, 2*hugeSize())),
	} {
		path := filepath.Join(t.TempDir(), "package.zip")
		must(t, os.WriteFile(path, content, 0o600))
		run := exec.CommandContext(harness.Context(t), "prlimit", "--data="+dataCap, harness.Binary(t), "run")
		run.Dir = t.TempDir()
		run.Env = []string{"TAK_PACKAGE=" + path, "HTTP_LISTEN=off", "SIGNAL_SERVICE=" + harness.FreeAddr(t)}
		began := time.Now()
		output, _ := run.CombinedOutput()
		if code := run.ProcessState.ExitCode(); code != 2 || !bytes.Contains(output, []byte(cause)) {
			t.Errorf("want exit code 2 and %q, got %d and %.300s", cause, code, output)
		}
		atMost(t, "time to refuse with "+cause, time.Since(began), 5*time.Second)
	}
}
