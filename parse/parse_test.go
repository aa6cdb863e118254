package parse_test

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"takbridge/parse"
)

const (
	here  = "48.5671 39.8790"
	there = "48.6671 39.9790"
)

func onlyReport(t *testing.T, text string, opts parse.Options) parse.Report {
	t.Helper()
	got := parse.Message(text, opts)
	if len(got.Reports) != 1 || len(got.Problems) != 0 {
		t.Fatalf("%q: got %+v, want one report", text, got)
	}
	return got.Reports[0]
}

func onlyProblem(t *testing.T, text string, opts parse.Options, want parse.Reason) parse.Problem {
	t.Helper()
	got := parse.Message(text, opts)
	if len(got.Reports) != 0 || len(got.Problems) != 1 || got.Problems[0].Reason != want {
		t.Fatalf("%q: got %+v, want only %s", text, got, want)
	}
	return got.Problems[0]
}

func TestTags(t *testing.T) {
	for _, tt := range []struct {
		tags, base, cotType, label string
		lifetime                   time.Duration
		keep                       bool
	}{
		{tags: "hostile tank", cotType: "a-f-G-U-C-I", label: "hostile tank"},
		{tags: "#hostile", cotType: "a-h-G-U-C-I"},
		{tags: "red #HOSTILE lorry, #Vehicle", cotType: "a-h-G-E-V", label: "red lorry"},
		{tags: "#neutral#medical#2h", cotType: "a-n-G-U-S-M", lifetime: 2 * time.Hour},
		{tags: "#vehicle #tank #vehicle #unknown #unknown", cotType: "a-u-G-E-V-A-T"},
		{tags: "#civil_boat #1h30m #90min", cotType: "a-f-S-X", lifetime: 90 * time.Minute},
		{tags: "#1.5h", cotType: "a-f-G-U-C-I", lifetime: 90 * time.Minute},
		{tags: "#10хв", cotType: "a-f-G-U-C-I", lifetime: 10 * time.Minute},
		{tags: "#keep #waypoint", cotType: "b-m-p-w", keep: true},
		{tags: "#drone", base: "a-u-G", cotType: "a-u-A-M-F-Q"},
		{tags: "", base: "b-m-p-s-m", cotType: "b-m-p-s-m"},
		{tags: "#hostile", base: "b-m-p-s-m", cotType: "a-h-G"},
		{tags: "#tank", base: "b-m-p-s-m", cotType: "a-u-G-E-V-A-T"},
	} {
		r := onlyReport(t, here+" "+tt.tags, parse.Options{Type: tt.base})
		if r.Type != tt.cotType || r.Label != tt.label || r.Lifetime != tt.lifetime || r.Keep != tt.keep {
			t.Errorf("%q: got %+v, want %+v", tt.tags, r, tt)
		}
	}
}

func TestBadTagsAreRefused(t *testing.T) {
	for tags, want := range map[string]parse.Reason{
		"#hostile #friendly": parse.TagConflict, "#tank #boat": parse.TagConflict, "#10m #2h": parse.TagConflict,
		"#keep #10m": parse.TagConflict, "#waypoint #hostile": parse.TagConflict, "#tank #apc": parse.TagConflict,
		"#0m": parse.LifetimeRange, "#366d": parse.LifetimeRange, "#9999h": parse.LifetimeRange,
	} {
		if p := onlyProblem(t, here+" lorry "+tags, parse.Options{}, want); p.Text != tags {
			t.Errorf("%q: quoted %q", tags, p.Text)
		}
	}
}

func TestUnknownTagStaysInTheLabel(t *testing.T) {
	got := parse.Message(here+" #Hostil truck #3 #Hostil #10m", parse.Options{})
	if r := got.Reports[0]; r.Label != "#Hostil truck #3 #Hostil" || r.Type != "a-f-G-U-C-I" || !reflect.DeepEqual(got.UnknownTags, []string{"#Hostil"}) {
		t.Errorf("got %+v", got)
	}
}

