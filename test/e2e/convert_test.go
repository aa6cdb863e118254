package e2e

import (
	"strings"
	"testing"

	"takbridge/test/harness"
)

func TestConvertThroughDittoAndBack(t *testing.T) {
	path := harness.Root(t) + "/cot/testdata/chat-group-atak.xml"
	want := harness.Run(t, nil, "", "convert", "--to", "cot", path)
	document := harness.Run(t, nil, "", "convert", path, "--to", "ditto", "--detail", "flat")
	got := harness.Run(t, nil, document.Stdout, "convert", "--to", "cot")
	if got != want || got.Code != 0 || !strings.Contains(document.Stdout, `"r_remarks__text":"Start at the bridge"`) {
		t.Errorf("through %+v\n got %+v\nwant %+v", document, got, want)
	}
}

func TestConvertNamesABadEventAndKeepsTheRest(t *testing.T) {
	input := `{"uid":"a","type":"a-u-G","lat":1}` + "\n" + `{"uid":"b","type":"a-u-G","lat":1,"lon":2}`
	got := harness.Run(t, nil, input, "convert", "--to", "json")
	if got.Code != 1 || !strings.HasPrefix(got.Stdout, `{"uid":"b"`) || !strings.Contains(got.Stderr, "event 1, near line 1: invalid event: lon is missing") {
		t.Errorf("got %+v", got)
	}
}

func TestConvertUsage(t *testing.T) {
	for _, args := range []string{"", "--to kml", "--to cot a b", "--to cot --microseconds", "--to ditto --detail deep"} {
		if got := harness.Run(t, nil, "", strings.Fields("convert "+args)...); got.Code != 2 || got.Stderr == "" {
			t.Errorf("convert %s: %+v", args, got)
		}
	}
}
