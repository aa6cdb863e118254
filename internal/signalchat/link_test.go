package signalchat

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"takbridge/internal/status"
	"takbridge/signal/signaltest"
	"takbridge/test/harness"
)

const otherNumber = "+15550100009"

func TestCodeIsShownAndRenewedUntilTheScan(t *testing.T) {
	t.Parallel()
	for _, polls := range []bool{false, true} {
		r := newRig(t, signaltest.Options{Unlinked: true, Polling: polls}, Config{})
		r.timing.renewCode = 100 * time.Millisecond
		r.run().await(status.SignalNotLinked)
		codes := map[string]bool{"": true}
		harness.Eventually(t, "two codes", func() bool { codes[r.LinkURI()] = true; return len(codes) == 3 })
		r.api.SetAccounts(owner.Number)
		if s := r.await(status.SignalConnected); s.Account != "+1*******001" || s.Problem != nil || r.LinkURI() != "" {
			t.Errorf("got %+v, and the code %q", s, r.LinkURI())
		}
		for code := range codes {
			if shown := r.qr.String(); !strings.Contains(shown, code) || !strings.Contains(shown, "█") || strings.Contains(r.log.String(), "sgnl:") {
				t.Errorf("%q must be in the output and not in the log", code)
			}
		}
		r.say("linked")
	}
}

func TestSocketIsOpenBeforeTheScanWhereTheNumberIsKnown(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{Unlinked: true}, Config{Number: owner.Number}).run()
	r.await(status.SignalNotLinked)
	r.api.SetAccounts(owner.Number)
	r.say("at once")
}

func TestStateIsCheckedWhileConnected(t *testing.T) {
	t.Parallel()
	var daemonDown atomic.Bool
	r := connected(t, signaltest.Options{Intercept: when("/v1/accounts", func(w http.ResponseWriter, _ *http.Request) bool {
		return daemonDown.Load() && answer(w, http.StatusInternalServerError, "")
	})}, Config{Number: owner.Number})
	for _, step := range []struct {
		change func()
		state  status.SignalState
		words  string
	}{
		{func() { r.api.SetAccounts() }, status.SignalNotLinked, "Linked devices"},
		{func() { r.api.SetAccounts(otherNumber) }, status.SignalWrongNumber, "no account +1*******001, only +1*******009"},
		{func() { daemonDown.Store(true) }, status.SignalUnreachable, "signal-cli"},
	} {
		step.change()
		if problem := r.await(step.state).Problem; !strings.Contains(problem.String(), step.words) {
			t.Errorf("%s: got %v", step.state, problem)
		}
	}
	r.api.SetAccounts(otherNumber, owner.Number)
	daemonDown.Store(false)
	r.awaitCalls("lossy", "deaf", "lossy")
	if n := strings.Count(r.log.String(), "Signal is cut off"); n != 3 {
		t.Errorf("%d lines for three faults", n)
	}
}

func TestAnotherPersonsAccountIsNeverAdopted(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, Config{})
	r.api.SetAccounts(otherNumber)
	r.await(status.SignalWrongNumber)
	// Once the API has been empty, the next scan is of our own code.
	r.api.SetAccounts()
	r.await(status.SignalNotLinked)
	r.api.SetAccounts(otherNumber)
	if s := r.await(status.SignalConnected); s.Account != "+1*******009" {
		t.Errorf("got %+v", s)
	}
}

func TestPollRevealsAnUnlinkedDeviceThatIsStillListed(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{Polling: true, Intercept: when("/v1/receive", func(w http.ResponseWriter, _ *http.Request) bool {
		return answer(w, http.StatusBadRequest, `{"error":"User +15550100001 is not registered.\n"}`)
	})}, Config{}).run()
	r.await(status.SignalNotLinked)
	harness.Eventually(t, "a code", func() bool { return r.LinkURI() != "" })
}

func TestNoCodeToBeHad(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{Unlinked: true, Intercept: when("/v1/qrcodelink", func(w http.ResponseWriter, _ *http.Request) bool {
		return answer(w, http.StatusBadRequest, `{"error":"Link request error: Connection closed!"}`)
	})}, Config{}).run()
	r.awaitWarning("Connection closed")
	if err := link(harness.Context(t), r.cfg, r.qr, r.timing); err == nil || !strings.Contains(err.Error(), "reach the internet") {
		t.Errorf("got %v", err)
	}
}

func TestLink(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		number          string
		before, scanned []string
		want            string
	}{
		"first account":   {"", nil, []string{owner.Number}, "+1*******001 is now linked"},
		"second account":  {owner.Number, []string{otherNumber}, []string{otherNumber, owner.Number}, "+1*******001 is now linked"},
		"linked already":  {"", []string{owner.Number}, nil, "linked already"},
		"the wrong phone": {owner.Number, nil, []string{otherNumber}, "has the number +1*******009, but PHONE_NUMBER is +1*******001"},
		"several":         {"", []string{owner.Number, otherNumber}, nil, "Set PHONE_NUMBER"},
	} {
		var api atomic.Pointer[signaltest.Server]
		api.Store(harness.Signal(t, signaltest.Options{Intercept: when("/v1/qrcodelink", func(http.ResponseWriter, *http.Request) bool {
			api.Load().SetAccounts(c.scanned...)
			return false
		})}))
		api.Load().SetAccounts(c.before...)
		var out strings.Builder
		err := link(harness.Context(t), Config{Service: api.Load().URL(), Number: c.number}, &out, quickTiming())
		if got := fmt.Sprint(&out, err); !strings.Contains(got, c.want) || strings.Contains(got, "█") != (c.scanned != nil) {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestCheck(t *testing.T) {
	t.Parallel()
	failing := func(path string, status int) signaltest.Options {
		return signaltest.Options{Intercept: when(path, func(w http.ResponseWriter, _ *http.Request) bool { return answer(w, status, "") })}
	}
	for name, c := range map[string]struct {
		opts   signaltest.Options
		cfg    Config
		broken bool
		want   string
	}{
		"fine":           {signaltest.Options{}, withWebhook(t), false, "json-rpc mode +1*******001 is linked"},
		"no webhook":     {signaltest.Options{}, Config{}, false, "burst"},
		"unused webhook": {signaltest.Options{Polling: true}, withWebhook(t), false, "calls no webhook"},
		"not linked":     {signaltest.Options{Unlinked: true}, Config{}, true, "takbridge link"},
		"wrong number":   {signaltest.Options{}, Config{Number: otherNumber}, true, "Wrong number"},
		"daemon down":    {failing("/v1/accounts", 500), Config{}, true, "its signal-cli"},
		"another server": {failing("/", 404), Config{}, true, "something else answers"},
		"proxy":          {failing("/v1/receive", 400), Config{}, true, "WebSocket upgrades"},
	} {
		c.cfg.Service = harness.Signal(t, c.opts).URL()
		var words []string
		broken := false
		for _, f := range Check(harness.Context(t), c.cfg) {
			words = append(words, f.Detail)
			if f.Problem != nil {
				broken, f.Warnings = true, append(f.Warnings, *f.Problem)
			}
			for _, p := range f.Warnings {
				words = append(words, p.String())
			}
		}
		if got := strings.Join(words, " "); broken != c.broken || !strings.Contains(got, c.want) {
			t.Errorf("%s: broken %v: %s", name, broken, got)
		}
	}
}

func TestCheckTakesNoMessageFromAPollingBridge(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{Polling: true}, Config{})
	r.deliver([]string{"waiting"})
	Check(harness.Context(t), r.cfg)
	r.run().awaitText("waiting")
}
