package e2e

import (
	"fmt"
	"strings"
	"testing"

	"takbridge/signal/signaltest"
	"takbridge/test/harness"
)

func TestSignalOnlyAllowedChatsAreRead(t *testing.T) {
	t.Parallel()
	forEachWay(t, func(t *testing.T, way string) {
		ann, ben, owner := signaltest.Ann, signaltest.Ben, signaltest.Owner
		family := signaltest.Group{ID: strings.Repeat("A", 43) + "=", Name: "Family"}
		r := connectedSignalRig(t, way, harness.Settings{"SIGNAL_ALLOW": ann.Number})
		impostor := ben
		impostor.Name = ann.Name
		for _, m := range []signaltest.Message{
			{From: ben},
			{From: ben, Edits: 1},
			{From: impostor},
			{From: ann, Group: family},
			{From: owner, Group: family},
			{From: owner, To: ann},
			{From: owner}, // Note to Self is not listed
		} {
			for _, text := range []string{"12.345678 45.67891 xylophone", "91.5000 20.1234 xylophone", "/help xylophone", "/sos xylophone", "xylophone"} {
				m.Text = text
				r.api.Deliver(m)
			}
		}
		r.report("allowed")
		r.wantLabels("allowed")
		if sent := r.api.Sent(); len(sent) != 1 {
			t.Errorf("sent %+v", sent)
		}
		// The operator learns whom to allow.
		r.bridge.WaitForLog(ben.UUID)
		r.bridge.WaitForLog(family.Recipient())
		r.bridge.Kill() // leaves the write-ahead log to be searched too
		r.wantNowhere("xylophone", "12.345678")
		if len(harness.FilesWith(t, r.bridge.Settings["DATA_DIR"], "allowed")) == 0 {
			t.Error("the search finds not even the allowed text in the store")
		}
	})
}

func TestSignalByDefaultOnlyNoteToSelfIsReadAndTheLogHoldsNothingOfIt(t *testing.T) {
	t.Parallel()
	r := connectedSignalRig(t, bySocket, harness.Settings{"SIGNAL_ALLOW": "", "LOG_LEVEL": "info"})
	r.api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.5671 39.8790 stranger"})
	r.api.Deliver(signaltest.Message{From: signaltest.Owner, Text: "48.5671 39.8790 lookout"})
	if answer := harness.WaitForText(t, r.api, signaltest.Owner.Number, "lookout"); !answer.NotifySelf {
		t.Error("the answer does not notify the owner")
	}
	r.marker("lookout")
	r.wantLabels("lookout")
	r.bridge.Stop()
	for _, private := range []string{"lookout", "48.5671", "555010000"} {
		if strings.Contains(r.bridge.Log(), private) {
			t.Errorf("the log holds %q", private)
		}
	}
}

func TestSignalSenderRateHoldsForOneSenderOnly(t *testing.T) {
	t.Parallel()
	const flood = 320
	r := connectedSignalRig(t, bySocket, harness.Settings{"SENDER_RATE": "1"})
	for i := range flood {
		r.api.Deliver(signaltest.Message{From: signaltest.Kestrel, Text: fmt.Sprint("48.5671 39.8790 flood-", i)})
	}
	harness.WaitForText(t, r.api, signaltest.Kestrel.UUID, "Too many messages")
	r.report("another")
	if n := len(r.labels()); n >= flood {
		t.Errorf("%d markers", n)
	}
}
