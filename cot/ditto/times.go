package ditto

import (
	"cmp"
	"encoding/json"
	"time"

	"takbridge/cot"
)

const (
	// A number from here on is in microseconds: that is 1973, where in milliseconds it is 5138.
	leastMicros = 1e14
	// keyExact holds, as text, the times that their number alone would not give back.
	keyExact = "exactTimes"
)

func toNumber(t time.Time, micros bool) int64 {
	switch {
	case t.IsZero():
		return 0
	case micros && t.UnixMicro() >= leastMicros, t.UnixMilli() >= leastMicros:
		return t.UnixMicro()
	}
	return t.UnixMilli()
}

func fromNumber(n int64) time.Time {
	switch {
	case n == 0:
		return time.Time{}
	case n >= leastMicros:
		return time.UnixMicro(n).UTC()
	}
	return time.UnixMilli(n).UTC()
}

func timeMembers(e *cot.Event, micros bool) (members object) {
	var exact object
	add := func(key string, t time.Time, micros bool) {
		n := toNumber(t, micros)
		members.add(key, n)
		if !fromNumber(n).Equal(t.Truncate(time.Microsecond)) {
			exact.add(key, t.UTC().Format(time.RFC3339Nano))
		}
	}
	add("b", e.Time, false)
	add("n", e.Start, micros)
	add("o", e.Stale, micros)
	if exact != nil {
		members.add(keyExact, exact)
	}
	return members
}

// readTimes prefers the times that the Rust converter leaves in the detail, since where it
// does so its n is not the start.
func (d *document) readTimes(e *cot.Event, detail object) {
	e.Time = cmp.Or(parseTime(detail.get("_time")), d.time("b"), parseTime(d.get("time")), d.time("timeMillis"))
	e.Start = cmp.Or(parseTime(detail.get("_start")), d.time("n"))
	e.Stale = cmp.Or(parseTime(detail.get("_stale")), d.time("o"))
	e.Time = cmp.Or(e.Time, e.Start)
}

// time returns the zero time for a field that is absent or 0.
func (d *document) time(key string) time.Time {
	const mostMicros = 3e17 // past the year 9999
	v, ok := d.number(key)
	if !ok {
		return time.Time{}
	}
	if v < 0 || v > mostMicros {
		d.fault(key, "is not a time since 1970")
		return time.Time{}
	}
	n, err := d.get(key).(json.Number).Int64() // exact, where the float may not be
	if err != nil {
		n = int64(v)
	}
	exact, _ := d.get(keyExact).(object)
	if t := parseTime(exact.get(key)); !t.IsZero() && t.UnixMilli() == n { // else a peer has updated the number
		return t
	}
	return fromNumber(n)
}

func (d *document) inMicros(key string) bool {
	v, _ := d.number(key)
	return v >= leastMicros
}

func parseTime(value any) time.Time {
	text, _ := value.(string)
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return time.Time{}
	}
	return t.UTC().Truncate(time.Microsecond)
}
