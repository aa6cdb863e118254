package bridge

import (
	"strings"
	"testing"
	"unicode/utf8"

	"takbridge/parse"
)

func TestEveryRefusalIsShortAndShowsAFormThatWorks(t *testing.T) {
	causes := map[string]bool{}
	for _, reason := range append(parse.Reasons(), "from-a-later-release") {
		answer := explain(parse.Problem{Reason: reason})
		if causes[answer] {
			t.Errorf("%s has no wording of its own: %s", reason, answer)
		}
		causes[answer] = true
		if n := utf8.RuneCountInString(answer); n > 160 {
			t.Errorf("%s takes %d characters", reason, n)
		}
		if got := parse.Message(answer, parse.Options{}); len(got.Reports) == 0 || len(got.Problems) > 0 {
			t.Errorf("%s: the example in %q reads as %+v", reason, answer, got)
		}
	}
}

func TestRefusalQuotesTheFaultAndEndsInItsSuggestion(t *testing.T) {
	area := parse.Options{Area: &parse.Area{Lat: 48.5, Lon: 39.8, RadiusKm: 50}}
	for text, want := range map[string][]string{
		"91.5000 120.1234 x":          {"“91.5000 120.1234”: latitude cannot be over 90.", "48.5671 39.8790 truck"},
		"39.87897 48.567123 truck":    {"1185 km", "Swapped", "\n48.567123 39.87897 truck"},
		"10.1234 20.1234 boat #10m":   {"outside our area", "\n10.1234 20.1234 boat #10m #far"},
		"50 27.006 30 31.404 old hut": {"can't read it safely", "\n50.4501 30.5234 old hut"},
	} {
		answer := explain(parse.Message(text, area).Problems[0])
		for _, part := range want {
			if !strings.Contains(answer, part) || !strings.HasSuffix(answer, want[len(want)-1]) {
				t.Errorf("%q: got %q, want %q", text, answer, want)
			}
		}
	}
}
