package signal_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"takbridge/signal"
	"takbridge/signal/signaltest"
)

func sample(name string) []byte {
	var line bytes.Buffer
	if err := json.Compact(&line, must(os.ReadFile(filepath.Join("testdata", name+".json")))); err != nil {
		panic(err)
	}
	return line.Bytes()
}

func frameWith(text string) string {
	return string(signaltest.Message{From: signaltest.Ann, Text: text, Timestamp: 1}.Frame())
}

// texts gives each frame's text, or "?" for one that cannot be read.
func texts(frames ...[]byte) []string {
	var all []string
	for _, data := range frames {
		if f, err := signal.ParseFrame(data); err != nil || f.Message == nil {
			all = append(all, "?")
		} else {
			all = append(all, f.Message.Text)
		}
	}
	return all
}

func TestLongTexts(t *testing.T) {
	for name, c := range map[string]struct {
		length     int
		attachment string
		truncated  bool
	}{
		"short":                      {100, "", false},
		"rejoined":                   {3000, `"size":3000`, false},
		"rejoined, just over":        {2047, `"size":2047`, false},
		"rejoined, size unknown":     {3000, `"size":null`, false},
		"cut":                        {2000, `"size":3000`, true},
		"cut well short of a limit":  {1500, `"size":3000`, true},
		"cut, size unknown":          {1980, `"size":null`, true},
		"at a limit, nothing listed": {1998, "", true},
		"whole, nothing listed":      {2500, "", false},
	} {
		attachments := ""
		if c.attachment != "" {
			attachments = `{"contentType":"text/x-signal-plain","id":"a.txt",` + c.attachment + `}`
		}
		data := fmt.Sprintf(`{"envelope":{"dataMessage":{"message":%q,"attachments":[%s]}}}`, strings.Repeat("a", c.length), attachments)
		if m := must(signal.ParseFrame([]byte(data))).Message; m.Truncated != c.truncated || len(m.Attachments) > 0 {
			t.Errorf("%s: truncated %v, attachments %v", name, m.Truncated, m.Attachments)
		}
	}
}

func TestBadFramesAreRefusedWithoutRepeatingThem(t *testing.T) {
	for _, data := range []string{
		"", "4858", `{"envelope":4858`, `{"envelope":{"timestamp":4858.5}}`, `{"envelope":{"dataMessage":{"message":4858}}}`,
		strings.Repeat("[", 100000), frameWith(strings.Repeat("4858", signal.MaxFrameSize/4)),
	} {
		if _, err := signal.ParseFrame([]byte(data)); err == nil || strings.Contains(err.Error(), "4858.") || strings.Contains(err.Error(), " 4858") {
			t.Errorf("%.60s: got %v", data, err)
		}
	}
}