func TestTagsBelongToTheirOwnPosition(t *testing.T) {
	for layout, want := range map[string]string{
		"A a #hostile\nB b":                 "h:a f:b",
		"#hostile A a\nB b":                 "h:a f:b",
		"A a #hostile; B b #neutral":        "h:a n:b",
		"A #hostile B #neutral":             "h: n:",
		"a A #hostile b B #neutral":         "h:a n:b",
		"#hostile A a #neutral B b":         "h:a n:b",
		"#hostile A #neutral B":             "h: n:",
		"#hostile a A #neutral b B":         "h:a n:b",
		"#hostile\nA a\nB b":                "h:a h:b",
		"#hostile\nA a\nB b #neutral":       "h:a n:b",
		"#hostile\nA a\n#neutral\nB b":      "h:a n:b",
		"Seen #hostile:\nA\nB":              "h:Seen h:Seen",
		"Seen #hostile:\nA a\nOurs:\nB b":   "h:a f:b",
		"a #hostile\nA\nb\nB":               "h:a f:b",
		"A a\n#hostile\nB b\n#neutral":      "h:a n:b",
		"A a\n#hostile\n\n#neutral\nB b":    "h:a n:b",
		"#hostile\nA a\n\nB b":              "h:a f:b",
		"Seen #hostile:\n\nA a\nB b":        "h:a h:b",
		"a #hostile\nA moving\nb\nB parked": "h:a moving f:b parked",
	} {
		var got []string
		text := strings.NewReplacer("A", here, "B", there).Replace(layout)
		for _, r := range parse.Message(text, parse.Options{}).Reports {
			got = append(got, r.Type[2:3]+":"+r.Label)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q: got %q, want %q", layout, got, want)
		}
	}
}

func TestDescribe(t *testing.T) {
	for cotType, want := range map[string]string{
		"a-h-G-E-V": "hostile vehicle", "a-f-G-U-C-I": "friendly infantry", "b-m-p-w": "waypoint",
		"a-h-G-X-Y": "a-h-G-X-Y", "a-j-G": "a-j-G", "a-": "a-", "": "",
	} {
		if got := parse.Describe(cotType); got != want {
			t.Errorf("Describe(%q) = %q, want %q", cotType, got, want)
		}
	}
}

func TestAccuracyFollowsThePrecisionTyped(t *testing.T) {
	for text, want := range map[string]float64{
		"48.567123 39.878970": 10, "48.567 39.878970": 79, "49.84 36.57": 787,
		"61°32'N 23°46'E": 1312, `61°32'10"N 23°46'10"E`: 22,
		"37U EP 64845 79709": 10, "37U EP 648 797": 71, "37U EP 64 79": 707, "37U EP 6 7": 7071,
		"8GWXHV8H+": 197, "geo:48.56712,39.87897;u=250": 250, "https://maps.google.com/?q=48.5,39.878971": 10,
	} {
		if got := onlyReport(t, text, parse.Options{}).Accuracy; got != want {
			t.Errorf("%q: accuracy %v, want %v", text, got, want)
		}
	}
}

func TestZeroHasNoSign(t *testing.T) {
	if r := onlyReport(t, "-0.0000 -0.0000", parse.Options{}); math.Signbit(r.Lat) || math.Signbit(r.Lon) {
		t.Errorf("got %v, %v", r.Lat, r.Lon)
	}
}

func TestAreaQuestionsAndItsSuggestionsWork(t *testing.T) {
	opts := parse.Options{Area: &parse.Area{Lat: 48.5, Lon: 39.8, RadiusKm: 50}}
	onlyReport(t, here, opts)
	onlyReport(t, "10.1234 20.1234 #far", opts)

	p := onlyProblem(t, "truck 39.87897 48.567123 #hostile", opts, parse.SwappedInArea)
	if want := "48.567123 39.87897 truck #hostile"; p.Suggestion != want || math.Round(p.DistanceKm) != 1185 {
		t.Errorf("got %+v, want %q", p, want)
	}
	if r := onlyReport(t, p.Suggestion, opts); r.Lat != 48.567123 || r.Type != "a-h-G-U-C-I" {
		t.Errorf("sent back: %+v", r)
	}

	p = onlyProblem(t, "35.7 139.7 boat #10m", opts, parse.OutsideArea)
	if r := onlyReport(t, p.Suggestion, opts); r.Lon != 139.7 || r.Label != "boat" || r.Lifetime != 10*time.Minute {
		t.Errorf("%q sent back: %+v", p.Suggestion, r)
	}
}

