package parse_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"takbridge/parse"
)

// checkSane fails unless any text gives values in range and text fit to show.
func checkSane(t rapid.TB, text string, opts parse.Options) {
	got := parse.Message(text, opts)
	if len(got.Reports)+len(got.Problems) > parse.MaxReports {
		t.Fatalf("%q: too much: %+v", text, got)
	}
	for _, r := range got.Reports {
		inRange := math.Abs(r.Lat) <= 90 && math.Abs(r.Lon) <= 180 && r.Accuracy >= 10 && r.Accuracy < 1e8 && r.Lifetime >= 0
		if !inRange || r.Type == "" || strings.Contains(r.Type, "?") || !utf8.ValidString(r.Label) || strings.Contains(r.Label, "\n") {
			t.Fatalf("%q: %+v", text, r)
		}
	}
	for _, p := range got.Problems {
		if !slices.Contains(parse.Reasons(), p.Reason) || !utf8.ValidString(p.Text+p.Suggestion) || utf8.RuneCountInString(p.Text) > 50 {
			t.Fatalf("%q: %+v", text, p)
		}
	}
}

func FuzzMessage(f *testing.F) {
	for i, s := range loadSamples(f, "testdata/positions.jsonl") {
		f.Add(s.Text, i%5 == 0)
	}
	f.Fuzz(func(t *testing.T, text string, truncated bool) {
		checkSane(t, text, parse.Options{Truncated: truncated})
	})
}

func FuzzParseWords(f *testing.F) {
	f.Add("tank, танк* = a-?-G-E-V-A-T\nfuel truck = hostile vehicle", "#танки fuel truck")
	f.Fuzz(func(t *testing.T, vocabulary, description string) {
		if words, err := parse.ParseWords(vocabulary); err == nil {
			checkSane(t, here+" "+description, parse.Options{Words: words, Area: &parse.Area{Lat: 48, Lon: 39, RadiusKm: 500}})
		}
	})
}

// Pieces of samples, spliced, reach deeper into the readers than random bytes do.
func TestSplicedSamplesStaySane(t *testing.T) {
	var texts []string
	for _, path := range sampleFiles(t) {
		for _, s := range loadSamples(t, path) {
			texts = append(texts, s.Text)
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		var spliced string
		for range 6 {
			text := rapid.SampledFrom(texts).Draw(t, "text")
			cut := rapid.IntRange(0, len(text)).Draw(t, "cut")
			spliced += rapid.SampledFrom([]string{text, text[:cut], text[cut:]}).Draw(t, "piece")
			spliced += rapid.SampledFrom([]string{"", " ", "\n", "\n\n", "(", ")", " #hostile ", ":\n"}).Draw(t, "joint")
			checkSane(t, spliced, parse.Options{Truncated: cut%4 == 0})
		}
	})
}

func BenchmarkPlainReport(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		parse.Message("48.567123 39.87897 truck", parse.Options{})
	}
}

// Time must grow in step with length, whatever the text: compare the MB/s of each pair.
func BenchmarkLongMessage(b *testing.B) {
	for _, unit := range []string{
		"the convoy left at 14:30 і повернула на захід, 12 km. ", "1.234 ", "1,", "1°", "N 1 ", "a1", "a.", "#a", "(", "-\n",
		"a://", "point(1 ", "geo:", `"coordinates":[ `, "1h", ",", ", ",
	} {
		for _, size := range []int{2_000, 20_000} {
			text := here + " " + strings.Repeat(unit, size/len(unit))
			b.Run(fmt.Sprintf("%.10q/%dKB", unit, size/1000), func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					parse.Message(text, parse.Options{})
				}
			})
		}
	}
}
