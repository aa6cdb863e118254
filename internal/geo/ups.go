package geo

import "math"

// The universal polar stereographic projection covers the caps that UTM leaves out.
const (
	upsScale  = 0.994
	upsOrigin = 2000e3 // easting and northing of the pole
)

var upsRadius = 2 * upsScale * equatorialRadius /
	math.Sqrt(math.Pow(1+eccentricity, 1+eccentricity)*math.Pow(1-eccentricity, 1-eccentricity))

func toUPS(lat, lon float64) (easting, northing float64) {
	fromPole := 0.0
	if math.Abs(lat) < 90 {
		fromPole = upsRadius * math.Exp(-isometricLatitude(math.Abs(lat)))
	}
	sin, cos := math.Sincos(lon * radian)
	if lat > 0 {
		cos = -cos
	}
	return upsOrigin + fromPole*sin, upsOrigin + fromPole*cos
}

func fromUPS(north bool, easting, northing float64) (lat, lon float64) {
	x, y := easting-upsOrigin, northing-upsOrigin
	lat = geodeticLatitude(math.Log(upsRadius / math.Hypot(x, y)))
	if north {
		return lat, math.Atan2(x, -y) / radian
	}
	return -lat, math.Atan2(x, y) / radian
}
