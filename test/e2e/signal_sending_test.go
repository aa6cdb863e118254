package e2e

import (
	"net/http"
	"testing"

	"takbridge/signal/signaltest"
	"takbridge/test/harness"
)

func TestSignalAnswerOutlastsAFailureThatPasses(t *testing.T) {
	t.Parallel()
	for name, failure := range map[string]signaltest.Failure{
		"daemon down":    signaltest.DaemonDown,
		"unexplained":    signaltest.SendFailed,
		"connection cut": {},
		"network":        {Status: http.StatusBadRequest, Body: `{"error":"Network failure for \"+15550100002\""}`},
		"rate limit":     {Status: http.StatusBadRequest, Body: `{"error":"retry after 1 seconds\nFailed to send message due to rate limiting"}`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := connectedSignalRig(t, bySocket, nil)
			r.api.FailSends(1, failure)
			r.report("truck")
		})
	}
}

func TestSignalAnswerIsNotRepeatedWhereThatCannotHelp(t *testing.T) {
	t.Parallel()
	for name, words := range map[string]string{
		"not on Signal":    `Unregistered user \"+15550100002\"`,
		"partly delivered": `Failed to send (some) messages:x: Network failure for \"+15550100003\"1790000000000`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := connectedSignalRig(t, bySocket, nil)
			r.api.FailSends(1, signaltest.Failure{Status: http.StatusBadRequest, Body: `{"error":"` + words + `"}`})
			r.api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.5671 39.8790 first"})
			r.bridge.WaitForLog(map[string]string{"not on Signal": "given up", "partly delivered": "did not reach"}[name])
			r.report("second")
			if n := r.told(signaltest.Ann.UUID, "first"); n > 0 {
				t.Errorf("sent %d more times", n)
			}
		})
	}
}

func TestSignalRateLimitStopsAnswersButNotMarkers(t *testing.T) {
	t.Parallel()
	r := connectedSignalRig(t, bySocket, nil)
	r.api.FailSends(1, signaltest.Failure{Status: http.StatusBadRequest, Body: `{"error":"retry after 3600 seconds\nFailed to send message due to rate limiting"}`})
	r.api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.5671 39.8790 first"})
	r.awaitStatus(`"rateLimited":true`)
	r.api.Deliver(signaltest.Message{From: signaltest.Kestrel, Text: "48.5671 39.8790 second"})
	r.marker("second")
	r.awaitStatus(`"depth":2`)
	r.bridge.Stop()
	if sent := r.api.Sent(); len(sent) > 0 {
		t.Errorf("sent %+v", sent)
	}
}

func TestSignalChangedSafetyNumberHoldsUpNobodyElse(t *testing.T) {
	t.Parallel()
	r := connectedSignalRig(t, bySocket, nil)
	r.api.FailSends(1, signaltest.Failure{Status: http.StatusBadRequest, Body: `{"error":"Failed to send message due to untrusted identities"}`})
	r.api.Deliver(signaltest.Message{From: signaltest.Kestrel, Text: "48.5671 39.8790 first"})
	r.bridge.WaitForLog("safety number of " + signaltest.Kestrel.UUID)
	r.api.ChangeSafetyNumber(signaltest.Kestrel)
	r.report("second")
	r.awaitStatus(`"changedSafetyNumbers":[{"id":"` + signaltest.Kestrel.UUID)
}

func TestSignalAnswerWaitsThroughUnlinkingAndAKill(t *testing.T) {
	t.Parallel()
	r := connectedSignalRig(t, bySocket, nil)
	r.api.SetAccounts()
	r.api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.5671 39.8790 truck"})
	r.bridge.WaitForLog("messages to the chats wait")
	r.awaitStatus(`"not-linked"`)
	r.bridge.Restart()
	r.api.SetAccounts(signaltest.Owner.Number)
	harness.WaitForText(t, r.api, signaltest.Ann.UUID, "truck")
}
