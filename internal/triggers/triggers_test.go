package triggers_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
	"time"

	"takbridge/bridge"
	"takbridge/internal/textfile"
	"takbridge/internal/triggers"
)

func TestRulesAreReadAsPeopleWriteThem(t *testing.T) {
	got, err := triggers.Parse(`# comment
Roger | notify: self # and another
 “Lights on”|ROOM = Team #2|from: A-1, B-2,|call: https://u:p@example.org/a?room=1#b | Cooldown: 1 min |
Прийняв	|	notify: +1 (555) 010-0002	|	cooldown: 0
`)
	want := []bridge.Trigger{
		{Word: "Roger", Notify: bridge.SelfChat, Cooldown: 30 * time.Second},
		{Word: "Lights on", Room: "Team #2", From: []string{"A-1", "B-2"}, URL: "https://u:p@example.org/a?room=1#b", Cooldown: time.Minute},
		{Word: "Прийняв", Notify: "+15550100002"},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v\nwant %+v", got, err, want)
	}
}

func TestEveryBadLineIsNamedWithoutItsURL(t *testing.T) {
	cases := [][2]string{
		{"Roger", "does nothing"},
		{"| notify: self", "word is missing"},
		{"Roger call: https://example.org/SECRET", "starts with its word"},
		{"room: Cyan | notify: self", "starts with its word"},
		{"Roger | room: Cyan from: A-1 | notify: self", "| is missing"},
		{"Roger | https://example.org/SECRET", "part 1"},
		{"Roger | notify: self | form: A-1", "part 2"},
		{"Roger | call: https://example.org/a|SECRET", "part 2"},
		{"Roger | from: , | notify: self", "from has no value"},
		{`Roger | from: "", "" | notify: self`, "names nobody"},
		{"Roger | room: A | room: B | notify: self", "twice"},
		{"Roger | call: https://example.org/SECRET | notify: self", "not both"},
		{"Roger | call: file:///SECRET", "http://"},
		{"Roger | call: https://example.org:x/SECRET", "port"},
		{"Roger | notify: https://example.org/SECRET", "use call"},
		{"Roger | notify: 15550100002", "country code"},
		{"Roger | notify: self | cooldown: -1s", "length of time"},
	}
	text := "Good | notify: self\n"
	for _, c := range cases {
		text += c[0] + "\n"
	}
	_, err := triggers.Parse(text)
	faults := strings.Split(fmt.Sprint(err), "\n")
	if len(faults) != len(cases) {
		t.Fatalf("want %d faults, got:\n%v", len(cases), err)
	}
	for i, fault := range faults {
		if !strings.HasPrefix(fault, fmt.Sprintf("line %d: ", i+2)) || !strings.Contains(fault, cases[i][1]) || strings.Contains(fault, "SECRET") {
			t.Errorf("%q: got %q, want %q", cases[i][0], fault, cases[i][1])
		}
	}
}

func TestTheExampleAndTheManualHoldValidRules(t *testing.T) {
	example, err1 := textfile.Read("../../examples/triggers.txt")
	manual, err2 := textfile.Read("../../docs/triggers.md")
	if err := errors.Join(err1, err2); err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{strings.Replace(example, "# Lights", "Lights", 1), strings.Split(manual, "```")[1]} {
		if rules, err := triggers.Parse(text); err != nil || len(rules) != 2 {
			t.Errorf("got %d rules and %v from:\n%s", len(rules), err, text)
		}
	}
}

func TestCallPostsTheMessageToTheURLAsWritten(t *testing.T) {
	sent := bridge.TriggerMessage{ID: "m1", Word: "Roger", Callsign: `"<O&>`, Text: "/../?x=1\r\n", Sent: time.Unix(1e9, 0).UTC()}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var got bridge.TriggerMessage
		if err := json.NewDecoder(r.Body).Decode(&got); err != nil || got != sent {
			t.Errorf("got %+v, %v", got, err)
		}
		if r.Method != http.MethodPost || r.RequestURI != "/hook?key=k" || r.Header.Get("Content-Type") != "application/json" {
			t.Errorf("got %s %s %v", r.Method, r.RequestURI, r.Header)
		}
		w.WriteHeader(http.StatusAccepted)
	}))
	defer server.Close()
	if err := triggers.NewCaller().Call(t.Context(), server.URL+"/hook?key=k", sent); err != nil {
		t.Error(err)
	}
}

func TestFailedCallsSayWhetherToRetryAndShowOnlyTheHost(t *testing.T) {
	answer := func(code int) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/elsewhere" {
				t.Error("a redirect was followed")
			}
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(code)
		}
	}
	for name, c := range map[string]struct {
		handler   http.HandlerFunc
		permanent bool
	}{
		"redirect":     {answer(http.StatusTemporaryRedirect), true},
		"not found":    {answer(http.StatusNotFound), true},
		"rate limit":   {answer(http.StatusTooManyRequests), false},
		"server fault": {answer(http.StatusBadGateway), false},
		"down":         {nil, false},
		"echo instead of HTTP": {func(w http.ResponseWriter, r *http.Request) {
			conn, _, _ := http.NewResponseController(w).Hijack()
			fmt.Fprintf(conn, "%s\r\n\r\n", r.RequestURI)
			conn.Close()
		}, false},
	} {
		server := httptest.NewServer(c.handler)
		if c.handler == nil {
			server.Close()
		}
		host := server.Listener.Addr().String()
		err := triggers.NewCaller().Call(t.Context(), "http://SECRET:SECRET@"+host+"/SECRET?SECRET", bridge.TriggerMessage{})
		server.Close()
		permanent := errors.As(err, new(interface{ Permanent() bool }))
		if err == nil || permanent != c.permanent || !strings.Contains(err.Error(), host) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: got %v, permanent %v", name, err, permanent)
		}
	}
}

func TestAMuteReceiverDoesNotHoldUpShutdown(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		cancel()
		<-r.Context().Done()
	}))
	defer server.Close()
	if err := triggers.NewCaller().Call(ctx, server.URL, bridge.TriggerMessage{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("Roger | room: A | from: a, b | call: http://example.org | cooldown: 1m\n\"x\"|notify=self")
	f.Fuzz(func(t *testing.T, text string) {
		rules, _ := triggers.Parse(text)
		for _, rule := range rules {
			if rule.Word == "" || (rule.URL == "") == (rule.Notify == "") || rule.Cooldown < 0 {
				t.Errorf("invalid rule %+v", rule)
			}
		}
	})
}
