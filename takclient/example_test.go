package takclient_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"takbridge/cot"
	"takbridge/takclient"
	"takbridge/takclient/taktest"
)

var truck = cot.Marker{UID: "truck-1", Type: "a-f-G", Label: "Truck", Point: cot.At(48.567123, 39.87897)}

func ExampleDevice() {
	phone, err := taktest.NewDevice(taktest.DeviceOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer phone.Close()

	ctx := context.Background()
	if err := takclient.Device(phone.Addr()).Send(ctx, truck.Event(time.Now())); err != nil {
		log.Fatal(err)
	}

	got, _ := phone.Wait(ctx, taktest.IsMarker)
	fmt.Println(got.Callsign(), got.Point.Lat, got.Point.Lon)
	// Output: Truck 48.567123 39.87897
}

func ExampleStream() {
	server, err := taktest.NewServer(taktest.ServerOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()

	stream, err := takclient.NewStream(takclient.StreamConfig{URL: server.URL()}, cot.Identity{UID: "base-1", Callsign: "BASE"})
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	go stream.Run(ctx)

	for stream.Send(ctx, truck.Event(time.Now()), nil) != nil {
		log.Println("not connected yet") // each try has waited 3 s
	}

	got, _ := server.Wait(ctx, taktest.IsMarker)
	fmt.Println(got.Callsign(), "from", got.Client)
	// Output: Truck from base-1
}
