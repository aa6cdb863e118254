package geo

import (
	"fmt"
	"math"
	"strings"
)

const (
	squareSize    = 100e3
	columnLetters = "ABCDEFGHJKLMNPQRSTUVWXYZ" // eight a zone, repeating every three zones
	rowLetters    = "ABCDEFGHJKLMNPQRSTUV"     // repeating every 2,000 km
	rowCycle      = 20 * squareSize

	// zoneOverlap is how far, in degrees of arc, a reference may lie outside its
	// zone or band. Maps extend their grid some 40 km into the next zone.
	zoneOverlap = 0.4
)

// polarHalf is one of the four zones A, B, Y and Z.
type polarHalf struct {
	columns, rows         string
	firstColumn, firstRow int // in squares from the grid's origin
}

func polarZone(band byte) (polarHalf, bool) {
	const northRows = "ABCDEFGHJKLMNP"
	switch band {
	case 'A':
		return polarHalf{"JKLPQRSTUXYZ", columnLetters, 8, 8}, true
	case 'B':
		return polarHalf{"ABCFGHJKLPQR", columnLetters, 20, 8}, true
	case 'Y':
		return polarHalf{"RSTUXYZ", northRows, 13, 13}, true
	case 'Z':
		return polarHalf{"ABCFGHJ", northRows, 20, 13}, true
	}
	return polarHalf{}, false
}

// MGRS is a point in a 100 km square of the military grid.
type MGRS struct {
	Zone              int     // 1 to 60, or 0 in the polar caps
	Band, Column, Row byte    // capital letters
	Easting, Northing float64 // metres from the square's south-west corner
}

// FormatMGRS returns the ten-digit reference of a position, such as
// "37U EP 64845 79709", or "" if there is no such position.
func FormatMGRS(lat, lon float64) string {
	if !(math.Abs(lat) <= 90 && math.Abs(lon) <= 360) {
		return ""
	}
	m := ToMGRS(lat, lon)
	reference := fmt.Sprintf("%c %c%c %05d %05d", m.Band, m.Column, m.Row, int(m.Easting), int(m.Northing))
	if m.Zone == 0 {
		return reference
	}
	return fmt.Sprintf("%02d%s", m.Zone, reference)
}

// ToMGRS converts a valid position.
func ToMGRS(lat, lon float64) MGRS {
	if lat < -80 || lat >= 84 {
		return toPolarMGRS(lat, lon)
	}
	u := ToUTM(lat, lon)
	if u.South { // a hair south of the equator must not round into the north
		u.Northing = min(u.Northing, utmFalseNorthing-1e-6)
	}
	column, row := int(u.Easting/squareSize), int(u.Northing/squareSize)
	return MGRS{
		Zone: u.Zone, Band: Band(lat),
		Column:  zoneColumns(u.Zone)[column-1],
		Row:     rowLetters[(row+rowShift(u.Zone))%len(rowLetters)],
		Easting: math.Mod(u.Easting, squareSize), Northing: math.Mod(u.Northing, squareSize),
	}
}

func toPolarMGRS(lat, lon float64) MGRS {
	easting, northing := toUPS(lat, lon)
	band := byte('A')
	if lat > 0 {
		band = 'Y'
	}
	if easting >= upsOrigin {
		band++
	}
	half, _ := polarZone(band)
	return MGRS{
		Band:    band,
		Column:  half.columns[int(easting/squareSize)-half.firstColumn],
		Row:     half.rows[int(northing/squareSize)-half.firstRow],
		Easting: math.Mod(easting, squareSize), Northing: math.Mod(northing, squareSize),
	}
}

func zoneColumns(zone int) string { return columnLetters[(zone-1)%3*8:][:8] }

// rowShift is how many letters on from A a zone's rows begin at the equator.
func rowShift(zone int) int { return (zone + 1) % 2 * 5 }

// LatLon returns the position, or ErrZone or ErrSquare. A reference well
// outside its own zone or band is an error, since it comes of a mistyped letter.
func (m MGRS) LatLon() (lat, lon float64, err error) {
	if m.Zone == 0 {
		return m.polarLatLon()
	}
	south, north, isBand := BandLimits(m.Band)
	west, east, isZone := zoneLimits(m.Zone, m.Band)
	if !isBand || !isZone {
		return 0, 0, ErrZone
	}
	column, row := strings.IndexByte(zoneColumns(m.Zone), m.Column), strings.IndexByte(rowLetters, m.Row)
	if column < 0 || row < 0 {
		return 0, 0, ErrSquare
	}

	// Row letters repeat: take the repetition nearest to the middle of the band.
	const metresPerDegree = 110.9e3
	northing := float64(row-rowShift(m.Zone))*squareSize + m.Northing
	northing += rowCycle * math.Round(((south+north)/2*metresPerDegree-northing)/rowCycle)
	lat, lon = UTM{Zone: m.Zone, Easting: float64(column+1)*squareSize + m.Easting, Northing: northing}.unproject()

	offMeridian := math.Abs(math.Remainder(lon-(west+east)/2, 360))
	if lat < south-zoneOverlap || lat > north+zoneOverlap || (lat < 0) != (south < 0) ||
		(offMeridian-(east-west)/2)*math.Cos(lat*radian) > zoneOverlap {
		return 0, 0, ErrSquare
	}
	return lat, lon, nil
}

func (m MGRS) polarLatLon() (lat, lon float64, err error) {
	half, ok := polarZone(m.Band)
	if !ok {
		return 0, 0, ErrZone
	}
	column, row := strings.IndexByte(half.columns, m.Column), strings.IndexByte(half.rows, m.Row)
	if column < 0 || row < 0 {
		return 0, 0, ErrSquare
	}
	lat, lon = fromUPS(m.Band >= 'Y',
		float64(half.firstColumn+column)*squareSize+m.Easting, float64(half.firstRow+row)*squareSize+m.Northing)
	if lat > -80+zoneOverlap && lat < 84-zoneOverlap {
		return 0, 0, ErrSquare
	}
	return lat, lon, nil
}

// zoneLimits returns the longitudes between which a zone lies in a band.
func zoneLimits(zone int, band byte) (west, east float64, ok bool) {
	west, east = centralMeridian(zone)-3, centralMeridian(zone)+3
	switch {
	case band == 'V' && zone == 32:
		west = 3
	case band == 'X' && zone >= 31 && zone <= 37:
		return max(west-3, 0), min(east+3, 42), zone%2 == 1
	}
	return west, east, zone >= 1 && zone <= 60
}
