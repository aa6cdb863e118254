package console

import (
	"fmt"
	"time"

	"takbridge/internal/status"
)

// gapNotice is how long the page speaks of a span in which messages may have been missed.
const gapNotice = time.Hour

// A concern is a problem as the top of the page lists it.
type concern struct {
	status.Problem
	Subject string `json:"subject"`
	Warning bool   `json:"warning"` // that part still works
	Setup   bool   `json:"setup"`   // a first-run step mends it
}

// concernsOf lists every problem in the report, and then every warning.
func concernsOf(r status.Report) []concern {
	problems, warnings := []concern{}, []concern{}
	add := func(subject string, problem *status.Problem, lesser []status.Problem, setup bool) {
		if problem != nil {
			problems = append(problems, concern{Problem: *problem, Subject: subject, Setup: setup})
		}
		for _, warning := range lesser {
			warnings = append(warnings, concern{Problem: warning, Subject: subject, Warning: true})
		}
	}
	add("Signal", r.Signal.Problem, r.Signal.Warnings, r.Signal.State == status.SignalNotLinked)
	add("Signal", nil, gapWarnings(r.Signal.Gaps), false)
	if len(r.Links) == 0 {
		add("TAK", &status.NoLinks, nil, true)
	}
	for _, link := range r.Links {
		add(link.Name, link.Problem, link.Warnings, false)
	}
	add("Replies from TAK", r.Listener.Problem, r.Listener.Warnings, false)
	add("Storage", r.Store, nil, false)
	add("Bridge", nil, r.Warnings, false)
	return append(problems, warnings...)
}

func gapWarnings(gaps []status.Gap) []status.Problem {
	var warnings []status.Problem
	for _, gap := range gaps {
		if time.Since(gap.To) < gapNotice {
			warnings = append(warnings, status.Problem{
				Cause: fmt.Sprintf("Messages sent from %s to %s may have been missed.", gap.From.Format("Jan 2 15:04"), gap.To.Format("15:04 MST")),
				Mend:  "Ask people to send again anything that got no answer.",
			})
		}
	}
	return warnings
}
