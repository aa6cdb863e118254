package parse

import "strings"

type axis uint8

const (
	noAxis axis = iota
	latitude
	longitude
)

// compass is what a hemisphere letter or word says.
type compass struct {
	axis axis
	sign float64 // 0 if it may mean either side
}

var (
	north = compass{latitude, 1}
	south = compass{latitude, -1}
	east  = compass{longitude, 1}
	west  = compass{longitude, -1}
)

var compassWords = invert(map[compass]string{
	north: "n ν north nord norte norden nördl nördlich nördlicher nördliche " +
		"пн пнш півн північ північна північної с c сш сев север северная северной",
	south: "s south sud süd sur süden südl südlich südlicher südliche " +
		"пд пдш півд південь південна південної ю юш юж южн юг южная южной",
	east: "e е ε east ost osten ö östl östlich östlicher östliche est este " +
		"сх схд схід східна східної в вд вост восток восточная восточной",
	west: "w west westen westl westlich westlicher westliche ouest oeste " +
		"зх зхд зах захід західна західної з зд зап запад западная западной",
	{longitude, 0}: "o о", // Ost, or Oeste and Ouest
	{latitude, 0}:  "п",   // північ or південь
})

var axisWords = invert(map[axis]string{
	latitude:  "lat latitude latitud breite breitengrad br широта широти широты шир ш φ",
	longitude: "lon lng long longitude longitud longtitude länge laenge längengrad l довгота довготи довг долгота долготы долг д λ",
})

// everydayAxisWords also mean width, length or something else again.
var everydayAxisWords = newWordSet("breite länge laenge br l ш д долг long longitud")

func invert[V comparable](lists map[V]string) map[string]V {
	index := make(map[string]V)
	for value, list := range lists {
		for w := range strings.FieldsSeq(list) {
			index[w] = value
		}
	}
	return index
}

func (s *scanner) axisWord(i int) axis {
	if s.at(i).kind != word {
		return noAxis
	}
	return axisWords[s.at(i).text]
}

// axisHeading reads "lat, lon" or "lon/lat" and returns the axis named first.
func (s *scanner) axisHeading(i int) (first axis, next int) {
	switch s.at(i).text {
	case "latlon", "latlng", "latlong":
		return latitude, i + 1
	case "lonlat", "lnglat", "longlat":
		return longitude, i + 1
	}
	if first = s.axisWord(i); first == noAxis || s.at(i).letters() < 3 {
		return noAxis, i
	}
	j := s.skip(i+1, ",/-;|_", 1)
	if second := s.axisWord(j); second == noAxis || second == first {
		return noAxis, i
	}
	return first, j + 1
}

// hemisphere is a compass letter or word as it stands in a message.
type hemisphere struct {
	compass
	letter bool // a single letter, with nothing to say that it is a hemisphere
	small  bool // such a letter in lower case
	text   string
	next   int
}

// hemisphereAt reads "N", "west", "пн. ш." or "(de) latitud norte".
func (s *scanner) hemisphereAt(i int) (hemisphere, bool) {
	if s.at(i).isWord("de") && s.axisWord(i+1) != noAxis {
		i += 2
	} else if on := s.axisWord(i); on != noAxis && s.at(i-1).is(`°'"`) && s.at(i+1).letters() > 1 && compassWords[s.at(i+1).text].axis == on {
		i++
	}
	t := s.at(i)
	if t.kind != word {
		return hemisphere{}, false
	}
	c, ok := compassWords[t.text]
	if !ok {
		return hemisphere{}, false
	}

	// A word for its own axis that follows belongs to it.
	j := s.skip(i+1, ".", 1)
	named := s.axisWord(j)
	if t.text == "с" && s.at(j).isWord("д") { // Ukrainian: східної довготи
		c = east
	}
	isAdjective := s.at(j).isWord("long") && !s.endsClause(j+1)
	isSlip := s.at(j).letters() == 1 && s.at(j+1).isNumeric() && s.at(j+1).gap == glued // W l8.38
	if named == c.axis && !isSlip && !isAdjective && !s.at(j).startsLine() {
		next := j + 1
		if s.at(j).letters() <= 4 && s.at(next).gap == glued {
			next = s.skip(next, ".", 1)
		}
		return hemisphere{compass: c, next: next}, true
	}

	h := hemisphere{compass: c, letter: t.letters() == 1, text: t.text, next: i + 1}
	h.small = h.letter && !s.isCapitals(i, i+1)
	amidDegrees := s.at(i-1).decimals >= manyDecimals && (s.at(i+1).decimals >= manyDecimals || s.endsClause(i+1))
	isPreposition := h.small && t.gap != glued && strings.Contains("свзпо", t.text) && !amidDegrees
	return h, !isPreposition && t.text != "c" // a Latin C stands for С only in "c. ш."
}
