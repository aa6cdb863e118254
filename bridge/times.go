package bridge

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

func sayClock(t time.Time) string { return t.UTC().Format("15:04") + " UTC" }

// sayDuration gives the two largest units.
func sayDuration(d time.Duration) string {
	const day = 24 * time.Hour
	var parts []string
	for _, unit := range []struct {
		size time.Duration
		name string
	}{{day, "d"}, {time.Hour, "h"}, {time.Minute, "min"}, {time.Second, "s"}} {
		if n := d / unit.size; n > 0 && len(parts) < 2 {
			parts, d = append(parts, fmt.Sprint(int64(n), " ", unit.name)), d%unit.size
		}
	}
	return cmp.Or(strings.Join(parts, " "), "0 s")
}

func sayAge(d time.Duration) string {
	if d > time.Minute {
		d = d.Truncate(time.Minute)
	}
	return sayDuration(d)
}

// earliest returns the earlier time, taking zero for never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// reached says whether a deadline has come, taking zero for never.
func reached(deadline, now time.Time) bool { return !deadline.IsZero() && !deadline.After(now) }
