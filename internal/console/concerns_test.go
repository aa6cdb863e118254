package console

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"takbridge/internal/status"
)

func TestProblemsComeBeforeWarningsAndOldGapsPass(t *testing.T) {
	problem, now := status.Problem{Cause: "cause", Mend: "mend"}, time.Now()
	concerns := concernsOf(status.Report{
		Signal: status.Signal{
			State: status.SignalNotLinked, Problem: &problem,
			Gaps: []status.Gap{{From: now.Add(-3 * gapNotice), To: now.Add(-2 * gapNotice)}, {From: now.Add(-time.Minute), To: now}},
		},
		Links:    []status.Link{{Name: "mesh", Warnings: []status.Problem{problem}}, {Name: "device a:1", Problem: &problem}},
		Listener: status.Listener{Problem: &problem},
		Store:    &problem,
		Warnings: []status.Problem{problem},
	})
	got := each(concerns, func(c concern) string { return fmt.Sprintf("%s warning=%v setup=%v", c.Subject, c.Warning, c.Setup) })
	want := []string{
		"Signal warning=false setup=true",
		"device a:1 warning=false setup=false",
		"Replies from TAK warning=false setup=false",
		"Storage warning=false setup=false",
		"Signal warning=true setup=false",
		"mesh warning=true setup=false",
		"Bridge warning=true setup=false",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}
