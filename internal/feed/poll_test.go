package feed

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"takbridge/cot"
)

func TestPollingMissesNothingWhateverTheClockDoes(t *testing.T) {
	steps := []time.Duration{0, 0, 0, time.Millisecond, time.Second, -time.Millisecond, -time.Hour}
	for seed := range uint64(20) {
		random, f := rand.New(rand.NewPCG(seed, 0)), newFixture()
		f.window = 1000 * time.Hour
		cursor := f.Latest(1).Next
		published, polled := 0, 0
		poll := func(limit int) (more bool) {
			page := f.Since(cursor, limit)
			if len(page.Entries) > max(limit, maxSharing) {
				t.Fatalf("seed %d: %d entries for a limit of %d", seed, len(page.Entries), limit)
			}
			for _, e := range page.Entries {
				if e.Event.UID != fmt.Sprint(polled) {
					t.Fatalf("seed %d: got event %s, want %d", seed, e.Event.UID, polled)
				}
				polled, cursor = polled+1, e.Received
			}
			return page.More
		}
		for range 60 {
			f.pass(steps[random.IntN(len(steps))])
			for range random.IntN(80) {
				f.mark(cot.Marker{UID: fmt.Sprint(published)})
				published++
			}
			poll(1 + random.IntN(120))
		}
		for more := true; more; {
			more = poll(7)
		}
		if polled != published {
			t.Fatalf("seed %d: polled %d of %d", seed, polled, published)
		}
	}
}

func TestABurstInOneMillisecondKeepsToTheLimit(t *testing.T) {
	f := newFixture()
	const burst = 5000
	for i := range burst {
		f.mark(cot.Marker{UID: fmt.Sprint(i)})
	}
	var cursor time.Time
	for i := range burst {
		page := f.Since(cursor, 1)
		expect(t, "the page", page.Entries, fmt.Sprint(i))
		cursor = page.Next
	}
}

func TestInALastingFloodStampsStayNearTheClockAndPollingMissesNothing(t *testing.T) {
	f := newFixture()
	const total = 2 * maxLead
	for i := range total {
		f.pass(200 * time.Microsecond)
		f.mark(cot.Marker{UID: fmt.Sprint(i)})
	}
	if lead := f.Latest(1).Next.Sub(f.clock); lead > maxLead*time.Millisecond {
		t.Errorf("stamps are %s ahead", lead)
	}
	page := f.Since(time.Time{}, 1)
	for next := page.Entries[0].Seq; next <= total; page = f.Since(page.Next, 1) {
		if n := len(page.Entries); n == 0 || n > maxSharing || page.Entries[0].Seq != next {
			t.Fatalf("a page of %d entries does not carry on at %d", n, next)
		}
		next += uint64(len(page.Entries))
	}
}

func TestAPollerThatCameTooLateIsToldOnce(t *testing.T) {
	f := newFixture()
	cursor := f.Latest(1).Next
	f.mark(cot.Marker{UID: "gone"})
	f.pass(window + time.Second)
	page := f.Since(cursor, 10)
	if !page.Missed || f.Since(page.Next, 10).Missed {
		t.Errorf("first page = %+v, second = %+v", page, f.Since(page.Next, 10))
	}
}
