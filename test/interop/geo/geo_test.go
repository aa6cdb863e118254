//go:build interop

// Package geo_test checks the grids against GeographicLib's GeoConvert.
package geo_test

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"takbridge/internal/geo"
	"takbridge/parse"
	"takbridge/test/peers"
)

const toleranceMetres = 1

type point struct{ lat, lon float64 }

func (p point) metresFrom(lat, lon float64) float64 {
	return 1000 * geo.DistanceKm(p.lat, p.lon, lat, lon)
}

// points returns 10,000 seeded points, half of them where the grids have seams.
func points() (all []point) {
	for _, lat := range []float64{-90, -80, -72, 0, 56, 64, 72, 84, 90} {
		for _, lon := range []float64{-180, -177, 0, 3, 6, 9, 21, 33, 42, 180} {
			all = append(all, point{lat, lon})
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	within := func(count int, south, north, west, east float64) {
		for range count {
			all = append(all, point{south + random.Float64()*(north-south), west + random.Float64()*(east-west)})
		}
	}
	within(800, 55, 65, 0, 13)          // Norway
	within(800, 71, 85, -1, 43)         // Svalbard
	within(800, 83, 90, -180, 180)      // the north pole
	within(800, -90, -79, -180, 180)    // the south pole
	within(800, -0.01, 0.01, -180, 180) // the equator
	within(500, -90, 90, 179.9, 180)    // the antimeridian
	within(500, -90, 90, -180, -179.9)
	within(10_000-len(all), -90, 90, -180, 180)
	return all
}

// geoConvert returns GeoConvert's answer to each line; a refusal begins with ERROR.
func geoConvert(t *testing.T, lines []string, args ...string) []string {
	t.Helper()
	cmd := exec.Command(peers.Need(t, "GeoConvert"), args...)
	cmd.Stdin = strings.NewReader(strings.Join(lines, "\n") + "\n")
	out, err := cmd.Output() // it exits with 1 if it refused any line
	answers := strings.Split(strings.TrimSpace(string(out)), "\n")
	if len(answers) != len(lines) {
		t.Fatalf("GeoConvert answered %d of %d lines: %v", len(answers), len(lines), err)
	}
	return answers
}

func format(all []point) (lines []string) {
	for _, p := range all {
		lines = append(lines, fmt.Sprintf("%.12f %.12f", p.lat, p.lon))
	}
	return lines
}

func resolve(t *testing.T, references []string) (all []point) {
	t.Helper()
	for i, answer := range geoConvert(t, references, "-p", "5") {
		var p point
		if _, err := fmt.Sscan(answer, &p.lat, &p.lon); err != nil {
			t.Fatalf("GeoConvert refused %q: %s", references[i], answer)
		}
		all = append(all, p)
	}
	return all
}

func TestWritingMGRS(t *testing.T) {
	all := points()
	var ours []string
	for _, p := range all {
		ours = append(ours, strings.ReplaceAll(geo.FormatMGRS(p.lat, p.lon), " ", ""))
	}
	theirs, worst, same := geoConvert(t, format(all), "-m"), 0.0, 0
	for i, p := range resolve(t, ours) {
		off := all[i].metresFrom(p.lat, p.lon)
		square := len(ours[i]) - 10
		if off > toleranceMetres || ours[i][:square] != theirs[i][:square] {
			t.Errorf("%v: ours %s, theirs %s, %.2f m off", all[i], ours[i], theirs[i], off)
		}
		if worst = max(worst, off); ours[i] == theirs[i] {
			same++
		}
	}
	t.Logf("%d of %d references identical; worst %.3f m", same, len(all), worst)
}

func TestReadingMGRSAtEveryPrecision(t *testing.T) {
	for _, precision := range []string{"0", "-1", "-2", "-3", "-4"} {
		references := geoConvert(t, format(points()), "-m", "-p", precision)
		worst := 0.0
		for i, want := range resolve(t, references) {
			got := parse.Message("MGRS "+references[i], parse.Options{})
			if len(got.Reports) != 1 {
				t.Fatalf("%s: %+v", references[i], got)
			}
			off := want.metresFrom(got.Reports[0].Lat, got.Reports[0].Lon)
			if worst = max(worst, off); off > toleranceMetres {
				t.Errorf("%s: %.2f m off", references[i], off)
			}
		}
		t.Logf("precision %s: worst %.4f m", precision, worst)
	}
}

func TestUTMBothWays(t *testing.T) {
	all, worst := points(), 0.0
	for i, answer := range geoConvert(t, format(all), "-u", "-p", "4") {
		p := all[i]
		if p.lat < -80 || p.lat >= 84 {
			continue
		}
		var theirs geo.UTM
		var side rune
		if _, err := fmt.Sscanf(answer, "%d%c %f %f", &theirs.Zone, &side, &theirs.Easting, &theirs.Northing); err != nil {
			t.Fatalf("%q: %v", answer, err)
		}
		theirs.South = side == 's'
		ours := geo.ToUTM(p.lat, p.lon)
		lat, lon, err := theirs.LatLon()
		east, north := ours.Easting-theirs.Easting, ours.Northing-theirs.Northing
		off := max(p.metresFrom(lat, lon), east, -east, north, -north)
		if worst = max(worst, off); err != nil || off > toleranceMetres || ours.Zone != theirs.Zone || ours.South != theirs.South {
			t.Errorf("%v: ours %+v, theirs %+v: %v", p, ours, theirs, err)
		}
	}
	t.Logf("worst %.4f m", worst)
}

// Whatever square is accepted must exist, and be where GeoConvert has it.
func TestRandomSquaresAreNeverMisplaced(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	letter := func() byte { return byte('A' + random.IntN(26)) }
	var references []string
	var ours []point
	for len(ours) < 5000 {
		m := geo.MGRS{Zone: random.IntN(61), Band: letter(), Column: letter(), Row: letter(), Easting: 50_000.5, Northing: 50_000.5}
		if lat, lon, err := m.LatLon(); err == nil {
			references = append(references, strings.TrimPrefix(fmt.Sprintf("%d%c%c%c5000050000", m.Zone, m.Band, m.Column, m.Row), "0"))
			ours = append(ours, point{lat, lon})
		}
	}
	for i, answer := range geoConvert(t, references, "-p", "5") {
		var theirs point
		if _, err := fmt.Sscan(answer, &theirs.lat, &theirs.lon); err != nil {
			t.Errorf("%s is accepted, but GeoConvert says %s", references[i], answer)
		} else if off := ours[i].metresFrom(theirs.lat, theirs.lon); off > toleranceMetres {
			t.Errorf("%s: %.2f m off", references[i], off)
		}
	}
}
