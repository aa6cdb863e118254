package parse

import (
	"math"
	"slices"
	"strings"
)

// A service reads the links of one map. Each lists where that map keeps its pin,
// best first, and then its viewport.
type service func(mapLink) find

// serviceOf returns the reader for a link, or nil if it is not to a known map.
func serviceOf(u mapLink) service {
	on := func(domain string) bool { return u.host == domain || strings.HasSuffix(u.host, "."+domain) }
	under := func(folder string) bool { return strings.HasPrefix(u.path+"/", folder+"/") }
	isMap := under("maps") || strings.HasPrefix(u.host, "maps.")

	switch brand := brandOf(u.host); {
	case on("maps.app.goo.gl"), on("goo.gl") && under("maps"), on("g.co") && under("kgs"), on("maps.apple"), on("go.2gis.com"), on("her.is"),
		brand == "yandex" && (under("maps/-") || under("navi/-")), brand == "mapy" && under("s"), brand == "waze" && strings.HasPrefix(u.path, "ul/h"):
		return refusing(ShortLink)
	case on("w3w.co"), on("what3words.com") && strings.Count(u.path, ".") == 2:
		return refusing(What3Words)
	case on("map.baidu.com"), on("amap.com"), on("map.qq.com"), on("google.cn") && isMap, on("ditu.google.com"):
		return refusing(OtherDatum) // maps of China are shifted by hundreds of metres
	case brand == "google" && (isMap || on("earth.google.com")), u.scheme == "comgooglemaps":
		return google
	case on("maps.apple.com"), u.scheme == "maps":
		return apple
	case u.host == "openstreetmap.org", u.host == "osm.org":
		return openStreetMap
	case on("osmand.net") && (under("map") || under("go") || under("go.html")):
		return osmAnd
	case on("omaps.app"), on("comaps.at"), on("ge0.me"), u.scheme == "om", u.scheme == "ge0", u.scheme == "cm":
		return organicMaps
	case brand == "bing" && isMap:
		return bing
	case brand == "waze", u.scheme == "waze":
		return waze
	case brand == "yandex" && (isMap || under("navi")):
		return yandex
	case brand == "2gis":
		return twoGIS
	case brand == "mapy":
		return mapy
	case on("share.here.com"), on("wego.here.com"), on("maps.here.com"):
		return here
	case on("plus.codes"):
		return func(u mapLink) find { return searched(unescape(strings.TrimSuffix(u.path, "/"))) }
	case on("caltopo.com"), on("sartopo.com"):
		return func(u mapLink) find { return viewport(latLon(mapLink{query: u.fragment}.param("ll"))) }
	}
	return nil
}

// brandOf returns "google" for maps.google.com, google.de and google.com.ua alike.
func brandOf(host string) string {
	labels := strings.Split(host, ".")
	n := len(labels) - 2
	if n > 0 && (labels[n] == "com" || labels[n] == "co") {
		n--
	}
	return labels[max(n, 0)]
}

func refusing(why Reason) service {
	return func(mapLink) find { return find{form: linkForm, reason: why} }
}

// lastOf returns what follows the last separator: of a route, its destination.
func lastOf(text, separator string) string {
	if at := strings.LastIndex(text, separator); at >= 0 {
		return text[at+len(separator):]
	}
	return text
}

func google(u mapLink) find {
	if _, route, ok := strings.Cut(u.path, "/dir/"); ok && route != "" {
		stops := slices.DeleteFunc(strings.Split(strings.TrimSuffix(route, "/"), "/"), func(s string) bool {
			return strings.HasPrefix(s, "@") || strings.Contains(s, "=")
		})
		if len(stops) < 2 {
			return nothing
		}
		return searched(unescape(stops[len(stops)-1]))
	}

	data := nothing
	if path := unescape(u.path); strings.Contains(path, "!3d") {
		lat, rest, _ := strings.Cut(lastOf(path, "!3d"), "!4d")
		lon, _, _ := strings.Cut(rest, "!")
		data = latLon(lat + "," + strings.TrimSuffix(lon, "/"))
	}
	_, centre, _ := strings.Cut(unescape(u.path), "@")
	centre, _, _ = strings.Cut(centre, "/")
	place := func(text string) find {
		if strings.HasPrefix(text, "@") {
			return nothing
		}
		return searched(text)
	}
	return firstOf(data, searched(u.param("destination")), searched(lastOf(u.param("daddr"), "to:")),
		searched(u.param("q")), searched(u.param("query")), place(u.segment("place")), place(u.segment("search")),
		viewport(firstOf(latLon(centre), latLon(u.param("ll")), latLon(u.param("center")), latLon(u.param("viewpoint")))))
}

func apple(u mapLink) find {
	if to := u.param("daddr") + u.param("destination"); to != "" {
		return searched(to)
	}
	at := latLon(u.param("ll"))
	if u.param("q")+u.param("address")+u.param("name") == "" { // only a name makes a pin of it
		at = viewport(at)
	}
	return firstOf(latLon(u.param("coordinate")), at, searched(u.param("q")), searched(u.param("address")),
		searched(u.param("query")), viewport(firstOf(latLon(u.param("center")), latLon(u.param("sll")))))
}

