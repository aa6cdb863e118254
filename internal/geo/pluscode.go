package geo

import "strings"

// PlusCodeDigits is the alphabet of Plus Codes (Open Location Code).
const PlusCodeDigits = "23456789CFGHJMPQRVWX"

// DecodePlusCode returns the centre of a full Plus Code in capitals,
// and the height of its cell in degrees.
func DecodePlusCode(code string) (lat, lon, height float64, ok bool) {
	const pairedDigits = 10 // each later digit picks one of 4 columns by 5 rows
	area, local, found := strings.Cut(code, "+")
	if !found || len(area) != 8 || len(local) == 1 || len(local) > 7 {
		return 0, 0, 0, false
	}
	if local == "" { // a code for a large area is padded with pairs of zeros
		for len(area) > 2 && strings.HasSuffix(area, "00") {
			area = area[:len(area)-2]
		}
	}
	lat, lon = -90, -180
	height, width := 400.0, 400.0
	for i, c := range []byte(area + local) {
		digit := strings.IndexByte(PlusCodeDigits, c)
		switch {
		case digit < 0:
			return 0, 0, 0, false
		case i >= pairedDigits:
			height, width = height/5, width/4
			lat += float64(digit/4) * height
			lon += float64(digit%4) * width
		case i%2 == 0:
			height /= 20
			lat += float64(digit) * height
		default:
			width /= 20
			lon += float64(digit) * width
		}
	}
	lat, lon = lat+height/2, lon+width/2
	return lat, lon, height, lat < 90 && lon < 180
}
