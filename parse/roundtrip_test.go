package parse_test

import (
	"flag"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"takbridge/internal/geo"
	"takbridge/parse"
)

func TestMain(m *testing.M) {
	// Defaults, which the command line overrides.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "500", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// A writer formats a position in one form.
type writer func(lat, lon float64) string

func signed(format string) writer {
	return func(lat, lon float64) string { return fmt.Sprintf(format, lat, lon) }
}

// lettered formats each angle from its hemisphere, sign, degrees, whole degrees,
// minutes, whole minutes and seconds, which are arguments 1 to 7.
func lettered(latFormat, lonFormat string, sides ...string) writer {
	if sides == nil {
		sides = []string{"N", "S", "E", "W"}
	}
	angle := func(format string, degrees float64, sides []string) string {
		side, sign := sides[0], ""
		if degrees < 0 {
			side, sign = sides[1], "-"
		}
		n := int(math.Round(math.Abs(degrees) * 36000)) // tenths of a second
		return fmt.Sprintf(format, side, sign, math.Abs(degrees), n/36000, float64(n%36000)/600, n%36000/600, float64(n%600)/10)
	}
	return func(lat, lon float64) string {
		return angle(latFormat, lat, sides[:2]) + angle(lonFormat, lon, sides[2:])
	}
}

func alike(format, between string, sides ...string) writer {
	return lettered(format+between, format, sides...)
}

func writeUTM(lat, lon float64) string {
	if lat < -80 || lat >= 84 {
		return "MGRS " + geo.FormatMGRS(lat, lon)
	}
	u := geo.ToUTM(lat, lon)
	return fmt.Sprintf("%d%c %.0fmE %07.0fmN", u.Zone, geo.Band(lat), u.Easting, u.Northing)
}

func writePlusCode(lat, lon float64) string {
	y, x := min(int((lat+90)*40000), 180*40000-1), int((lon+180)*32000)%(360*32000)
	code := string(geo.PlusCodeDigits[y%5*4+x%4])
	y, x = y/5, x/4
	for range 5 {
		code = string(geo.PlusCodeDigits[y%20]) + string(geo.PlusCodeDigits[x%20]) + code
		y, x = y/20, x/20
	}
	return code[:8] + "+" + code[8:]
}

var writers = map[string]writer{
	"decimal":         signed("%.6f %.6f"),
	"decimal, comma":  signed("%.5f,%.5f"),
	"decimal commas":  func(lat, lon float64) string { return strings.ReplaceAll(signed("%.6f; %.6f")(lat, lon), ".", ",") },
	"labels":          signed("lon=%.6[2]f lat=%.6[1]f"),
	"letters after":   alike("%.5[3]f° %[1]s", ", "),
	"letters before":  alike("%[1]s %.5[3]f", " "),
	"words":           alike("%.5[3]f %[1]s", " ", "пн. ш.", "пд. ш.", "сх. д.", "зх. д."),
	"minutes":         alike("%[4]d°%06.3[5]f'%[1]s", " "),
	"minutes, plain":  alike("%[1]s%[4]d %06.3[5]f", " "),
	"minutes, signed": alike("%[2]s%[4]d°%06.3[5]f'", ", "),
	"minutes, packed": lettered("%02[4]d%06.3[5]f%[1]s ", "%03[4]d%06.3[5]f%[1]s"),
	"seconds":         alike("%[4]d°%02[6]d’%04.1[7]f”%[1]s", " "),
	"seconds, plain":  alike("%[4]d %[6]d %.1[7]f %[1]s", " "),
	"seconds, packed": lettered("%02[4]d%02[6]d%04.1[7]f%[1]s", "%03[4]d%02[6]d%04.1[7]f%[1]s"),
	"MGRS":            geo.FormatMGRS,
	"MGRS, unspaced":  func(lat, lon float64) string { return strings.ReplaceAll(geo.FormatMGRS(lat, lon), " ", "") },
	"UTM":             writeUTM,
	"Plus Code":       writePlusCode,
	"geo":             signed("geo:%.6f,%.6f?z=15"),
	"WKT":             signed("POINT(%.6[2]f %.6[1]f)"),
	"GeoJSON":         signed(`{"type":"Point","coordinates":[%.6[2]f,%.6[1]f]}`),
	"Google":          signed("https://maps.google.com/maps?q=%G%%2C%G"),
	"Yandex":          signed("https://yandex.ru/maps/?pt=%.6[2]f,%.6[1]f"),
}

func TestEveryFormReadsBack(t *testing.T) {
	for name, write := range writers {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			// Multiplying by a large prime spreads the small numbers that rapid favours over the globe.
			lat := float64(rapid.Int64Range(0, 180e6).Draw(t, "lat")*15485863%(180e6+1))/1e6 - 90
			lon := float64(rapid.Int64Range(0, 360e6).Draw(t, "lon")*32452843%(360e6+1))/1e6 - 180
			before := rapid.SampledFrom([]string{"", "truck", "2 trucks at", "14:30 колона", "moving west"}).Draw(t, "before")
			after := rapid.SampledFrom([]string{"", "tent", "12 people", "south side", "1.5 km on", "міст 🔥"}).Draw(t, "after")

			if name == "Plus Code" && strings.Trim(write(lat, lon), "23456789+") == "" {
				t.Skip("a code without letters is a sum")
			}
			text := before + " " + write(lat, lon) + " " + after
			got := parse.Message(text, parse.Options{})
			if len(got.Reports) != 1 || len(got.Problems) != 0 {
				t.Fatalf("%q: got %+v", text, got)
			}
			r := got.Reports[0]
			if off := 1000 * geo.DistanceKm(lat, lon, r.Lat, r.Lon); off > 3 || r.Label != strings.TrimSpace(before+" "+after) {
				t.Fatalf("%q: %.1f m off, label %q", text, off, r.Label)
			}
		}))
	}
}

// A stray letter among the digits must cost the marker, never move it.
func TestSlipsNeverMoveAPosition(t *testing.T) {
	const lat, lon = -34.603722, -58.381611
	for name, write := range writers {
		position := write(lat, lon)
		for i, c := range position {
			if c < '0' || c > '9' || name == "Plus Code" {
				continue
			}
			for _, slip := range []string{"O", "l", "З", "O" + string(c)} {
				text := position[:i] + slip + position[i+1:] + " 1.5 km on"
				for _, r := range parse.Message(text, parse.Options{}).Reports {
					if geo.DistanceKm(lat, lon, r.Lat, r.Lon) > 0.01 {
						t.Errorf("%s: %q read as %v, %v", name, text, r.Lat, r.Lon)
					}
				}
			}
		}
	}
}
