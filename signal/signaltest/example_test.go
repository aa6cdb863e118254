package signaltest_test

import (
	"context"
	"fmt"
	"log"

	"takbridge/signal"
	"takbridge/signal/signaltest"
)

// In json-rpc mode, as with the real API, a message is lost if no client is there to take it.
// In normal mode it waits for a poll.
func Example() {
	api, err := signaltest.Start(signaltest.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer api.Close()
	api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "to nobody"})
	fmt.Println("lost:", len(api.Lost()))

	api.SetPolling(true)
	api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "for later"})
	client, err := signal.NewClient(api.URL())
	if err != nil {
		log.Fatal(err)
	}
	frames, err := client.Poll(context.Background(), signaltest.Owner.Number, 10)
	fmt.Println("polled:", len(frames), err)
	// Output:
	// lost: 1
	// polled: 1 <nil>
}
