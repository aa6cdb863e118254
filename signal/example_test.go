package signal_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"takbridge/signal"
	"takbridge/signal/signaltest"
)

// This receives a message and answers it. A stand-in plays the API.
func Example() {
	api, err := signaltest.Start(signaltest.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer api.Close()
	ctx, account := context.Background(), signaltest.Owner.Number

	client, err := signal.NewClient(api.URL())
	if err != nil {
		log.Fatal(err)
	}
	socket, err := client.Subscribe(ctx, account, time.Minute)
	if err != nil {
		log.Fatal(err)
	}
	defer socket.Close()
	api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "anyone there?"})

	data, err := socket.Next()
	if err != nil {
		log.Fatal(err)
	}
	frame, err := signal.ParseFrame(data)
	if err != nil || frame.Message == nil {
		log.Fatal("no message: ", err)
	}
	fmt.Printf("%s: %s\n", frame.FromName, frame.Message.Text)

	quote := signal.Ref{Author: frame.From.UUID, Timestamp: frame.Message.Timestamp}
	if _, err := client.Send(ctx, account, signal.Outgoing{To: frame.From.UUID, Text: "yes", Quote: quote}); err != nil {
		log.Fatal(err)
	}
	fmt.Println("answer:", api.Sent()[0].Text)
	// Output:
	// Ann Alder: anyone there?
	// answer: yes
}

func ExampleGroupRecipient() {
	fmt.Println(signal.GroupRecipient("q83vEjRWeJC+/wARIjNEVWZ3iJmqu8zd7v8AESIzRFU="))
	// Output: group.cTgzdkVqUldlSkMrL3dBUklqTkVWV1ozaUptcXU4emQ3djhBRVNJelJGVT0= true
}
