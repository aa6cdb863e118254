// Package value reads the kinds of value that operators type into settings and rule files.
// Each error is a phrase with the cause and the mend, and holds no secret or whole phone number.
package value

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Clean removes what comes along when a value is copied and pasted: outer spaces and quotes,
// invisible characters and unusual spaces.
func Clean(s string) string {
	s = strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Cf, r) && r != '\u200C' && r != '\u200D': // the joiners spell words and emoji
			return -1
		case unicode.Is(unicode.Zs, r):
			return ' '
		}
		return r
	}, s))
	const quotes = `"'“”„‘’«»`
	first, n := utf8.DecodeRuneInString(s)
	last, m := utf8.DecodeLastRuneInString(s[n:])
	if strings.ContainsRune(quotes, first) && strings.ContainsRune(quotes, last) && !strings.ContainsRune(s[n:len(s)-m], first) {
		return strings.TrimSpace(s[n : len(s)-m])
	}
	return s
}

// Quote shows a value in an error, without a URL's login or query or the start of a long number.
func Quote(s string) string {
	if i := strings.LastIndexByte(s, '@'); i >= 0 {
		s = "…" + s[i:]
	}
	if i := strings.IndexByte(s, '?'); i >= 0 {
		s = s[:i] + "?…"
	}
	s = regexp.MustCompile(`\d(?:[ ()-]*\d){3,}((?:[ ()-]*\d){3})`).ReplaceAllString(s, "…$1")
	if runes := []rune(s); len(runes) > 60 {
		s = string(runes[:60]) + "…"
	}
	return strconv.Quote(s)
}

// List makes a reader of lists from a reader of entries. Commas, semicolons or line ends separate
// the entries; empty and repeated ones are dropped, and every bad one is named.
func List[T comparable](entry func(string) (T, error)) func(string) ([]T, error) {
	return func(s string) ([]T, error) {
		var list []T
		var faults []error
		for _, text := range strings.FieldsFunc(s, func(r rune) bool { return r == ',' || r == ';' || r == '\n' }) {
			if text = Clean(text); text == "" {
				continue
			}
			v, err := entry(text)
			if err != nil {
				faults = append(faults, err)
			} else if !slices.Contains(list, v) {
				list = append(list, v)
			}
		}
		return list, errors.Join(faults...)
	}
}

// Text takes any value as it is.
func Text(s string) (string, error) { return s, nil }

// OneOf makes a reader of the given words, in any letter case.
func OneOf[T ~string](choices ...T) func(string) (T, error) {
	return func(s string) (T, error) {
		var names []string
		for _, choice := range choices {
			if strings.EqualFold(s, string(choice)) {
				return choice, nil
			}
			names = append(names, string(choice))
		}
		return "", fmt.Errorf("%s is not a choice; use one of %s", Quote(s), strings.Join(names, ", "))
	}
}

// Bool reads true or false, or one of their usual synonyms.
func Bool(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%s is neither yes nor no; use true or false", Quote(s))
}

// Int makes a reader of whole numbers in a range.
func Int(lowest, highest int) func(string) (int, error) {
	return func(s string) (int, error) {
		n, err := strconv.Atoi(s)
		if err != nil || n < lowest || n > highest {
			return 0, fmt.Errorf("%s will not do; use a whole number from %d to %d", Quote(s), lowest, highest)
		}
		return n, nil
	}
}

// Float reads a finite number with a decimal point.
func Float(s string) (float64, error) {
	f, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(s), "−", "-", 1), 64)
	if err != nil || math.IsNaN(f) || math.IsInf(f, 0) {
		return 0, fmt.Errorf("%s is not a number; write it like 10 or 12.5", Quote(s))
	}
	return f, nil
}

// Duration reads 90s, 10m, 1h 30m, 7d or plain seconds: from zero to ten years.
func Duration(s string) (time.Duration, error) {
	const day = 24 * 60 * 60
	units := map[string]float64{
		"ms": 0.001, "s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1,
		"m": 60, "min": 60, "mins": 60, "minute": 60, "minutes": 60,
		"h": 3600, "hr": 3600, "hour": 3600, "hours": 3600, "d": day, "day": day, "days": day,
	}
	term := regexp.MustCompile(`^(\d+(?:\.\d+)?) *([a-z]*) *`)
	var seconds float64
	for rest := strings.ToLower(s); ; {
		m := term.FindStringSubmatch(rest)
		if m != nil && m[1] == s {
			m[2] = "s"
		}
		if m == nil || units[m[2]] == 0 {
			return 0, fmt.Errorf("%s is not a length of time; write it like 90s, 10m, 2h or 7d", Quote(s))
		}
		n, _ := strconv.ParseFloat(m[1], 64) // too many digits give +Inf, which is too long
		seconds += n * units[m[2]]
		if rest = rest[len(m[0]):]; rest == "" {
			break
		}
	}
	if seconds > 3650*day {
		return 0, fmt.Errorf("%s is too long; use at most 3650d", Quote(s))
	}
	return time.Duration(math.Round(seconds*1000)) * time.Millisecond, nil
}
