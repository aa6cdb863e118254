package signalchat

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"takbridge/bridge"
	"takbridge/internal/status"
	"takbridge/signal/signaltest"
	"takbridge/test/harness"
)

var annChat = bridge.ChatID(ann.UUID)

func wantRetry(t *testing.T, what string, err error, want bridge.Retry) (wait time.Duration) {
	t.Helper()
	failed, ok := errors.AsType[*bridge.SendError](err)
	if !ok || failed.Retry != want {
		t.Fatalf("%s: got %#v (%v), want retry kind %d", what, err, err, want)
	}
	return failed.Wait
}

func (r *rig) awaitUntrusted(want ...status.Identity) {
	r.t.Helper()
	harness.Eventually(r.t, fmt.Sprint("changed safety numbers ", want), func() bool { return slices.Equal(r.Status().Untrusted, want) })
}

func TestSendAndReact(t *testing.T) {
	t.Parallel()
	for _, list := range []bool{false, true} {
		r := connected(t, signaltest.Options{ListReplies: list}, Config{})
		ref := bridge.MessageRef{Author: bridge.PersonID(ann.UUID), ID: "7"}
		first, err1 := r.Send(t.Context(), annChat, "answer", &ref)
		_, err2 := r.Send(t.Context(), bridge.SelfChat, "note", nil)
		if err := errors.Join(err1, err2, r.React(t.Context(), teamChat.ID, ref, "✅")); err != nil {
			t.Fatal(err)
		}
		got := r.api.Sent()
		if string(first) != fmt.Sprint(got[0].Timestamp) {
			t.Errorf("id %s for %d", first, got[0].Timestamp)
		}
		for i := range got {
			got[i].Timestamp = 0
		}
		want := []signaltest.Sent{
			{To: ann.UUID, Text: "answer", Target: 7, TargetAuthor: ann.UUID, NotifySelf: true},
			{To: owner.Number, Text: "note", NotifySelf: true},
			{To: team.Recipient(), Reaction: "✅", Target: 7, TargetAuthor: ann.UUID},
		}
		if !slices.Equal(got, want) {
			t.Errorf("got  %+v\nwant %+v", got, want)
		}
	}
}

func TestEachFailureSaysWhetherToRetry(t *testing.T) {
	t.Parallel()
	refusal := func(words string) signaltest.Failure {
		return signaltest.Failure{Status: http.StatusBadRequest, Body: `{"error":"` + words + `"}`}
	}
	r := connected(t, signaltest.Options{}, Config{})
	for failure, want := range map[signaltest.Failure]bridge.Retry{
		signaltest.RateLimited:              bridge.RetryAfterPause,
		signaltest.DaemonDown:               bridge.RetryAlways,
		signaltest.SendFailed:               bridge.RetryFewTimes,
		{}:                                  bridge.RetryFewTimes,
		refusal("untrusted recipient keys"): bridge.RetryAfterTrust,
		refusal("Specified account does not exist"):     bridge.RetryAlways,
		refusal("Network failure"):                      bridge.RetryAlways,
		refusal("Unregistered user"):                    bridge.RetryNever,
		refusal("Group not found"):                      bridge.RetryNever,
		refusal("Couldn't process request"):             bridge.RetryNever,
		refusal("process killed as timeout reached"):    bridge.RetryFewTimes,
		refusal("a sentence from a version yet unseen"): bridge.RetryFewTimes,
	} {
		r.api.FailSends(2, failure)
		_, err := r.Send(t.Context(), annChat, "hello", nil)
		wantRetry(t, fmt.Sprint("send: ", failure), err, want)
		wantRetry(t, fmt.Sprint("reaction: ", failure), r.React(t.Context(), annChat, bridge.MessageRef{Author: bridge.PersonID(ann.UUID), ID: "7"}, "✅"), want)
	}
}

func TestAReactionThatAProxyRefusesHoldsNothingUp(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, Config{})
	for _, code := range []int{http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound} {
		r.api.FailSends(1, signaltest.Failure{Status: code})
		err := r.React(t.Context(), teamChat.ID, bridge.MessageRef{Author: bridge.PersonID(ann.UUID), ID: "7"}, "✅")
		wantRetry(t, fmt.Sprint(code), err, bridge.RetryNever)
	}
	if warnings := r.Status().Warnings; len(warnings) > 0 {
		t.Errorf("got %v", warnings)
	}
}

func TestWhyNothingGoesOutShowsUntilASendPasses(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, Config{})
	for mend, failure := range map[string]signaltest.Failure{
		"proxy":               {Status: http.StatusUnauthorized},
		"internet connection": {Status: http.StatusBadRequest, Body: `{"error":"Network failure"}`},
		"link the phone":      {Status: http.StatusBadRequest, Body: `{"error":"Authorization failed"}`},
	} {
		r.api.FailSends(1, failure)
		_, err := r.Send(t.Context(), annChat, "hello", nil)
		wantRetry(t, mend, err, bridge.RetryAlways)
		if warnings := r.Status().Warnings; len(warnings) != 1 || !strings.Contains(warnings[0].Mend, mend) {
			t.Errorf("%s: got %v", mend, warnings)
		}
		if _, err = r.Send(t.Context(), annChat, "hello", nil); err != nil || len(r.Status().Warnings) > 0 {
			t.Errorf("got %v, status %+v", err, r.Status())
		}
	}
}