func TestPollSalvagesWhatParses(t *testing.T) {
	a, b := frameWith("a"), frameWith("b")
	forged := frameWith(frameWith("forged"))
	for name, c := range map[string]struct {
		status int
		body   string
		want   []string
		fails  bool
	}{
		"sample":              {200, string(sample("poll-response")), []string{"48.8443, 2.3744 bridge out"}, false},
		"empty":               {200, "[]", nil, false},
		"error lines":         {200, "[" + a + `,ERROR {x} "oops,	at Main.java,` + b + ",SLF4J: bye]", []string{"a", "b"}, false},
		"only error lines":    {200, "[SLF4J: no provider]", nil, false},
		"damaged frame":       {200, "[" + a[:60] + "\n," + b + "]", []string{"?", "b"}, false},
		"frame inside a text": {200, "[" + forged[:len(forged)-1] + "]", []string{"?"}, false},
		"frames in a refusal": {400, refusal(a + "\n" + frameWith("untrusted secret") + "\nError while receiving"), []string{"a", "untrusted secret"}, true},
		"another server":      {200, "<html>", nil, true},
	} {
		frames, err := answering(t, c.status, c.body).Poll(t.Context(), account, 10)
		if got := texts(frames...); !slices.Equal(got, c.want) || (err != nil) != c.fails {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
		if err != nil && (failure(t, err).Kind == signal.Untrusted || strings.Contains(err.Error(), "envelope")) {
			t.Errorf("%s: a frame was taken for the API's words: %v", name, err)
		}
	}
}

func TestPollThatBreaksOffKeepsWhatCame(t *testing.T) {
	client := clientOf(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "5000")
		fmt.Fprint(w, "["+frameWith("a")+",")
	})
	frames, err := client.Poll(t.Context(), account, 10)
	if got := texts(frames...); !slices.Equal(got, []string{"a"}) || failure(t, err).Kind != signal.Unconfirmed {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWebhook(t *testing.T) {
	body := string(sample("webhook-body"))
	for name, c := range map[string]struct {
		method, header, body string
		status               int
	}{
		"frame":            {"POST", "", body, 200},
		"with a charset":   {"POST", "Content-Type: application/json; charset=utf-8", body, 200},
		"wrapped copy":     {"POST", "", string(sample("webhook-body-wrapped")), 200},
		"link or image":    {"GET", "", "", 405},
		"preflight":        {"OPTIONS", "Origin: http://page.example", "", 405},
		"form":             {"POST", "Content-Type: text/plain", body, 415},
		"form in disguise": {"POST", "Content-Type: text/plain; application/json", body, 415},
		"untyped blob":     {"POST", "Content-Type: ", body, 415},
		"script":           {"POST", "Origin: http://page.example", body, 403},
		"sandboxed script": {"POST", "Origin: null", body, 403},
		"rebound name":     {"POST", "Sec-Fetch-Site: same-origin", body, 403},
		"not JSON":         {"POST", "", "hello", 400},
		"another call":     {"POST", "", `{"method":"send","params":{}}`, 400},
		"too large":        {"POST", "", body + strings.Repeat(" ", 2*signal.MaxFrameSize), 413},
	} {
		var got, want []string
		handler := signal.Webhook(func(frame []byte) bool { got = texts(frame); return true })
		request := httptest.NewRequest(c.method, "/any/path", strings.NewReader(c.body))
		request.Header.Set("Content-Type", "application/json")
		if key, value, ok := strings.Cut(c.header, ": "); ok {
			request.Header.Set(key, value)
		}
		response := httptest.NewRecorder()
		handler.ServeHTTP(response, request)
		if c.status == http.StatusOK && c.body == body {
			want = []string{"48.8411, 2.3200 water"}
		}
		if response.Code != c.status || !slices.Equal(got, want) {
			t.Errorf("%s: status %d, took %q", name, response.Code, got)
		}
	}
}

func TestSocketOutlivesAFrameThatIsTooLarge(t *testing.T) {
	api, client := standIn(t, signaltest.Options{})
	socket := must(client.Subscribe(t.Context(), account, 0))
	defer socket.Close()
	go func() {
		api.DeliverFrame([]byte(frameWith(strings.Repeat("a", 3*signal.MaxFrameSize))))
		api.DeliverFrame([]byte(frameWith("next")))
	}()
	first, second := must(socket.Next()), must(socket.Next())
	if got := texts(first, second); len(first) > signal.MaxFrameSize+1 || !slices.Equal(got, []string{"?", "next"}) {
		t.Errorf("got %d bytes, then %.20q", len(first), got)
	}
}

func TestPongsKeepAQuietSocketAndAMuteOneFails(t *testing.T) {
	t.Parallel()
	const patience = 1500 * time.Millisecond
	api, client := standIn(t, signaltest.Options{})
	socket := must(client.Subscribe(t.Context(), account, patience))
	defer socket.Close()
	opened := time.Now()
	defer time.AfterFunc(patience*3/2, api.MuteSockets).Stop()
	_, err := socket.Next()
	if lived := time.Since(opened); failure(t, err).Kind != signal.Unavailable || lived < patience*3/2 {
		t.Errorf("ended after %v with %v", lived, err)
	}
	if silence := time.Since(socket.LastHeard()); silence < patience {
		t.Errorf("last heard %v ago, want the start of the silence", silence)
	}
}

func TestSocketGivesWhatWasOnItsWayAfterTheContextEnds(t *testing.T) {
	api, client := standIn(t, signaltest.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	socket := must(client.Subscribe(ctx, account, 0))
	defer socket.Close()
	api.DeliverFrame([]byte(frameWith("last words")))
	cancel()
	if got := texts(must(socket.Next())); got[0] != "last words" {
		t.Errorf("got %q", got)
	}
	if _, err := socket.Next(); err == nil {
		t.Error("the socket lives on")
	}
}

func TestSubscribeCanBeCancelledDuringTheHandshake(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	client := clientOf(t, func(_ http.ResponseWriter, r *http.Request) {
		cancel()
		<-r.Context().Done()
	})
	if _, err := client.Subscribe(ctx, account, 0); err == nil || os.IsTimeout(failure(t, err).Unwrap()) {
		t.Errorf("got %v, want a failure before the handshake's own time-out", err)
	}
}

func FuzzParseFrame(f *testing.F) {
	for _, path := range must(filepath.Glob("testdata/*.json")) {
		f.Add(sample(strings.TrimSuffix(filepath.Base(path), ".json")))
	}
	f.Add([]byte(`{"envelope":{"dataMessage":{"expiresInSeconds":9223372036854775807}}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		frame, _ := signal.ParseFrame(data)
		if m := frame.Message; m != nil && (m.Timer < 0 || (m.GroupChanged && m.Group == nil) || frame.Failure != nil) {
			t.Errorf("contradictory message %+v", m)
		}
	})
}

func BenchmarkParseFrame(b *testing.B) {
	data := sample("direct-text")
	b.ReportAllocs()
	for b.Loop() {
		must(signal.ParseFrame(data))
	}
}
