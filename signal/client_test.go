package signal_test

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
	"time"

	"takbridge/signal"
	"takbridge/signal/signaltest"
)

var (
	account = signaltest.Owner.Number
	ann     = signal.Address{UUID: signaltest.Ann.UUID, Number: signaltest.Ann.Number}
	ben     = signal.Address{UUID: signaltest.Ben.UUID, Number: signaltest.Ben.Number}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func clientOf(t *testing.T, handler http.HandlerFunc) *signal.Client {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return must(signal.NewClient(server.URL))
}

// answering returns a client whose every call gets this reply.
func answering(t *testing.T, status int, body string) *signal.Client {
	return clientOf(t, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	})
}

func standIn(t *testing.T, opts signaltest.Options) (*signaltest.Server, *signal.Client) {
	api := must(signaltest.Start(opts))
	t.Cleanup(api.Close)
	return api, must(signal.NewClient(api.URL()))
}

func refusal(words string) string {
	return string(must(json.Marshal(map[string]string{"error": words})))
}

func failure(t *testing.T, err error) *signal.Error {
	t.Helper()
	e, ok := errors.AsType[*signal.Error](err)
	if !ok {
		t.Fatalf("got %v, want a *signal.Error", err)
	}
	return e
}

func TestServiceAddresses(t *testing.T) {
	for service, want := range map[string]string{
		"127.0.0.1:8081":               "http://127.0.0.1:8081",
		"[::1]:8081":                   "http://[::1]:8081",
		"HTTP://signal:8080/":          "http://signal:8080",
		"https://me:hunter2@host/api/": "https://host/api",
		"":                             "",
		"ftp://me:hunter2@host":        "",
		"host:port":                    "",
		"http://host?x=1":              "",
	} {
		client, err := signal.NewClient(service)
		switch {
		case want == "" && (err == nil || strings.Contains(err.Error(), "hunter2")):
			t.Errorf("%q: got %v, want an error with no password in it", service, err)
		case want != "" && (err != nil || client.String() != want):
			t.Errorf("%q: got %v, %v; want %s", service, client, err, want)
		}
	}
}

func TestPasswordInTheURLReachesTheProxy(t *testing.T) {
	api, _ := standIn(t, signaltest.Options{Intercept: func(w http.ResponseWriter, r *http.Request) bool {
		if user, password, _ := r.BasicAuth(); user == "me" && password == "p@ss" {
			return false
		}
		w.WriteHeader(http.StatusUnauthorized)
		return true
	}})
	client := must(signal.NewClient(strings.Replace(api.URL(), "//", "//me:p%40ss@", 1)))
	if !must(client.About(t.Context())).Streams() {
		t.Error("json-rpc mode does not stream")
	}
	must(client.Subscribe(t.Context(), account, 0)).Close()
}

func TestAnotherServerIsNotTakenForTheAPI(t *testing.T) {
	for _, body := range []string{"<html>It works</html>", "{}", ""} {
		if _, err := answering(t, http.StatusOK, body).About(t.Context()); failure(t, err).Kind != signal.Misdirected {
			t.Errorf("%q: got %v", body, err)
		}
	}
}

func TestRedirectIsNotFollowed(t *testing.T) {
	elsewhere, _ := standIn(t, signaltest.Options{})
	client := clientOf(t, func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, elsewhere.URL()+r.URL.Path, http.StatusTemporaryRedirect)
	})
	_, err := client.Send(t.Context(), account, signal.Outgoing{To: ann.UUID, Text: "private"})
	if failure(t, err).Kind != signal.Misdirected || len(elsewhere.Sent()) > 0 {
		t.Errorf("got %v, and the other server got %v", err, elsewhere.Sent())
	}
}

