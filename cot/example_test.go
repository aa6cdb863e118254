package cot_test

import (
	"errors"
	"fmt"
	"log"
	"strings"
	"time"

	"takbridge/cot"
)

func ExampleMarker() {
	marker := cot.Marker{UID: "truck-1", Type: "a-u-G-E-V", Label: "Fuel & water", Point: cot.At(48.567123, 39.87897)}
	event := marker.Event(time.Date(2026, 3, 14, 9, 0, 0, 0, time.UTC))
	event.Detail.Set(cot.Track{Speed: 12, Course: 90}.Element())
	text, err := event.XML()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(strings.ReplaceAll(string(text), "><", ">\n<"))
	// Output:
	// <?xml version="1.0" encoding="UTF-8"?>
	// <event version="2.0" uid="truck-1" type="a-u-G-E-V" time="2026-03-14T09:00:00.000Z" start="2026-03-14T09:00:00.000Z" stale="2026-03-14T09:01:00.000Z" how="h-g-i-g-o">
	// <point lat="48.567123" lon="39.87897" hae="9999999.0" ce="9999999.0" le="9999999.0"/>
	// <detail>
	// <contact callsign="Fuel &amp; water"/>
	// <remarks/>
	// <track speed="12.0" course="90.0"/>
	// </detail>
	// </event>
}

func ExampleStreamReader() {
	stream := cot.NewStreamReader(strings.NewReader(`
		<event uid="a" type="a-u-G"><point lat="91" lon="11"/></event>
		<event uid="b" type="a-h-G"><point lat="47" lon="11"/><detail><sensor range="50"/></detail></event>`))
	for {
		event, err := stream.Next()
		if errors.As(err, new(*cot.BadEventError)) {
			fmt.Println(err)
			continue
		} else if err != nil {
			return
		}
		fmt.Println(event.UID, cot.Affiliation(event.Type), event.Detail.Child("sensor").Attr("range"))
	}
	// Output:
	// bad event: invalid event: lat is not a number from -90 to 90
	// b h 50
}
