package parse_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"takbridge/internal/geo"
	"takbridge/parse"
)

// A sample is one line of testdata/*.jsonl; testdata/README.md describes the fields.
type sample struct {
	ID, Text, Want string
	Reason         parse.Reason
	Markers        []struct {
		Lat, Lon  float64
		Tolerance float64 `json:"tol_m"`
		Label     *string
	}
}

func loadSamples(t testing.TB, path string) (samples []sample) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	for decoder := json.NewDecoder(file); decoder.More(); {
		var s sample
		if err := decoder.Decode(&s); err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		samples = append(samples, s)
	}
	return samples
}

func sampleFiles(t testing.TB) []string {
	t.Helper()
	paths, err := filepath.Glob("testdata/*.jsonl")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no samples: %v", err)
	}
	return paths
}

// miss says how a result differs from the sample's label, or returns "".
func (s sample) miss(got parse.Result) string {
	switch {
	case len(got.Reports) > len(s.Markers):
		return "UNWANTED MARKER"
	case len(got.Reports) < len(s.Markers):
		return "missing marker"
	case s.Want == "reject" && len(got.Problems) == 0:
		return "no explanation"
	case s.Reason != "" && (len(got.Problems) != 1 || got.Problems[0].Reason != s.Reason):
		return "want the one problem " + string(s.Reason)
	case s.Reason == "" && (s.Want == "none" || s.Want == "markers") && len(got.Problems) > 0:
		return "needless complaint"
	}
	for i, want := range s.Markers {
		r := got.Reports[i]
		if off := 1000 * geo.DistanceKm(r.Lat, r.Lon, want.Lat, want.Lon); off > want.Tolerance {
			return fmt.Sprintf("WRONG PLACE by %.1f m", off)
		}
		if want.Label != nil && r.Label != *want.Label {
			return fmt.Sprintf("want label %q", *want.Label)
		}
	}
	return ""
}

func TestSamples(t *testing.T) {
	for _, path := range sampleFiles(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			samples, right := loadSamples(t, path), 0
			for _, s := range samples {
				got := parse.Message(s.Text, parse.Options{})
				if miss := s.miss(got); miss != "" {
					t.Errorf("%s %q: %s; got %v", s.ID, s.Text, miss, got)
				} else {
					right++
				}
			}
			t.Logf("%d of %d right", right, len(samples))
		})
	}
}