func TestSendRequest(t *testing.T) {
	request := make(chan string, 1)
	client := clientOf(t, func(w http.ResponseWriter, r *http.Request) {
		request <- r.Method + " " + r.URL.Path + " " + r.Header.Get("Content-Type") + " " + string(must(io.ReadAll(r.Body)))
		_, _ = io.WriteString(w, `{"timestamp":"1"}`)
	})
	must(client.Send(t.Context(), account, signal.Outgoing{To: ann.UUID, Text: `*"a"*`, Quote: signal.Ref{Author: ann.UUID, Timestamp: 1790000000000}}))
	want := `POST /v2/send application/json {"message":"*\"a\"*","notify_self":true,"number":"+15550100001","quote_author":"` + ann.UUID +
		`","quote_timestamp":1790000000000,"recipients":["` + ann.UUID + `"],"text_mode":"normal"}`
	if got := strings.TrimSpace(<-request); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestSendsThatSucceed(t *testing.T) {
	for name, c := range map[string]struct {
		status int
		body   string
		missed []signal.Miss
	}{
		"object": {201, `{"timestamp":"1790000000000"}`, nil},
		"list":   {201, `[{"timestamp":"1790000000000"}]`, nil},
		"list with a failure": {201,
			`[{"timestamp":"1790000000000","errors":{"recipients":[{"number":"+15550100003","uuid":"` + ben.UUID + `","reason":"IDENTITY_FAILURE"}]}}]`,
			[]signal.Miss{{Address: ben, Kind: signal.Untrusted}}},
		"refusal of a group send that partly arrived": {400,
			refusal(`Failed to send (some) messages:group: Untrusted Identity for "+15550100003"group: Network failure for "` + ann.UUID + `"1790000000000`),
			[]signal.Miss{{Address: signal.Address{Number: ben.Number}, Kind: signal.Untrusted}, {Address: signal.Address{UUID: ann.UUID}, Kind: signal.NetworkFailure}}},
	} {
		got, err := answering(t, c.status, c.body).Send(t.Context(), account, signal.Outgoing{To: ann.UUID, Text: "x"})
		if want := (signal.Sent{Timestamp: 1790000000000, Missed: c.missed}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, want)
		}
	}
}

func TestSendsThatFail(t *testing.T) {
	const text = "meet at the old mill"
	const some = "Failed to send (some) messages:\n+15550100002: "
	for _, c := range []struct {
		status int
		body   string
		want   signal.Error
	}{
		{429, `{"error":"Failed to send message due to rate limiting","challenge_tokens":[""]}`, signal.Error{Kind: signal.RateLimited}},
		{429, `{"error":"Failed to send message due to rate limiting","challenge_tokens":["abc"]}`, signal.Error{Kind: signal.RateLimited, Captcha: true}},
		{400, refusal(some + `CAPTCHA proof required for sending to "+15550100002", available options "CAPTCHA" with challenge token "abc", or wait "86400" seconds.` +
			"\n1790000000000\nFailed to send message due to rate limiting\n"), signal.Error{Kind: signal.RateLimited, Captcha: true, Wait: 24 * time.Hour}},
		{400, refusal(some + "Rate limit failure for \"+15550100002\", retry after 30 seconds\nFailed to send message due to rate limiting"), signal.Error{Kind: signal.RateLimited, Wait: 30 * time.Second}},
		{400, refusal("Unable to complete request due to untrusted recipient keys"), signal.Error{Kind: signal.Untrusted}},
		{400, refusal(some + "Untrusted Identity for \"+15550100002\"\n1790000000000"), signal.Error{Kind: signal.Untrusted}},
		{400, refusal("Specified account does not exist"), signal.Error{Kind: signal.NotLinked}},
		{400, refusal("User +15550100001 is not registered.\n"), signal.Error{Kind: signal.NotLinked}},
		{400, refusal("Failed to send message: [401] Authorization failed!"), signal.Error{Kind: signal.NotLinked}},
		{400, refusal("The user +15550100002 is not registered."), signal.Error{Kind: signal.Unregistered}},
		{400, refusal(some + "Unregistered user \"+15550100002\"\n1790000000000\nFailed to send message\n"), signal.Error{Kind: signal.Unregistered}},
		{400, refusal(`{"results":[{"type":"UNREGISTERED_FAILURE"}]}Failed to send message`), signal.Error{Kind: signal.Unregistered}},
		{400, refusal(some + "Network failure for \"+15550100002\"\n1790000000000\nFailed to send message\n"), signal.Error{Kind: signal.NetworkFailure}},
		{400, refusal(`{"results":[{"type":"NETWORK_FAILURE"}]}`), signal.Error{Kind: signal.NetworkFailure}},
		{400, refusal("Failed to send message"), signal.Error{Kind: signal.Unexplained}},
		{400, refusal("Failed to send message: no route to +15550100002 (IOException)"), signal.Error{Kind: signal.Unexplained}},
		{400, refusal("unrecognized arguments: '" + text + "'"), signal.Error{Kind: signal.Unexplained}},
		{400, refusal("Invalid identifier group.abc"), signal.Error{Kind: signal.NotInGroup}},
		{400, refusal("Group not found: abc"), signal.Error{Kind: signal.NotInGroup}},
		{400, refusal("User is not a member in group: Team"), signal.Error{Kind: signal.NotInGroup}},
		{400, refusal("User is not allowed to send message to group: Team"), signal.Error{Kind: signal.NotInGroup}},
		{400, refusal("Couldn't process request - invalid request"), signal.Error{Kind: signal.Invalid}},
		{400, refusal("Sending empty message is not allowed"), signal.Error{Kind: signal.Invalid}},
		{400, refusal("Signal Messenger Groups and phone numbers cannot be specified together in one request!"), signal.Error{Kind: signal.Invalid}},
		{400, refusal("process killed as timeout reached"), signal.Error{Kind: signal.Unconfirmed}},
		{500, "", signal.Error{Kind: signal.Unavailable}},
		{502, "<html>Bad Gateway</html>", signal.Error{Kind: signal.Unavailable}},
		{504, "", signal.Error{Kind: signal.Unconfirmed}},
		{404, "404 page not found", signal.Error{Kind: signal.Misdirected}},
		{201, "[]", signal.Error{Kind: signal.Unconfirmed}},
		{201, "{}", signal.Error{Kind: signal.Unconfirmed}},
	} {
		_, err := answering(t, c.status, c.body).Send(t.Context(), account, signal.Outgoing{To: ann.Number, Text: text})
		got := failure(t, err)
		if got.Kind != c.want.Kind || got.Wait != c.want.Wait || got.Captcha != c.want.Captcha {
			t.Errorf("%d %s: got %+v, want %+v", c.status, c.body, *got, c.want)
		}
		if strings.Contains(err.Error(), "55501000") || strings.Contains(err.Error(), text) {
			t.Errorf("%q holds a number or the text", err)
		}
	}
}

