package api

import (
	"net/http"
	"slices"
	"time"

	"takbridge/internal/buildinfo"
	"takbridge/internal/status"
)

func (s *Server) uptimeMs() int64 { return time.Since(s.started).Milliseconds() }

func (s *Server) health(w http.ResponseWriter, _ *http.Request, _ caller) {
	writeJSON(w, http.StatusOK, struct {
		Status    string `json:"status"`
		Service   string `json:"service"`
		Timestamp string `json:"timestamp"`
		UptimeMs  int64  `json:"uptimeMs"`
	}{"ok", service, time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), s.uptimeMs()})
}

func (s *Server) ready(w http.ResponseWriter, _ *http.Request, _ caller) {
	reasons := publicReasons(s.backend.Status())
	code := http.StatusOK
	if len(reasons) > 0 {
		code = http.StatusServiceUnavailable
	}
	writeJSON(w, code, struct {
		Ready   bool     `json:"ready"`
		Service string   `json:"service"`
		Reasons []string `json:"reasons,omitempty"`
	}{len(reasons) == 0, service, reasons})
}

// publicReasons is Report.Blockers for anyone to read. Its sentences are fixed, because those
// of a report name numbers, hosts and paths.
func publicReasons(r status.Report) []string {
	var reasons []string
	if r.Signal.State != status.SignalConnected {
		reasons = append(reasons, signalReason(r.Signal.State))
	}
	switch {
	case len(r.Links) == 0:
		reasons = append(reasons, status.NoLinks.String())
	case !slices.ContainsFunc(r.Links, func(l status.Link) bool { return l.State == status.LinkUp }):
		reasons = append(reasons, "No TAK link is up. Open the console or run `takbridge check` to see why.")
	}
	if r.Store != nil {
		reasons = append(reasons, "The store is not writable. See that DATA_DIR has free space and may be written.")
	}
	return reasons
}

func signalReason(state status.SignalState) string {
	switch state {
	case status.SignalUnreachable:
		return "The Signal API is unreachable. Start signal-cli-rest-api, or correct SIGNAL_SERVICE."
	case status.SignalNotLinked:
		return "The Signal account is not linked. Scan the QR code in the console, or run `takbridge link`."
	case status.SignalWrongNumber:
		return "PHONE_NUMBER does not name an account of the Signal API. Correct it, or link that account."
	default:
		return "Still connecting to the Signal API. Wait a few seconds."
	}
}

type statusBody struct {
	UDPListening     bool   `json:"udpListening"`
	UDPPort          int    `json:"udpPort"`
	Received         uint64 `json:"totalEventsReceived"`
	Deduplicated     uint64 `json:"totalEventsDeduplicated"`
	ActiveKeys       int    `json:"activeKeys"`
	ConnectedClients int    `json:"connectedClients"`
	UptimeMs         int64  `json:"uptimeMs"`

	Service   string `json:"service"`
	Version   string `json:"version"`
	Commit    string `json:"commit"`
	GoVersion string `json:"goVersion"`
	Ready     bool   `json:"ready"`

	// Report names people and hosts, so only the operator gets it.
	*status.Report
}

func (s *Server) status(w http.ResponseWriter, _ *http.Request, who caller) {
	report, counts, build := s.backend.Status(), s.events.Stats(), buildinfo.Read()
	body := statusBody{
		UDPListening:     report.Listener.Listening,
		UDPPort:          report.Listener.Port,
		Received:         counts.Received,
		Deduplicated:     counts.Repeats,
		ActiveKeys:       counts.Entities,
		ConnectedClients: s.hub.size(),
		UptimeMs:         s.uptimeMs(),
		Service:          service,
		Version:          build.Version,
		Commit:           build.Commit,
		GoVersion:        build.GoVersion,
		Ready:            len(report.Blockers()) == 0,
	}
	if who.operator {
		if report.Links == nil {
			report.Links = []status.Link{} // a list, not null
		}
		body.Report = &report
	}
	writeJSON(w, http.StatusOK, body)
}
