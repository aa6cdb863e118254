//go:build browser

package browser

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/internal/geo"
	"takbridge/signal/signaltest"
	"takbridge/test/harness"
)

type box struct{ X, Y, Width, Height float64 }

func (p *page) box(selector string) box {
	p.t.Helper()
	return evaluate[box](p, fmt.Sprintf("document.querySelector(%q).getBoundingClientRect().toJSON()", selector))
}

// pixel returns the middle of a marker's symbol.
func (p *page) pixel(uid string) (x, y float64) {
	p.t.Helper()
	b := p.box(`#map [data-uid="` + uid + `"] .symbol`)
	return b.X + b.Width/2, b.Y + b.Height/2
}

func (p *page) near(what string, got, want, slack float64) {
	p.t.Helper()
	if !(math.Abs(got-want) <= slack) {
		p.t.Errorf("%s is %.2f, want %.2f", what, got, want)
	}
}

func marker(label, cotType string, lat, lon float64) *cot.Event {
	return cot.Marker{UID: label, Label: label, Type: cotType, Point: cot.At(lat, lon), Lifetime: time.Hour}.Event(time.Now())
}

func TestMarkersAgreeWithTheGridAndScaleAcrossTheAntimeridian(t *testing.T) {
	r := newRig(t, nil)
	r.fromTAK(marker("west", "a-h-G", -65.02, 179.9), marker("east", "a-n-G", -65, -179.9), marker("pole", "a-u-G", -90, 0),
		cot.NewPresence(cot.Identity{UID: "nowhere", Callsign: "NOWHERE"}, cot.StreamEndpoint, time.Now()))
	r.see("#map text", "west")
	r.see("#map text", "east")
	r.see("#map-list li", "Too near the pole")
	r.see("#map-list li:has-text('NOWHERE')", "no position")
	r.see("#map-mgrs", "D")
	r.look("antimeridian")
	if drawn := evaluate[int](r.page, "document.querySelectorAll('#map .symbol').length"); drawn != 2 {
		t.Errorf("%d symbols are drawn, want 2", drawn)
	}

	westX, westY := r.pixel("west")
	eastX, eastY := r.pixel("east")
	if westX >= eastX || westY <= eastY {
		t.Errorf("west is at %.0f,%.0f and north-east of it is at %.0f,%.0f", westX, westY, eastX, eastY)
	}
	var km float64
	if _, err := fmt.Sscanf(evaluate[string](r.page, "document.querySelector('#map-scale').textContent"), "%f km", &km); err != nil {
		t.Fatal(err)
	}
	r.near("the distance by the scale", math.Hypot(eastX-westX, eastY-westY)/r.box("#map-scale").Width*km, geo.DistanceKm(-65.02, 179.9, -65, -179.9), 0.05)

	const labelOffset = 4
	frame := r.box("#map")
	gridLabel := func(text, attribute string) float64 {
		return evaluate[float64](r.page, fmt.Sprintf(
			"Number([...document.querySelectorAll('#map-grid text')].find((t) => /^%s$/.test(t.textContent)).getAttribute('%s'))", text, attribute))
	}
	r.near("179.9°E", frame.X+gridLabel("179.90*°E", "x")-labelOffset, westX, 0.5)
	r.near("179.9°W", frame.X+gridLabel("179.90*°W", "x")-labelOffset, eastX, 0.5)
	r.near("65°S", frame.Y+gridLabel("65.0*°S", "y")+labelOffset, eastY, 0.5)

	r.do(nil, "tap", fmt.Sprint(westX), fmt.Sprint(westY))
	r.see("#map-list [aria-pressed=true]", "west")
	r.do(nil, "drag", "#map", "40", "-25")
	r.do(nil, "press", "#map", "ArrowLeft")
	x, y := r.pixel("east")
	r.near("the pan to the right", x-eastX, 40+60, 0.5)
	r.near("the pan upwards", eastY-y, 25, 0.5)
	r.click("#map-card", "Zoom out")
	x, _ = r.pixel("east")
	otherX, _ := r.pixel("west")
	r.near("the spread after zooming out", x-otherX, (eastX-westX)/2, 0.5)
}

func TestTilesComeOnlyFromTheOperatorsURLAndLineUp(t *testing.T) {
	tiles := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "image/svg+xml")
		fmt.Fprint(w, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 256 256"><path d="M1 1h254v254H1z" fill="#cfe3c4"/></svg>`)
	}))
	defer tiles.Close()
	r := newRig(t, harness.Settings{"MAP_TILES": tiles.URL + "/{z}/{x}/{y}.svg"})
	r.origins = append(r.origins, tiles.URL)
	r.fromTAK(marker("gate", "a-f-G", 52.516275, 13.377704))
	r.see("#map text", "gate")
	r.look("tiles")

	// At zoom 15, the Brandenburg Gate is at 17601.668, 10746.992 in tiles.
	tile := r.box(`#map image[href$="/15/17601/10746.svg"]`)
	x, y := r.pixel("gate")
	r.near("the marker's x in its tile", x-tile.X, 0.668*256, 1)
	r.near("the marker's y in its tile", y-tile.Y, 0.992*256, 1)
}

func TestAffiliationShowsInShapeAndAnEmergencyIsLoud(t *testing.T) {
	r := newRig(t, nil)
	for i, side := range []string{"friendly", "hostile", "neutral", "unknown"} {
		r.write(signaltest.Ann, fmt.Sprintf("48.5%d1 39.8%d1 %s one #%s", 5+i%2*2, 2*i, side, side))
	}
	r.see("#map .symbol.unknown", "")
	if shapes := evaluate[int](r.page, "new Set([...document.querySelectorAll('#map .symbol')].map((s) => s.getAttribute('d'))).size"); shapes != 4 {
		t.Errorf("%d shapes for 4 affiliations", shapes)
	}

	alert := cot.Emergency{From: r.device.Identity(), Point: cot.At(48.567123, 39.87897)}
	r.fromTAK(alert.Event(time.Now()))
	r.see("#emergencies", "Emergency: HERON, 911 Alert")
	r.see("#emergencies", "48.567123, 39.878970 37U EP 64845 79709")
	r.look("emergency")
	r.click("#emergencies", "Show on map")
	r.see("#map-mgrs", "37U EP 64845 79709")
	if title := evaluate[string](r.page, "document.title"); !strings.HasPrefix(title, "EMERGENCY") {
		t.Errorf("the tab is called %q", title)
	}
	alert.Cancel = true
	r.fromTAK(alert.Event(time.Now()))
	r.miss("#emergencies", "HERON")
}
