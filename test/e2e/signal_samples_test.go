package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

const signalSamples = "../../signal/testdata"

// signalSample returns a sample with its times moved, so that the first was written at start.
func signalSample(t *testing.T, name string, start time.Time) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(signalSamples, name+".json"))
	var line bytes.Buffer
	if err != nil || json.Compact(&line, data) != nil {
		t.Fatalf("sample %s: %v", name, err)
	}
	return regexp.MustCompile(`\b17(89|90)\d{9}\b`).ReplaceAllFunc(line.Bytes(), func(digits []byte) []byte {
		millis, _ := strconv.ParseInt(string(digits), 10, 64)
		return fmt.Append(nil, millis-1790000000000+start.UnixMilli())
	})
}

func TestSignalSamplesDoWhatTheyShould(t *testing.T) {
	t.Parallel()
	forEachWay(t, testSignalSamples)
}

func testSignalSamples(t *testing.T, way string) {
	ann, team := signaltest.Ann, signaltest.SearchTeam
	r := connectedSignalRig(t, way, harness.Settings{"SIGNAL_ALLOW": strings.Join([]string{
		ann.Number, signaltest.Ben.UUID, signaltest.Kestrel.UUID, team.Recipient(), "self"}, ",")})
	start := time.Now().Add(-40 * time.Minute)

	// Each of these places or moves a marker, and no other sample does.
	placing := []struct {
		sample, label string
		lat, lon      float64
		moves         string
	}{
		{"direct-text", "blue truck", 48.8584, 2.2945, ""},
		{"direct-hidden-number", "footprints", 48.8606, 2.3376, ""},
		{"direct-disappearing", "camp", 48.8530, 2.3499, ""},
		{"group-text", "road blocked", 48.8738, 2.2950, ""},
		{"location-android", "blue truck", 48.85837, 2.294481, ""},
		{"location-ios", "", 37.802432, -122.40582, ""},
		{"location-no-address", "", 51.4779, -0.0005, ""},
		{"text-styles", "URGENT", 48.8462, 2.3372, ""},
		{"edit", "blue truck", 48.8594, 2.2945, "direct-text"},
		{"sync-note-to-self", "lookout", 48.8867, 2.3431, ""},
		{"sync-sent-group", "rally point", 48.8809, 2.3553, ""},
		{"sync-edit", "lookout", 48.8868, 2.3430, "sync-note-to-self"},
		{"poll-response", "bridge out", 48.8443, 2.3744, ""},
	}
	uids := map[string]string{}
	for i, want := range placing {
		r.api.DeliverFrame(bytes.Trim(signalSample(t, want.sample, start), "[]"))
		markers, err := r.device.WaitN(harness.Context(t), i+1, taktest.IsMarker)
		if err != nil {
			t.Fatalf("%s: %v", want.sample, err)
		}
		got := markers[i]
		if math.Abs(got.Point.Lat-want.lat) > 1e-6 || math.Abs(got.Point.Lon-want.lon) > 1e-6 || !strings.Contains(got.Callsign(), want.label) {
			t.Errorf("%s: %q at %v", want.sample, got.Callsign(), got.Point)
		}
		if uids[want.sample] = got.UID; want.moves != "" && got.UID != uids[want.moves] {
			t.Errorf("%s made a second marker", want.sample)
		}
	}
	r.api.ChangeSafetyNumber(signaltest.Ben) // as exception-untrusted says
	paths, _ := filepath.Glob(signalSamples + "/*.json")
	for _, path := range paths {
		if name := strings.TrimSuffix(filepath.Base(path), ".json"); uids[name] == "" {
			r.api.DeliverFrame(signalSample(t, name, start))
		}
	}
	r.report("the end")

	known := slices.Collect(maps.Values(uids))
	if others := r.device.Events(func(e *cot.Event) bool { return taktest.IsMarker(e) && !slices.Contains(known, e.UID) }); len(others) != 1 {
		t.Errorf("want only the last report's marker to be new, got %q", r.labels())
	}
	deleted := r.device.Events(func(e *cot.Event) bool { uid, _, ok := e.Deletes(); return ok && uid == uids["direct-text"] })
	if len(deleted) == 0 {
		t.Error("remote-delete removed nothing")
	}
	harness.WaitForText(t, r.api, signaltest.Kestrel.UUID, "footprints")
	harness.WaitForText(t, r.api, signaltest.Owner.Number, "lookout")
	if _, err := r.api.WaitForSent(harness.Context(t), func(s signaltest.Sent) bool {
		return s.To == team.Recipient() && s.Reaction != "" && s.TargetAuthor == signaltest.Ben.UUID
	}); err != nil {
		t.Errorf("group-text got no reaction: %v", err)
	}
	r.awaitStatus(`"unreadableFrames":1`)
	r.awaitStatus(`"changedSafetyNumbers":[{"id":"` + signaltest.Ben.UUID)
	r.bridge.WaitForLog("example failure text")
	r.bridge.Stop()
	r.wantNowhere("dinner", "48.8532", "Sunset", "Valley forecast")

	onTAK := r.sentToTAK()
	if !strings.Contains(onTAK, "🚑 @Ann Alder meet @Kestrel at the gate") {
		t.Error("group-mention did not reach TAK with names")
	}
	if id := regexp.MustCompile(`555010000|\d{8}-\d{4}-4\d{3}-8\d{3}-\d{12}`).FindString(onTAK); id != "" {
		t.Errorf("%s went to TAK", id)
	}
}

func TestSignalWebhookTakesTheAPIsCallsAndNoPages(t *testing.T) {
	t.Parallel()
	r := connectedSignalRig(t, byWebhook, nil)
	start := time.Now().Add(-40 * time.Minute)
	post := func(body []byte, header ...string) int {
		request, err := http.NewRequest(http.MethodPost, "http://"+r.settings["SIGNAL_WEBHOOK_LISTEN"], bytes.NewReader(body))
		if err != nil {
			t.Fatal(err)
		}
		request.Header.Set("Content-Type", "application/json")
		for pair := range slices.Chunk(header, 2) {
			request.Header.Set(pair[0], pair[1])
		}
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		return response.StatusCode
	}
	forged := bytes.ReplaceAll(signalSample(t, "webhook-body", start.Add(time.Second)), []byte("water"), []byte("forged"))
	got := []int{
		post(forged, "Origin", "http://page.example"), post(forged, "Content-Type", "text/plain"),
		post(signalSample(t, "webhook-body", start)), post(signalSample(t, "webhook-body-wrapped", start)),
	}
	if want := []int{403, 415, 200, 200}; !slices.Equal(got, want) {
		t.Errorf("statuses %v, want %v", got, want)
	}
	r.marker("water")
	r.report("the end")
	r.wantLabels("water", "the end")
}

func TestSignalTextThatWasCutIsNotReadAtTheCut(t *testing.T) {
	t.Parallel()
	r := connectedSignalRig(t, bySocket, nil)
	cut := signaltest.Message{From: signaltest.Ann, Text: strings.Repeat("word ", 396) + "at 48.567123 39.878", Photo: true}
	cut.Timestamp = time.Now().UnixMilli() - 1000
	r.api.DeliverFrame(bytes.ReplaceAll(cut.Frame(), []byte("image/jpeg"), []byte("text/x-signal-plain")))
	harness.WaitForText(t, r.api, signaltest.Ann.UUID, "cut short")
	r.report("whole")
	r.wantLabels("whole")
}
