package feed

import (
	"cmp"
	"hash/maphash"
	"math"
	"slices"
	"time"
	"unsafe"

	"takbridge/cot"
)

const chatType = "b-t-f"

// IsControl reports whether events of a type steer a connection instead of telling about the
// world: pings, filters, subscriptions and the negotiation of TAK Protocol.
func IsControl(cotType string) bool {
	return slices.ContainsFunc([]string{"t-x-c", "t-x-takp", "t-b"}, func(branch string) bool {
		return cot.TypeWithin(cotType, branch)
	})
}

// completed returns e, or a copy with what a terse sender left out. The time that it fills in
// is a whole second, so that copies which come together still count as one event.
func completed(e *cot.Event, now time.Time) *cot.Event {
	if e.Version != "" && e.How != "" && !e.Time.IsZero() && !e.Start.IsZero() && !e.Stale.IsZero() {
		return e
	}
	whole := *e
	whole.Complete(now.Truncate(time.Second))
	return &whole
}

// fingerprint is the same for an event by whichever way it came. It leaves out most of the
// detail, which servers add to and protobuf reorders.
func fingerprint(seed maphash.Seed, e *cot.Event) uint64 {
	remarks := ""
	if element := e.Detail.Child("remarks"); element != nil {
		remarks = element.Text
	}
	return maphash.Comparable(seed, struct {
		uid, cotType, callsign, remarks, link string
		time, stale                           int64
		place                                 [2]int64
	}{
		e.UID, e.Type, e.Callsign(), remarks, e.Detail.Child("link").Attr("uid"),
		e.Time.UnixMilli(), e.Stale.UnixMilli(), placeOf(e.Point),
	})
}

// isEcho reports whether e is the marker shown, with nothing new but a slightly later time.
// The bridge dates a marker anew as it writes it to each link, and servers hand that copy back.
func isEcho(shown, e *cot.Event) bool {
	const soon = 10 * time.Second
	lifetime, later := shown.Stale.Sub(shown.Time), e.Time.Sub(shown.Time)
	if later < 0 || later > min(soon, lifetime/4) || e.Stale.Sub(e.Time) != lifetime ||
		e.Type != shown.Type || placeOf(e.Point) != placeOf(shown.Point) ||
		shown.Detail.Child("link").Attr("production_time") == "" {
		return false
	}
	return slices.EqualFunc(ownDetail(shown), ownDetail(e), sameElement)
}

// ownDetail returns the detail without what servers add, in an order that protobuf does not change.
func ownDetail(e *cot.Event) []cot.Element {
	detail := slices.DeleteFunc(slices.Clone(e.Detail.Children), func(el cot.Element) bool {
		return el.Name == "_flow-tags_" || el.Name == "marti"
	})
	slices.SortStableFunc(detail, func(a, b cot.Element) int { return cmp.Compare(a.Name, b.Name) })
	return detail
}

func sameElement(a, b cot.Element) bool {
	return a.Name == b.Name && a.Text == b.Text && slices.Equal(a.Attrs, b.Attrs) &&
		slices.EqualFunc(a.Children, b.Children, sameElement)
}

// placeOf rounds to a tenth of a metre, as a relay may.
func placeOf(p cot.Point) [2]int64 {
	const perDegree = 1e6
	return [2]int64{int64(math.Round(p.Lat * perDegree)), int64(math.Round(p.Lon * perDegree))}
}

func layerOf(e *cot.Event) int {
	if _, alert := e.Emergency(); alert || e.Detail.Child("archive") != nil {
		return keptLayer
	}
	if _, _, contact := e.Presence(); contact {
		return contactLayer
	}
	return passingLayer
}

func cancelsEmergency(e *cot.Event) bool {
	alert, ok := e.Emergency()
	return ok && alert.Cancel
}

// footprint estimates the memory that keeping e takes.
func footprint(e *cot.Event) int {
	const bookkeeping = 256
	size := bookkeeping + int(unsafe.Sizeof(*e)) + attrsFootprint(e.Attrs) + elementFootprint(&e.Detail)
	for _, s := range [...]string{e.Version, e.UID, e.Type, e.How, e.Access, e.QoS, e.Opex, e.Caveat, e.ReleasableTo} {
		size += len(s)
	}
	return size
}

func elementFootprint(el *cot.Element) int {
	size := len(el.Name) + len(el.Text) + len(el.Tail) + attrsFootprint(el.Attrs) + cap(el.Children)*int(unsafe.Sizeof(*el))
	for i := range el.Children {
		size += elementFootprint(&el.Children[i])
	}
	return size
}

func attrsFootprint(attrs []cot.Attr) int {
	size := cap(attrs) * int(unsafe.Sizeof(cot.Attr{}))
	for _, a := range attrs {
		size += len(a.Name) + len(a.Value)
	}
	return size
}