func TestRefusalsSuggestTextToSendBack(t *testing.T) {
	for _, tt := range []struct {
		text       string
		reason     parse.Reason
		suggestion string
	}{
		{"139.74512 35.65871 crane", parse.LatitudeRange, "35.65871 139.74512 crane"},
		{"139.74512 135.65871 crane", parse.LatitudeRange, ""},
		{"lat=123.4102 lon=45.0981", parse.LatitudeRange, ""},
		{"gate https://www.google.com/maps/@50.4501,30.5234,15z", parse.ViewportOnly, "50.4501 30.5234 gate"},
		{"https://yandex.ru/maps/?ll=37.6173,55.7558", parse.ViewportOnly, "55.7558 37.6173"},
		{"50 27.006 30 31.404 hut", parse.Malformed, "50.4501 30.5234 hut"},
	} {
		if p := onlyProblem(t, tt.text, parse.Options{}, tt.reason); p.Suggestion != tt.suggestion {
			t.Errorf("%q: suggested %q, want %q", tt.text, p.Suggestion, tt.suggestion)
		}
	}
}

func TestNoCutOfAPositionIsEverRead(t *testing.T) {
	opts := parse.Options{Truncated: true}
	for _, position := range []string{
		"-33.67921 -70.61045", "33.67921 South 70.61045 West", "N 33.67921 W 70.61045", "33.67921 Norte 70.61045 Oeste",
		`S 33°40'45" W 70°36'38"`, "48.4515 пн. ш. 32.3320 зх. д.", "37U EP 64845 79709", "37UEP6484579709",
		"36N 324182 5591607", "8GWXHV8H+RH2", "POINT(39.8790 48.5671)", "30.5234, 50.4501 (lon, lat)", "lat 48.5671 lon 39.8790",
		"https://www.google.com/maps/place/A/@44.9,-93.2,12z/data=!3d44.9812!4d-93.2654",
	} {
		for end := range position + " " {
			text := there + " first\n" + position[:end]
			if got := parse.Message(text, opts); len(got.Reports) != 1 || got.Reports[0].Lat != 48.6671 {
				t.Errorf("%q: got %+v", text, got)
			}
		}
		onlyProblem(t, position, opts, parse.CutShort)
		onlyReport(t, position+" tru", opts)
		onlyReport(t, position+" truck\nmore", opts)
	}
}

func TestLimits(t *testing.T) {
	var lines strings.Builder
	for i := range parse.MaxReports {
		fmt.Fprintf(&lines, "48.%04d 39.8790 no %d\n", 1111+100*i, i)
	}
	if got := parse.Message(lines.String(), parse.Options{}); len(got.Reports) != parse.MaxReports {
		t.Errorf("got %d reports", len(got.Reports))
	}
	onlyProblem(t, lines.String()+here, parse.Options{}, parse.TooMany)
	onlyProblem(t, strings.Repeat(lines.String(), 50), parse.Options{}, parse.TooMany)

	longest := here + strings.Repeat(" ", parse.MaxMessage-len(here))
	onlyReport(t, longest, parse.Options{})
	onlyProblem(t, longest+" ", parse.Options{}, parse.TooLong)
}

