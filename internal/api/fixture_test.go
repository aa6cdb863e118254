package api

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gorilla/websocket"
	"go.uber.org/goleak"

	"takbridge/bridge"
	"takbridge/cot"
	"takbridge/internal/feed"
	"takbridge/internal/status"
)

const (
	operatorToken = "operator+token/0123456789=="
	patience      = 30 * time.Second
	minimalEvent  = `{"uid":"truck-1","type":"a-f-G","lat":48.5,"lon":39.8}`
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A fixture is a server on loopback. It is also that server's backend and log.
type fixture struct {
	t       *testing.T
	server  *Server
	events  *feed.Feed
	address string
	client  *http.Client
	stop    func()

	mu        sync.Mutex
	report    status.Report
	injected  []*cot.Event
	injectErr error
	logged    bytes.Buffer
}

func start(t *testing.T, cfg Config) *fixture {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	f := &fixture{
		t:       t,
		events:  feed.New(time.Hour),
		address: listener.Addr().String(),
		client:  &http.Client{Timeout: patience, Transport: &http.Transport{}},
		report:  healthyReport(),
	}
	cfg.Token = operatorToken
	f.server = New(cfg, f.events, f, slog.New(slog.NewTextHandler(f, &slog.HandlerOptions{Level: slog.LevelDebug})))
	console := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, "console for "+r.RemoteAddr)
	})

	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- f.server.Serve(ctx, listener, console) }()
	f.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-served; err != nil {
			t.Errorf("Serve: %v", err)
		}
		if strings.Contains(f.log(), operatorToken) {
			t.Errorf("the token is in the log:\n%s", f.log())
		}
	})
	t.Cleanup(f.stop)
	return f
}

func healthyReport() status.Report {
	return status.Report{
		Signal:   status.Signal{State: status.SignalConnected},
		Links:    []status.Link{{Name: "tls://tak.example.org:8089", Kind: "server", State: status.LinkUp}},
		Listener: status.Listener{Listening: true, Port: 4242},
	}
}

// troubledReport fills every field, with details that strangers must not see.
func troubledReport() status.Report {
	problem := status.Problem{Cause: "+15550100001 at tak.example.org in /srv/data.", Mend: "Ask Ann Alder."}
	warnings, then := []status.Problem{problem}, time.Now().Add(-time.Minute)
	queue := status.Queue{Depth: 3, Oldest: then}
	return status.Report{
		Signal: status.Signal{
			State: status.SignalWrongNumber, Account: "+1555…01", Transport: "websocket", LastFrame: then,
			Problem: &problem, Warnings: warnings, Unreadable: 2, RateLimited: true, Queue: queue,
			Untrusted: []status.Identity{{ID: "2222", Name: "Ann Alder"}}, Gaps: []status.Gap{{From: then, To: then}},
		},
		Links: []status.Link{{
			Name: "tls://tak.example.org:8089", Kind: "server", State: status.LinkDown,
			LastSuccess: then, LastHeard: then, Problem: &problem, Warnings: warnings, Queue: queue,
		}},
		Listener: status.Listener{Port: 4242, Problem: &problem, Warnings: warnings},
		Store:    &problem,
		Warnings: warnings,
	}
}

func (f *fixture) locked(do func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	do()
}

func (f *fixture) Status() (r status.Report) {
	f.locked(func() { r = f.report })
	return r
}

func (f *fixture) Stats() bridge.Stats {
	return bridge.Stats{Messages: map[string]uint64{"plotted": 7}, LinkRetries: 5, SendRetries: 4, Gaps: 1, Sent: 9}
}

func (f *fixture) Inject(_ context.Context, e *cot.Event) (err error) {
	f.locked(func() {
		if err = f.injectErr; err == nil {
			f.injected = append(f.injected, e)
			f.events.Publish(e)
		}
	})
	return err
}

func (f *fixture) Write(line []byte) (n int, err error) {
	f.locked(func() { n, err = f.logged.Write(line) })
	return n, err
}

