package parse_test

import (
	"os"
	"strings"
	"testing"

	"takbridge/parse"
)

func mustParseWords(t *testing.T, text string) parse.Options {
	t.Helper()
	words, err := parse.ParseWords(text)
	if err != nil {
		t.Fatal(err)
	}
	return parse.Options{Words: words}
}

func TestWordsChooseTheType(t *testing.T) {
	opts := mustParseWords(t, "\ufeff# ours\r\n\r\ntank, танк*, Т-72 = tank\r\nwater tank = a-?-G-I # not armour\r"+
		"véhicule, кур'єр = #vehicle\n🚑 = medical\nopfor = hostile\nrv = b-m-p-w\n")
	for description, want := range map[string]string{
		"TANK": "a-f-G-E-V-A-T", "два танки": "a-f-G-E-V-A-T", "т72": "a-f-G-E-V-A-T", "tanker": "a-f-G-U-C-I",
		"old water tank": "a-f-G-I", "ve\u0301hicule": "a-f-G-E-V", "кур’єр": "a-f-G-E-V", "🚑": "a-f-G-U-S-M",
		"véhicule by a tank": "a-f-G-E-V", "tank, opfor": "a-h-G-E-V-A-T", "rv": "b-m-p-w",
		"tank #boat": "a-f-S", "opfor tank #neutral": "a-n-G-E-V-A-T", "#танки #hostile": "a-h-G-E-V-A-T",
	} {
		r := onlyReport(t, here+" "+description, opts)
		if r.Type != want || !strings.Contains(description, "#") && r.Label != description {
			t.Errorf("%q: got %+v, want %s", description, r, want)
		}
	}
}

func TestEveryBadLineIsNamed(t *testing.T) {
	_, err := parse.ParseWords("good = tank\nno equals\n= tank\nx =\ny = tonk\nz = a-h-g\ngood = boat\nw = tank boat\nv = 10m\nu = t-x-d-d\nfine = boat")
	if err == nil {
		t.Fatal("no error")
	}
	lines := strings.Split(err.Error(), "\n")
	for i, want := range []string{"2", "3", "4", "5", "6", "7", "8", "9", "10"} {
		if len(lines) != 9 || !strings.HasPrefix(lines[i], "line "+want+" ") {
			t.Fatalf("line %s is not named in:\n%v", want, err)
		}
	}
}

func TestExampleVocabulary(t *testing.T) {
	text, err := os.ReadFile("../examples/marker-words.txt")
	if err != nil {
		t.Fatal(err)
	}
	opts := mustParseWords(t, string(text))
	for description, want := range map[string]string{
		"вантажівка біля мосту": "a-f-G-E-V", "Hubschrauber #neutral": "a-n-A-M-H", "water tank": "a-f-G-I",
	} {
		if r := onlyReport(t, here+" "+description, opts); r.Type != want {
			t.Errorf("%q: type %s, want %s", description, r.Type, want)
		}
	}
}