func TestOnlyACallThatWasWrittenMayHaveHappened(t *testing.T) {
	api, client := standIn(t, signaltest.Options{})
	react := func() error {
		return client.React(t.Context(), account, ann.UUID, signal.Ref{Author: ann.UUID, Timestamp: 1}, "👍")
	}
	api.FailSends(1, signaltest.Failure{})
	cut := react()
	api.Close()
	refused := react()
	if failure(t, cut).Kind != signal.Unconfirmed || failure(t, refused).Kind != signal.Unavailable {
		t.Errorf("cut: %v; refused: %v", cut, refused)
	}
	if both := cut.Error() + refused.Error(); strings.Contains(both, account[1:]) {
		t.Errorf("%q holds the account's number", both)
	}
}

func TestGroupMembersInEitherShape(t *testing.T) {
	body := `[{"name":"Team","id":"group.abc","members":["+15550100002","` + strings.ToUpper(ben.UUID) + `",{"number":"+15550100002","uuid":"` + ann.UUID + `"}]}]`
	got := must(answering(t, http.StatusOK, body).Groups(t.Context(), account))
	want := []signal.Group{{ID: "group.abc", Name: "Team", Members: []signal.Address{{Number: ann.Number}, {UUID: ben.UUID}, ann}}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestGroupRecipient(t *testing.T) {
	team := signaltest.SearchTeam
	for id, want := range map[string]string{
		team.ID: team.Recipient(), team.Recipient(): team.Recipient(),
		"": "", "group.": "", "self": "", "+15550100002": "", ann.UUID: "", "group." + team.ID: "", team.ID[:40]: "", team.ID + "\n": "",
	} {
		if got, ok := signal.GroupRecipient(id); got != want || ok != (want != "") {
			t.Errorf("%q: got %q, %v", id, got, ok)
		}
	}
}