func TestTextIsNeverSplitInsideACharacter(t *testing.T) {
	for _, character := range []string{"ї", "e\u0301", "👨\u200d👩\u200d👧", "🇺🇦", "👍🏽", "❤\ufe0f"} {
		for pad := range 6 {
			prefix := strings.Repeat("x", pad+1)
			p := onlyProblem(t, "139.7451 35.6587 "+prefix+strings.Repeat(character, 100), parse.Options{}, parse.LatitudeRange)
			kept := strings.TrimSuffix(strings.TrimPrefix(p.Suggestion, "35.6587 139.7451 "+prefix), "…")
			if kept == "" || strings.ReplaceAll(kept, character, "") != "" || utf8.RuneCountInString(p.Suggestion) > 100 {
				t.Errorf("%q: %q", character, p.Suggestion)
			}
		}
		if r := onlyReport(t, here+" "+character, parse.Options{}); r.Label != character {
			t.Errorf("label %q, want %q", r.Label, character)
		}
	}
}

func TestLabelIsOneCleanLine(t *testing.T) {
	if r := onlyReport(t, here+" <b>&\"\x00a\u202eb\xff\r\n\tc", parse.Options{}); r.Label != "<b>&\" ab\ufffd c" {
		t.Errorf("label %q", r.Label)
	}
}

func TestAnyTextStaysWholeInTheLabel(t *testing.T) {
	labels := []string{
		"<b>x</b>", "<![CDATA[x]]>", "]]>x]]>", "<x/>", `"Alpha"`, "'Alpha'", "“Alpha”", "«Альфа»", "(old)", "[a] b [c]", "{x}", "*urgent*",
		"**now**", "_x_", "~5 people", "> 5 people", "-5°C", ".50 cal", "...and more", ":) fine ;)", "blood O-", "A+", "--force",
		`C:\dir\`, "100%", "&amp;", "why?!", "🚑", "🇺🇦 x 👍🏽", "❤\ufe0f x ➡\ufe0f", "👨\u200d👩\u200d👧",
	}
	for _, position := range []string{
		here, "48.5671N 39.8790E", "N48 34.026 E39 52.740", "N48 34 02 E39 52 44", `48°34'02"N 39°52'44"E`,
		"37U EP 64845 79709", "37U 564845 5379709", "8GWXHV8H+RH", "geo:48.5671,39.8790",
	} {
		for _, label := range labels {
			for _, text := range []string{position + " " + label, position + ", " + label, label + " " + position, label + "\n" + position} {
				if got := parse.Message(text, parse.Options{}); len(got.Reports) != 1 || got.Reports[0].Label != label {
					t.Errorf("%q: got %+v", text, got)
				}
			}
		}
	}
}

func TestStraySeparatorsLeaveTheLabel(t *testing.T) {
	for _, layout := range []string{
		"A - hut", "A -> hut", "A => hut", "A: hut", "A,hut", "A/hut", "A | hut", "A. hut", "A hut,", "A hut -",
		"hut: A", "hut -> A", "hut->A", "hut=A", "hut @ A", "hut@A", "- hut A", "* hut A", "• hut, A;",
	} {
		if r := onlyReport(t, strings.Replace(layout, "A", here, 1), parse.Options{}); r.Label != "hut" {
			t.Errorf("%q: label %q", layout, r.Label)
		}
	}
}

func TestUnclearPairIsAskedAboutAndReadWhenSentBack(t *testing.T) {
	for _, text := range []string{"camp is 48.500 39.250", "radio mast 48.500 39.250", "battery -48.123 -39.456", "48,500 39,200 склад"} {
		p := onlyProblem(t, text, parse.Options{}, parse.Malformed)
		if r := onlyReport(t, p.Suggestion, parse.Options{}); strings.ReplaceAll(p.Text, ",", ".") != fmt.Sprintf("%.3f %.3f", r.Lat, r.Lon) {
			t.Errorf("%q sent back as %q: %+v", text, p.Suggestion, r)
		}
	}
}

func TestSharedLocationPutsTypedTextBeforeTheAddress(t *testing.T) {
	r := onlyReport(t, "4 Example Rd\nhttps://maps.google.com/maps?q=44.05%2C-121.61\n\ntwo hikers #medical", parse.Options{})
	if r.Label != "two hikers 4 Example Rd" || r.Type != "a-f-G-U-S-M" {
		t.Errorf("got %+v", r)
	}
}