// zoomLatLon reads the "15/48.5671/39.8790" that many maps keep after the #.
func zoomLatLon(text string) find {
	text, _, _ = strings.Cut(text, "&")
	_, pair, _ := strings.Cut(text, "/")
	return latLon(strings.ReplaceAll(pair, "/", ","))
}

func openStreetMap(u mapLink) find {
	if code := u.segment("go"); code != "" {
		f := osmCode(code)
		if slices.ContainsFunc(strings.Split(u.query, "&"), func(p string) bool { return p == "m" || strings.HasPrefix(p, "m=") }) {
			return f
		}
		return viewport(f)
	}
	queried := nothing
	if u.path == "query" || u.path == "search" {
		queried = firstOf(searched(u.param("query")), latLon(u.pair("lat", "lon")))
	}
	if route := u.param("route"); strings.Contains(route, ";") {
		return latLon(lastOf(route, ";"))
	}
	return firstOf(latLon(u.pair("mlat", "mlon")), queried, searched(u.param("to")),
		viewport(firstOf(zoomLatLon(u.fragment), latLon(u.pair("lat", "lon")))))
}

func osmAnd(u mapLink) find {
	return firstOf(latLon(u.param("pin")), latLon(u.param("finish")), latLon(u.param("end")), latLon(u.pair("lat", "lon")),
		viewport(zoomLatLon(u.fragment)))
}

func organicMaps(u mapLink) find {
	const codeLength = 10 // the zoom, then the position
	first, _, _ := strings.Cut(u.path, "/")
	if isPage := strings.Trim(first, "abcdefghijklmnopqrstuvwxyz") == ""; len(first) == codeLength && !isPage {
		if lat, lon, cell, ok := interleaved(first[1:], "-_"); ok {
			return find{form: linkForm}.at((lat+cell/2)*180-90, (lon+cell/2)*360-180, cell*360)
		}
	}
	return firstOf(latLon(unescape(first)), latLon(u.param("ll")), latLon(u.param("dll")))
}

func osmCode(code string) find {
	lon, lat, cell, ok := interleaved(strings.ReplaceAll(strings.TrimRight(code, "-="), "@", "~"), "_~")
	if !ok {
		return nothing
	}
	return find{form: linkForm}.at(lat*180-90, lon*360-180, cell*360)
}

// interleaved decodes base 64 whose bits belong to two fractions by turns. The
// alphabets in use differ only in their last two digits.
func interleaved(code, lastDigits string) (first, second, cell float64, ok bool) {
	alphabet := "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789" + lastDigits
	cell = 1
	for _, c := range code {
		digit := strings.IndexRune(alphabet, c)
		if digit < 0 {
			return 0, 0, 0, false
		}
		for shift := 4; shift >= 0; shift -= 2 {
			cell /= 2
			first += float64(digit>>(shift+1)&1) * cell
			second += float64(digit>>shift&1) * cell
		}
	}
	return first, second, cell, cell <= math.Ldexp(1, -9)
}

func bing(u mapLink) find {
	point := func(text, prefix string) find {
		pair, ok := strings.CutPrefix(strings.ToLower(text), prefix)
		if !ok || strings.Contains(pair, "~") {
			return nothing
		}
		return latLon(strings.ReplaceAll(pair, "_", ","))
	}
	return firstOf(point(u.param("sp"), "point."), point(lastOf(u.param("rtp"), "~"), "pos."),
		searched(u.param("q")), searched(u.param("where1")), viewport(latLon(strings.Replace(u.param("cp"), "~", ",", 1))))
}

func waze(u mapLink) find {
	if to := u.param("to"); to != "" {
		return latLon(strings.TrimPrefix(to, "ll."))
	}
	at := firstOf(latLon(u.param("ll")), latLon(u.param("latlng")))
	if q := u.param("q"); q != "" { // a search around that point
		return firstOf(searched(q), viewport(at))
	}
	return at
}

// yandex puts longitude first, except in routes and searches.
func yandex(u mapLink) find {
	if route := u.param("rtext"); strings.Contains(route, "~") {
		return latLon(lastOf(route, "~"))
	}
	if strings.Contains(u.param("pt"), "~") {
		return find{form: linkForm, reason: Malformed} // several pins
	}
	return firstOf(lonLat(u.param("whatshere[point]")), lonLat(u.param("pt")), lonLat(u.param("poi[point]")),
		searched(u.param("text")), viewport(lonLat(u.param("ll"))))
}

// twoGIS puts longitude first.
func twoGIS(u mapLink) find {
	pin := nothing
	if u.segment("geo") != "" && u.segment("center") == "" {
		pin = lonLat(unescape(lastOf(strings.TrimSuffix(u.path, "/"), "/")))
	}
	centre, _, _ := strings.Cut(u.param("m"), "/")
	return firstOf(pin, viewport(lonLat(centre)))
}

// mapy puts longitude first, except in searches.
func mapy(u mapLink) find {
	pin := nothing
	if u.param("source") == "coor" {
		pin = lonLat(u.param("id"))
	} else if u.param("marker") == "true" {
		pin = lonLat(u.param("center"))
	}
	return firstOf(pin, searched(u.param("q")), viewport(firstOf(lonLat(u.pair("x", "y")), lonLat(u.param("center")))))
}

func here(u mapLink) find {
	return firstOf(latLon(u.segment("l")), viewport(latLon(u.param("map"))))
}
