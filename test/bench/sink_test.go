//go:build bench

package main

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestVerifyNoticesEveryKindOfBadRun(t *testing.T) {
	marker := func(label, place int) arrival {
		lat, lon := position(place)
		return arrival{time.Now(), fmt.Appendf(nil,
			`<event><point lat="%f" lon="%f"/><detail><contact callsign="truck%d"/></detail></event>`, lat, lon, label)}
	}
	if _, err := verify([]arrival{marker(1, 1), marker(0, 0)}, 2); err != nil {
		t.Errorf("a good run: %v", err)
	}
	for want, arrivals := range map[string][]arrival{
		"only 1 of 2":    {marker(0, 0)},
		"came twice":     {marker(0, 0), marker(0, 0)},
		"never reported": {marker(0, 0), marker(2, 2)},
		"wrong place":    {marker(0, 0), marker(1, 0)},
		"not XML":        {marker(0, 0), {time.Now(), []byte("<event>")}},
	} {
		if _, err := verify(arrivals, 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
