package cot

import (
	"bytes"
	"math"
	"strconv"
	"strings"
	"time"
)

const lastMilli = 253402300799999 // the end of the year 9999

var (
	timeAttrs     = [...]string{"time", "start", "stale"}
	optionalAttrs = [...]string{"access", "qos", "opex", "caveat", "releasableTo"}
)

// field returns the field that holds a text attribute of <event>, or nil.
func (e *Event) field(attr string) *string {
	switch attr {
	case "version":
		return &e.Version
	case "uid":
		return &e.UID
	case "type":
		return &e.Type
	case "how":
		return &e.How
	case "access":
		return &e.Access
	case "qos":
		return &e.QoS
	case "opex":
		return &e.Opex
	case "caveat":
		return &e.Caveat
	case "releasableTo":
		return &e.ReleasableTo
	}
	return nil
}

// timeField returns the field that holds a time attribute of <event>, or nil.
func (e *Event) timeField(attr string) *time.Time {
	switch attr {
	case "time":
		return &e.Time
	case "start":
		return &e.Start
	case "stale":
		return &e.Stale
	}
	return nil
}

// parseNumber reads a finite decimal number. Anything else is NaN.
func parseNumber(s string) float64 {
	v, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	if err != nil || math.IsInf(v, 0) || strings.ContainsAny(s, "xX_") {
		return math.NaN()
	}
	return v
}

// appendNumber writes v as an xs:decimal: with a point, and never with an exponent.
func appendNumber(b []byte, v float64) []byte {
	const longest = 24 // libxml2 takes no more digits
	if v == 0 {
		return append(b, "0.0"...)
	}
	start := len(b)
	b = strconv.AppendFloat(b, v, 'f', -1, 64)
	if len(b)-start > longest && math.Abs(v) < 1 {
		b = strconv.AppendFloat(b[:start], v, 'f', longest-len("-0."), 64)
	}
	if bytes.IndexByte(b[start:], '.') < 0 && !math.IsNaN(v) && !math.IsInf(v, 0) {
		b = append(b, ".0"...)
	}
	return b
}

// parseTime reads an xs:dateTime. One without a zone is in UTC, as all of CoT is.
func parseTime(s string) (time.Time, bool) {
	if s = strings.TrimSpace(s); s == "" {
		return time.Time{}, false
	}
	for _, layout := range [...]string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, s); err == nil {
			return t.UTC().Truncate(time.Microsecond), true
		}
	}
	return time.Time{}, false
}

// appendTime writes t in UTC with three decimals, or six if it has them.
func appendTime(b []byte, t time.Time) []byte {
	b = t.UTC().AppendFormat(b, time.RFC3339) // the one layout that is not interpreted on each call
	b[len(b)-1] = '.'
	micros := t.Nanosecond() / 1000
	b = appendThreeDigits(b, micros/1000)
	if micros%1000 != 0 {
		b = appendThreeDigits(b, micros%1000)
	}
	return append(b, 'Z')
}

func appendThreeDigits(b []byte, n int) []byte {
	return append(b, byte('0'+n/100), byte('0'+n/10%10), byte('0'+n%10))
}

// formatTime returns t for an attribute of a detail, or "" if it is zero.
func formatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return string(appendTime(make([]byte, 0, 32), wireTime(t)))
}
