package geo_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"takbridge/internal/geo"
)

// The references are GeoConvert's.
func TestFormatMGRS(t *testing.T) {
	for _, tt := range []struct {
		lat, lon float64
		want     string
	}{
		{48.567123, 39.87897, "37U EP 64845 79709"},
		{0, 0, "31N AA 66021 00000"},
		{-1e-15, 0, "31M AV 66021 99999"},
		{60.39210402, 5.4216931, "32V LN 02842 00435"},
		{0, 180, "01N AA 66021 00000"},
		{90, 0, "Z AH 00000 00000"},
		{-90, 0, "B AN 00000 00000"},
		{-85.31270219, -120.44117192, "A TK 51095 36195"},
		{91, 0, ""},
		{math.NaN(), 0, ""},
		{0, math.Inf(1), ""},
	} {
		if got := geo.FormatMGRS(tt.lat, tt.lon); got != tt.want {
			t.Errorf("FormatMGRS(%v, %v) = %q, want %q", tt.lat, tt.lon, got, tt.want)
		}
	}
}

func checkRoundTrip(t *testing.T, lat, lon float64) {
	t.Helper()
	m := geo.ToMGRS(lat, lon)
	gotLat, gotLon, err := m.LatLon()
	if off := 1000 * geo.DistanceKm(lat, lon, gotLat, gotLon); err != nil || off > 0.01 {
		t.Fatalf("%v, %v as %+v: %.3f m off, %v", lat, lon, m, off, err)
	}
}

func TestMGRSRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 20_000 {
		lat, lon := random.Float64()*180-90, random.Float64()*360-180
		checkRoundTrip(t, lat, lon)
		checkRoundTrip(t, math.Round(lat), math.Round(lon)) // on the seams
	}
}

func FuzzMGRSRoundTrip(f *testing.F) {
	f.Add(48.5, 39.8)
	f.Add(-80.0, 180.0)
	f.Fuzz(func(t *testing.T, lat, lon float64) {
		if geo.FormatMGRS(lat, lon) != "" {
			checkRoundTrip(t, lat, lon)
		}
	})
}

func TestImpossibleSquares(t *testing.T) {
	for _, tt := range []struct {
		why     string
		zone    int
		letters string
		want    error
	}{
		{"no such zone", 61, "UEP", geo.ErrZone},
		{"no such band", 37, "OEP", geo.ErrZone},
		{"Svalbard has no even zones", 34, "XDH", geo.ErrZone},
		{"a band without a zone", 0, "UEP", geo.ErrZone},
		{"another zone's column", 37, "UMP", geo.ErrSquare},
		{"another band's row", 36, "UUL", geo.ErrSquare},
		{"a column far outside its narrow zone", 37, "WAT", geo.ErrSquare},
		{"a corner of the polar grid", 0, "ZJP", geo.ErrSquare},
	} {
		m := geo.MGRS{Zone: tt.zone, Band: tt.letters[0], Column: tt.letters[1], Row: tt.letters[2], Easting: 5e4, Northing: 5e4}
		if _, _, err := m.LatLon(); !errors.Is(err, tt.want) {
			t.Errorf("%s: got %v, want %v", tt.why, err, tt.want)
		}
	}
}

func TestDecodePlusCode(t *testing.T) {
	for code, want := range map[string][2]float64{
		"9G28M59X+53": {50.6679375, 26.1976875}, "6G8RJP3G+CCW": {-3.3963875, 36.72607813}, "8FVC0000+": {47.5, 8.5},
	} {
		if lat, lon, _, ok := geo.DecodePlusCode(code); !ok || math.Hypot(lat-want[0], lon-want[1]) > 1e-7 {
			t.Errorf("%s: got %v, %v, %v", code, lat, lon, ok)
		}
	}
	for _, code := range []string{"", "M59X+53", "9G28M59X+5", "XG28M59X+53", "9X28M59X+53", "8FVC0000+22", "00000000+", "9G28M59A+53"} {
		if _, _, _, ok := geo.DecodePlusCode(code); ok {
			t.Errorf("%q was accepted", code)
		}
	}
}