func (f *fixture) log() (text string) {
	f.locked(func() { text = f.logged.String() })
	return text
}

func (f *fixture) setReport(r status.Report) { f.locked(func() { f.report = r }) }

func (f *fixture) publish(uid, cotType string) {
	f.events.Publish(cot.Marker{UID: uid, Type: cotType, Label: "truck", Point: cot.At(48.5, 39.8), Lifetime: time.Hour}.Event(time.Now()))
}

type answer struct {
	t      *testing.T
	code   int
	header http.Header
	body   string
}

// call makes a request as the operator, unless headers (names and values) say otherwise.
// Every answer is held against the OpenAPI file.
func (f *fixture) call(method, target, body string, headers ...string) answer {
	f.t.Helper()
	request, err := http.NewRequestWithContext(f.t.Context(), method, "http://"+f.address+target, strings.NewReader(body))
	if err != nil {
		f.t.Fatal(err)
	}
	request.Header.Set("Authorization", "Bearer "+operatorToken)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := f.client.Do(request)
	if err != nil {
		f.t.Fatal(err)
	}
	defer response.Body.Close()
	return f.answerOf(request, response)
}

func (f *fixture) answerOf(request *http.Request, response *http.Response) answer {
	f.t.Helper()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		f.t.Fatal(err)
	}
	a := answer{f.t, response.StatusCode, response.Header, string(body)}
	if err := checkDescribed(request, a); err != nil {
		f.t.Errorf("%s %s does not match openapi.json: %v\n%s", request.Method, request.URL.Path, err, body)
	}
	return a
}

func (f *fixture) get(target string, headers ...string) answer {
	f.t.Helper()
	return f.call(http.MethodGet, target, "", headers...)
}

func (f *fixture) inject(body string) answer {
	f.t.Helper()
	return f.call(http.MethodPost, "/v1/tak/inject", body)
}

// want checks the status, and that the body holds each fragment.
func (a answer) want(code int, fragments ...string) answer {
	a.t.Helper()
	if a.code != code {
		a.t.Fatalf("status %d, want %d: %s", a.code, code, a.body)
	}
	for _, fragment := range fragments {
		if !strings.Contains(a.body, fragment) {
			a.t.Errorf("the answer lacks %q: %s", fragment, a.body)
		}
	}
	return a
}

func (a answer) without(fragments ...string) {
	a.t.Helper()
	for _, fragment := range fragments {
		if strings.Contains(a.body, fragment) {
			a.t.Errorf("the answer holds %q: %s", fragment, a.body)
		}
	}
}

func (a answer) into(value any) {
	a.t.Helper()
	if err := json.Unmarshal([]byte(a.body), value); err != nil {
		a.t.Fatalf("%v: %s", err, a.body)
	}
}

// dial tries to open a stream. The connection is nil if it was refused.
func (f *fixture) dial(query string, header http.Header) (*websocket.Conn, answer) {
	f.t.Helper()
	return f.dialTarget("/v1/tak/stream?"+query, header)
}

func (f *fixture) dialTarget(target string, header http.Header) (*websocket.Conn, answer) {
	f.t.Helper()
	conn, response, err := new(websocket.Dialer).Dial("ws://"+f.address+target, header)
	if response == nil {
		f.t.Fatal(err)
	}
	defer response.Body.Close()
	if conn != nil {
		f.t.Cleanup(func() { _ = conn.Close() })
		_ = conn.SetReadDeadline(time.Now().Add(patience))
	}
	return conn, f.answerOf(response.Request, response)
}

func (f *fixture) subscribe(query string) *websocket.Conn {
	f.t.Helper()
	conn, a := f.dial("token="+operatorToken+query, nil)
	a.want(http.StatusSwitchingProtocols)
	return conn
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	deadline, tick := time.After(patience), time.Tick(2*time.Millisecond)
	for !holds() {
		select {
		case <-tick:
		case <-deadline:
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}
