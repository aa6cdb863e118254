package parse

// Problem is an attempt at a position that was refused. It holds no sentences
// for people: callers word each Reason themselves.
type Problem struct {
	Reason Reason
	// Text is the offending fragment, shortened between characters. It is empty
	// when the whole message is at fault.
	Text string
	// Suggestion is corrected text for the sender to check and send back, or empty.
	Suggestion string
	// DistanceKm is the distance from the centre of the Area, for OutsideArea and SwappedInArea.
	DistanceKm float64
}

// Reason is the cause of a Problem. Later releases may add more.
type Reason string

// Reasons about the whole message.
const (
	TooLong  Reason = "too-long"  // over MaxMessage bytes
	TooMany  Reason = "too-many"  // over MaxReports positions
	CutShort Reason = "cut-short" // the position touches the end of a truncated text
)

// Reasons about latitude and longitude.
const (
	LatitudeRange   Reason = "latitude-range"   // beyond 90°; Suggestion has the pair swapped if that is valid
	LongitudeRange  Reason = "longitude-range"  // beyond 180°
	MinutesRange    Reason = "minutes-range"    // 60 or more minutes or seconds
	SignConflict    Reason = "sign-conflict"    // a minus sign with N or E, or a plus sign with S or W
	SameAxis        Reason = "same-axis"        // two latitudes or two longitudes
	HalfPosition    Reason = "half-position"    // a latitude or a longitude alone
	AmbiguousDash   Reason = "ambiguous-dash"   // a dash that may or may not be a minus sign
	AmbiguousLetter Reason = "ambiguous-letter" // a letter that may mean two things, such as O for Ost or Oeste
	AmbiguousOrder  Reason = "ambiguous-order"  // numbers that pair up in more than one way
	Malformed       Reason = "malformed"        // a position with a slip in it, or in no known form
	OtherDatum      Reason = "other-datum"      // stated in a system other than WGS 84
)

// Reasons about grids.
const (
	GridDigits    Reason = "grid-digits"     // MGRS easting and northing of unequal or unusable length
	GridZone      Reason = "grid-zone"       // an MGRS or UTM zone that is missing or does not exist
	GridSquare    Reason = "grid-square"     // an MGRS square that is not in its zone and band
	UTMRange      Reason = "utm-range"       // a UTM easting or northing outside its zone and band
	ShortPlusCode Reason = "short-plus-code" // a Plus Code without its area
)

// Reasons about links.
const (
	ShortLink    Reason = "short-link"    // a link that must be fetched to be read
	What3Words   Reason = "what3words"    // an address that must be looked up
	NoPosition   Reason = "no-position"   // a map link that holds no position
	ViewportOnly Reason = "viewport-only" // a map link without a pin; Suggestion has its centre
)

// Reasons about tags and the Area.
const (
	TagConflict   Reason = "tag-conflict"    // tags that contradict each other
	LifetimeRange Reason = "lifetime-range"  // a lifetime tag of zero or over a year
	OutsideArea   Reason = "outside-area"    // Suggestion has the report with #far
	SwappedInArea Reason = "swapped-in-area" // outside the Area, but inside if swapped, as in Suggestion
)

// Reasons lists every Reason.
func Reasons() []Reason {
	return []Reason{
		TooLong, TooMany, CutShort,
		LatitudeRange, LongitudeRange, MinutesRange, SignConflict, SameAxis, HalfPosition,
		AmbiguousDash, AmbiguousLetter, AmbiguousOrder, Malformed, OtherDatum,
		GridDigits, GridZone, GridSquare, UTMRange, ShortPlusCode,
		ShortLink, What3Words, NoPosition, ViewportOnly,
		TagConflict, LifetimeRange, OutsideArea, SwappedInArea,
	}
}