func TestWhatCouldBeAUsernameIsNotSentTo(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, Config{})
	for _, chat := range []bridge.ChatID{"", "ann.42", "15550100002", "+", "+1555x0", "group.abc"} {
		_, err := r.Send(t.Context(), chat, "hello", nil)
		wantRetry(t, string(chat), err, bridge.RetryNever)
	}
}

func TestSendWaitsForAnAccount(t *testing.T) {
	t.Parallel()
	_, err := newRig(t, signaltest.Options{Unlinked: true}, Config{}).Send(t.Context(), annChat, "hello", nil)
	wantRetry(t, "unlinked", err, bridge.RetryAlways)
}

func TestSendThatHangsHasADeadline(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{Intercept: when("/v2/send", func(_ http.ResponseWriter, req *http.Request) bool {
		_, _ = io.Copy(io.Discard, req.Body)
		<-req.Context().Done()
		return true
	})}, Config{})
	r.timing.send = 1500 * time.Millisecond
	r.run().await(status.SignalConnected)
	ctx := harness.Context(t)
	_, err := r.Send(ctx, annChat, "hello", nil)
	if wantRetry(t, "hung", err, bridge.RetryFewTimes); !errors.Is(err, context.DeadlineExceeded) || ctx.Err() != nil {
		t.Errorf("got %v", err)
	}
}

func TestRateLimitShowsUntilASendPasses(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, Config{})
	r.api.FailSends(1, signaltest.Failure{Status: http.StatusBadRequest, Body: `{"error":"CAPTCHA proof required, or wait \"60\" seconds. Failed due to rate limiting"}`})
	_, err := r.Send(t.Context(), annChat, "hello", nil)
	if wait := wantRetry(t, "captcha", err, bridge.RetryAfterPause); wait != time.Minute || !r.Status().RateLimited {
		t.Errorf("wait %v, status %+v", wait, r.Status())
	}
	r.awaitWarning("captcha")
	if _, err = r.Send(t.Context(), annChat, "hello", nil); err != nil || r.Status().RateLimited {
		t.Errorf("got %v, status %+v", err, r.Status())
	}
}

func TestChangedSafetyNumberIsNamedAndTrustedOnlyOnRequest(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, withWebhook(t))
	current := r.api.ChangeSafetyNumber(ann)
	r.api.ChangeSafetyNumber(ben) // a private contact of the owner's
	r.api.Deliver(signaltest.Message{From: ben, Text: "private"})
	r.api.Deliver(signaltest.Message{From: ann, Text: "held"})
	r.awaitUntrusted(status.Identity{ID: ann.UUID, Name: ann.Name})
	_, err := r.Send(t.Context(), bridge.ChatID(ann.Number), "hello", nil)
	wantRetry(t, "untrusted", err, bridge.RetryAfterTrust)

	if shown, err := r.SafetyNumber(t.Context(), ann.UUID); err != nil || shown != current {
		t.Fatalf("got %q, %v", shown, err)
	}
	if r.Trust(t.Context(), ann.UUID, "") == nil || r.Trust(t.Context(), ann.UUID, "12345") == nil {
		t.Error("trusted without the right safety number")
	}
	r.awaitUntrusted(status.Identity{ID: ann.UUID, Name: ann.Name})
	if err := r.Trust(t.Context(), ann.UUID, current); err != nil {
		t.Fatal(err)
	}
	r.awaitText("held")
	r.awaitUntrusted()
	if strings.Contains(r.log.String(), ben.UUID) {
		t.Error("a stranger is named")
	}
}

func TestGroupMembersChangedSafetyNumberIsFoundAtConnect(t *testing.T) {
	t.Parallel()
	r := newRig(t, signaltest.Options{}, Config{})
	r.api.SetGroup(team)
	r.api.ChangeSafetyNumber(kestrel)
	r.run().awaitUntrusted(status.Identity{ID: kestrel.UUID})
}

func TestGroupSendThatMissesMembersSucceedsAndNamesThem(t *testing.T) {
	t.Parallel()
	r := connected(t, signaltest.Options{}, Config{})
	r.api.FailSends(1, signaltest.Failure{Status: http.StatusCreated, Body: `[{"timestamp":"7","errors":{"recipients":[` +
		`{"uuid":"` + kestrel.UUID + `","reason":"IDENTITY_FAILURE"},{"number":"` + ben.Number + `","reason":"NETWORK_FAILURE"}]}}]`})
	if id, err := r.Send(t.Context(), teamChat.ID, "hello", nil); id != "7" || err != nil {
		t.Fatalf("got %q, %v", id, err)
	}
	r.awaitUntrusted(status.Identity{ID: kestrel.UUID})
	r.awaitWarning("did not reach +1*******003")
}
