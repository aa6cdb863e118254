package api

import (
	"net/http"
	"os"
	"regexp"
	"testing"
	"time"

	"takbridge/internal/status"
)

var privateDetails = []string{"1555", "Ann Alder", "/srv/data"}

func TestHealthSaysOnlyThatTheProcessLives(t *testing.T) {
	f := start(t, Config{})
	f.setReport(troubledReport())
	a := f.get("/health").want(http.StatusOK, `"status":"ok"`, `"service":"takbridge"`)
	if !regexp.MustCompile(`"timestamp":"[-\d]{10}T[:\d]{8}\.\d{3}Z"`).MatchString(a.body) {
		t.Errorf("the timestamp has no milliseconds: %s", a.body)
	}
}

func TestReadyGivesReasonsButNoDetails(t *testing.T) {
	f := start(t, Config{})
	bad := troubledReport()
	signalIs := func(state status.SignalState) func(*status.Report) {
		return func(r *status.Report) { r.Signal, r.Signal.State = bad.Signal, state }
	}
	for reason, spoil := range map[string]func(*status.Report){
		"not linked":         signalIs(status.SignalNotLinked),
		"unreachable":        signalIs(status.SignalUnreachable),
		"PHONE_NUMBER":       signalIs(status.SignalWrongNumber),
		"Still connecting":   signalIs(status.SignalConnecting),
		"No TAK link is set": func(r *status.Report) { r.Links = nil },
		"No TAK link is up":  func(r *status.Report) { r.Links = bad.Links },
		"not writable":       func(r *status.Report) { r.Store = bad.Store },
	} {
		report := healthyReport()
		spoil(&report)
		f.setReport(report)
		f.get("/ready").want(http.StatusServiceUnavailable, reason).without(append(privateDetails, "example.org")...)
		f.get("/v1/tak/status").want(http.StatusOK, `"ready":false`)
	}
	oneOfTwoUp := healthyReport()
	oneOfTwoUp.Links = append(bad.Links, oneOfTwoUp.Links...)
	f.setReport(oneOfTwoUp)
	f.get("/ready").want(http.StatusOK, `"ready":true`).without("reasons")
}

func TestStatusCountsAndTellsWhatIsWrong(t *testing.T) {
	f := start(t, Config{})
	f.setReport(troubledReport())
	for range 3 {
		f.inject(`{"uid":"a","type":"a-f-G","lat":1,"lon":2,"timeUtcMs":1790000000000,"staleUtcMs":4000000000000}`).want(http.StatusOK)
	}
	f.subscribe("")
	f.get("/v1/tak/status").want(http.StatusOK,
		`"udpListening":false,"udpPort":4242,"totalEventsReceived":3,"totalEventsDeduplicated":2,"activeKeys":1,"connectedClients":1`,
		`"state":"down"`, `"lastSuccess"`, `"depth":3`, `"gaps"`, `"unreadableFrames":2`, "Ann Alder", `"rateLimited":true`)
}

func TestMetricsHoldNumbersAndNothingPersonal(t *testing.T) {
	f := start(t, Config{})
	f.setReport(troubledReport())
	f.publish("a", "a-h-G")
	f.server.ObserveMarker(700 * time.Microsecond)
	f.get("/metrics").want(http.StatusOK,
		`takbridge_messages_total{outcome="plotted"} 7`,
		`takbridge_link_up{link="tls://tak.example.org:8089"} 0`,
		`takbridge_link_queue_depth{link="tls://tak.example.org:8089"} 3`,
		`takbridge_link_queue_age_seconds{link="tls://tak.example.org:8089"} 6`,
		"takbridge_link_retries_total 5", "takbridge_signal_retries_total 4", "takbridge_signal_gaps_total 1",
		`takbridge_frame_to_marker_seconds_bucket{le="0.0005"} 0`,
		`takbridge_frame_to_marker_seconds_bucket{le="0.001"} 1`,
		"takbridge_ready 0", "takbridge_events_total 1", "go_goroutines",
	).without("+1555", "Ann Alder", "/srv/data", "truck")
}

func TestAlertsAndDocsNameOnlyRealMetrics(t *testing.T) {
	metrics := start(t, Config{}).get("/metrics")
	for _, file := range []string{"../../deploy/alerts.yml", "../../docs/api.md"} {
		text, err := os.ReadFile(file)
		names := regexp.MustCompile(`takbridge_\w+`).FindAllString(string(text), -1)
		if len(names) == 0 {
			t.Fatalf("%s names no metric: %v", file, err)
		}
		for _, name := range names {
			metrics.want(http.StatusOK, "# TYPE "+name+" ")
		}
	}
}
