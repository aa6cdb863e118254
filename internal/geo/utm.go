// Package geo converts between WGS 84 degrees and the grids that people quote:
// UTM, MGRS (with its polar caps) and Plus Codes.
package geo

import (
	"errors"
	"math"

	"github.com/golang/geo/s2"
)

// Why a grid reference names no place.
var (
	ErrZone   = errors.New("no such grid zone")
	ErrSquare = errors.New("the square is not in its zone")
	ErrRange  = errors.New("easting or northing is outside the zone")
)

const (
	equatorialRadius = 6378137.0
	flattening       = 1 / 298.257223563
	meanRadiusKm     = 6371.0088
	radian           = math.Pi / 180

	utmScale         = 0.9996
	utmFalseEasting  = 500e3
	utmFalseNorthing = 10000e3 // south of the equator only

	// The transverse Mercator projection uses Krüger's series in the third
	// flattening n. Four terms are good to a millimetre throughout a zone.
	n1        = flattening / (2 - flattening)
	n2        = n1 * n1
	n3        = n2 * n1
	n4        = n3 * n1
	utmRadius = utmScale * equatorialRadius / (1 + n1) * (1 + n2/4 + n4/64)

	bandLetters = "CDEFGHJKLMNPQRSTUVWX"
)

var (
	eccentricity = math.Sqrt(flattening * (2 - flattening))

	toGrid   = [...]float64{n1/2 - 2*n2/3 + 5*n3/16 + 41*n4/180, 13*n2/48 - 3*n3/5 + 557*n4/1440, 61*n3/240 - 103*n4/140, 49561 * n4 / 161280}
	fromGrid = [...]float64{n1/2 - 2*n2/3 + 37*n3/96 - n4/360, n2/48 + n3/15 - 437*n4/1440, 17*n3/480 - 37*n4/840, 4397 * n4 / 161280}
)

// DistanceKm is the great-circle distance between two positions.
func DistanceKm(lat1, lon1, lat2, lon2 float64) float64 {
	return s2.LatLngFromDegrees(lat1, lon1).Distance(s2.LatLngFromDegrees(lat2, lon2)).Radians() * meanRadiusKm
}

// UTM is a position in a UTM zone, in metres.
type UTM struct {
	Zone              int
	South             bool
	Easting, Northing float64
}

// ToUTM projects a position between 80°S and 84°N into its standard zone.
func ToUTM(lat, lon float64) UTM {
	lon = wrapLongitude(lon)
	zone := zoneOf(lat, lon)
	sinLon, cosLon := math.Sincos((lon - centralMeridian(zone)) * radian)
	t := math.Sinh(isometricLatitude(lat))
	xi, eta := math.Atan2(t, cosLon), math.Asinh(sinLon/math.Hypot(t, cosLon))
	dXi, dEta := krueger(toGrid, xi, eta)

	u := UTM{Zone: zone, South: lat < 0, Easting: utmFalseEasting + utmRadius*(eta+dEta), Northing: utmRadius * (xi + dXi)}
	if u.South {
		u.Northing += utmFalseNorthing
	}
	return u
}

// LatLon returns the position, or ErrZone or ErrRange.
func (u UTM) LatLon() (lat, lon float64, err error) {
	if u.Zone < 1 || u.Zone > 60 {
		return 0, 0, ErrZone
	}
	lowest, highest := 0.0, 9500e3
	if u.South {
		lowest, highest = 1000e3, utmFalseNorthing
	}
	if !(u.Easting >= 100e3 && u.Easting <= 900e3 && u.Northing >= lowest && u.Northing <= highest) {
		return 0, 0, ErrRange
	}
	lat, lon = u.unproject()
	return lat, lon, nil
}

func (u UTM) unproject() (lat, lon float64) {
	if u.South {
		u.Northing -= utmFalseNorthing
	}
	xi, eta := u.Northing/utmRadius, (u.Easting-utmFalseEasting)/utmRadius
	dXi, dEta := krueger(fromGrid, xi, eta)
	sinXi, cosXi := math.Sincos(xi - dXi)
	sinhEta := math.Sinh(eta - dEta)
	lat = geodeticLatitude(math.Asinh(sinXi / math.Hypot(sinhEta, cosXi)))
	return lat, wrapLongitude(centralMeridian(u.Zone) + math.Atan2(sinhEta, cosXi)/radian)
}

func krueger(coefficients [4]float64, xi, eta float64) (dXi, dEta float64) {
	for i, c := range coefficients {
		k := 2 * float64(i+1)
		sin, cos := math.Sincos(k * xi)
		dXi += c * sin * math.Cosh(k*eta)
		dEta += c * cos * math.Sinh(k*eta)
	}
	return dXi, dEta
}

func isometricLatitude(lat float64) float64 {
	return math.Asinh(math.Tan(lat*radian)) - eccentricity*math.Atanh(eccentricity*math.Sin(lat*radian))
}

// geodeticLatitude inverts isometricLatitude. Each round gains two digits.
func geodeticLatitude(isometric float64) float64 {
	spherical := isometric
	for range 5 {
		spherical = isometric + eccentricity*math.Atanh(eccentricity*math.Tanh(spherical))
	}
	return math.Atan(math.Sinh(spherical)) / radian
}

func centralMeridian(zone int) float64 { return float64(6*zone - 183) }

// wrapLongitude brings lon into [-180, 180).
func wrapLongitude(lon float64) float64 {
	if lon = math.Remainder(lon, 360); lon == 180 {
		return -180
	}
	return lon
}

func zoneOf(lat, lon float64) int {
	degree := int(math.Floor(lon))
	switch {
	case lat >= 56 && lat < 64 && degree >= 3 && degree < 6: // south-west Norway
		return 32
	case lat >= 72 && degree >= 0 && degree < 42: // Svalbard
		return 31 + 2*((degree+3)/12)
	}
	return (degree+180)/6 + 1
}

// Band returns the letter of the latitude band that holds lat, from C to X.
func Band(lat float64) byte {
	return bandLetters[min(max(int(math.Floor(lat))+80, 0)/8, len(bandLetters)-1)]
}

// BandLimits returns the latitudes between which a band lies.
func BandLimits(band byte) (south, north float64, ok bool) {
	for i := range len(bandLetters) {
		if bandLetters[i] != band {
			continue
		}
		south = float64(8*i - 80)
		if band == 'X' {
			return south, 84, true
		}
		return south, south + 8, true
	}
	return 0, 0, false
}
