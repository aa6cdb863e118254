package api

import (
	"fmt"
	"net/http"
	"testing"
)

type page struct {
	Events []struct {
		UID           string
		ReceivedUtcMs int64
	}
	Count          int
	NextSinceUtcMs int64
	More           bool
}

func (f *fixture) page(query string) (p page) {
	f.t.Helper()
	f.get("/v1/tak/events?" + query).want(http.StatusOK).into(&p)
	if p.Count != len(p.Events) {
		f.t.Errorf("count is %d for %d events", p.Count, len(p.Events))
	}
	return p
}

func TestEventsAreThePictureOrTheHistory(t *testing.T) {
	f := start(t, Config{})
	f.get("/v1/tak/events").want(http.StatusOK, `{"events":[],"count":0`)
	f.inject(`{"uid":"old","type":"a-f-G","lat":1,"lon":2,"timeUtcMs":1000000000000,"staleUtcMs":1000000060000}`).want(http.StatusOK)
	f.publish("a", "a-u-G")
	f.publish("a", "a-h-G")

	f.get("/v1/tak/events").want(http.StatusOK, `"count":1`, `"uid":"a","type":"a-h-G","callsign":"truck","lat":48.5,"lon":39.8`)
	f.get("/v1/tak/events?sinceUtcMs=0").want(http.StatusOK, `"count":3`, `"uid":"old"`)
	f.get("/v1/tak/events?format=ditto").want(http.StatusOK, `"count":1`, `"_id":"a"`, `"j":48.5`)

	cursor := f.page("").NextSinceUtcMs
	f.publish("b", "a-h-G")
	f.get(fmt.Sprint("/v1/tak/events?sinceUtcMs=", cursor)).want(http.StatusOK, `"count":1`, `"uid":"b"`)
}

func TestLimitHasADefaultAndACap(t *testing.T) {
	f := start(t, Config{})
	for i := range 1100 {
		f.publish(fmt.Sprint(i), "a-h-G")
	}
	for query, want := range map[string]int{"": 500, "limit=3": 3, "limit=5000": 1000, "sinceUtcMs=0": 500} {
		if p := f.page(query); p.Count != want || !p.More {
			t.Errorf("%q: count %d, more %t; want %d and more", query, p.Count, p.More, want)
		}
	}
}

func TestPollingDuringABurstMissesNothing(t *testing.T) {
	const total = 3000
	f := start(t, Config{})
	go func() {
		for i := range total {
			f.publish(fmt.Sprint(i), "a-h-G")
		}
	}()
	seen, cursor := 0, int64(0)
	eventually(t, "every event is polled", func() bool {
		for _, e := range f.page(fmt.Sprint("limit=97&sinceUtcMs=", cursor)).Events {
			if e.UID != fmt.Sprint(seen) {
				t.Fatalf("got event %s, want %d", e.UID, seen)
			}
			seen, cursor = seen+1, e.ReceivedUtcMs
		}
		return seen == total
	})
}

func TestBadParametersAreNamed(t *testing.T) {
	f := start(t, Config{})
	for query, name := range map[string]string{
		"limit=0": "limit", "limit=ten": "limit", "sinceUtcMs=-1": "sinceUtcMs", "sinceUtcMs=noon": "sinceUtcMs", "format=xml": "format",
	} {
		f.get("/v1/tak/events?"+query).want(http.StatusBadRequest, name)
	}
}
