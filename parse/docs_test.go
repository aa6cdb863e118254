package parse_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"takbridge/internal/geo"
	"takbridge/parse"
)

// tableExamples returns the code spans in the second column of the tables under a heading of the reference page.
func tableExamples(t *testing.T, heading string) (examples []string) {
	t.Helper()
	page, err := os.ReadFile("../docs/positions.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(strings.ReplaceAll(string(page), "\r", ""), "# "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n#")
	code := regexp.MustCompile("`([^`]+)`")
	for line := range strings.Lines(section) {
		if cells := strings.Split(line, "|"); len(cells) > 2 {
			for _, match := range code.FindAllStringSubmatch(cells[2], -1) {
				examples = append(examples, match[1])
			}
		}
	}
	if len(examples) == 0 {
		t.Fatalf("no examples under %q", heading)
	}
	return examples
}

func TestDocumentedFormsAllNameOnePlace(t *testing.T) {
	for _, text := range tableExamples(t, "Forms") {
		if r := onlyReport(t, text, parse.Options{}); geo.DistanceKm(r.Lat, r.Lon, 48.5671, 39.8790) > 0.08 || r.Label != "" {
			t.Errorf("%q: got %+v", text, r)
		}
	}
}

func TestDocumentedRefusalsAreRefused(t *testing.T) {
	for _, text := range tableExamples(t, "Refusals") {
		if got := parse.Message(text, parse.Options{}); len(got.Reports) != 0 || len(got.Problems) != 1 {
			t.Errorf("%q: got %+v", text, got)
		}
	}
}
