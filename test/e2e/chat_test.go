package e2e

import (
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

var heronOnTAK = cot.Identity{UID: "ANDROID-heron", Callsign: "HERON", Point: cot.At(47.421083, 10.985278)}

// A takSide is how HERON reaches the bridge, and what reaches HERON.
type takSide struct {
	record *taktest.Record
	find   func(callsign string) cot.Identity
	send   func(*cot.Event)
}

func TestAConversationWithNoServer(t *testing.T) {
	t.Parallel()
	device, bystander := fieldDevice(t, heronOnTAK), fieldDevice(t, cot.Identity{UID: "ANDROID-otter", Callsign: "OTTER"})
	f := startField(t, harness.Settings{"CLIENT_IP": device.Addr() + "," + bystander.Addr()})
	var address string
	converse(f, takSide{
		record: &device.Record,
		find: func(callsign string) cot.Identity {
			contact, err := device.WaitContact(harness.Context(t), callsign)
			f.check(err)
			address = contact.Address
			return contact.Identity
		},
		send: func(e *cot.Event) { f.check(device.Send(harness.Context(t), address, e)) },
	})
	if leaked := bystander.Events((*cot.Event).Private); len(leaked) > 0 {
		t.Errorf("another device got %+v", leaked[0].Event)
	}
}

func TestAConversationThroughAServerThatEchoesEverything(t *testing.T) {
	t.Parallel()
	server := fieldServer(t, taktest.ServerOptions{Echo: true})
	f := startField(t, harness.Settings{"TAK_SERVER": server.URL()})
	converse(f, takSide{
		record: &server.Record,
		find: func(callsign string) cot.Identity {
			who, err := server.WaitClient(harness.Context(t), callsign)
			f.check(err)
			return who
		},
		send: func(e *cot.Event) { f.check(server.Send(e)) },
	})
}

func converse(f *field, tak takSide) {
	ann, ben := signaltest.Ann, signaltest.Ben
	f.text(ann, "/status")
	f.text(ben, "/callsign FOX")
	tak.find("FOX")
	annOnTAK := tak.find(ann.Name)

	direct := taktest.DirectChat(heronOnTAK, annOnTAK, "for Ann alone").Event(time.Now())
	everyone := taktest.AllChat(heronOnTAK, "radio check").Event(time.Now())
	alarm := cot.Emergency{From: heronOnTAK, Point: heronOnTAK.Point}
	for _, e := range []*cot.Event{direct, everyone, alarm.Event(time.Now())} {
		tak.send(e)
	}
	relayed := f.waitTold(ann, "HERON: for Ann alone")
	f.waitEvents(tak.record, 1, taktest.OfType("b-t-f-d"))
	f.text(ben, "loud and clear")
	f.waitTold(ann, "FOX: loud and clear")
	f.waitTold(ben, "HERON: radio check")
	f.waitTold(ben, "Sent: your message to All Chat Rooms")

	f.Stop()
	tak.record.Clear()
	f.restart()
	f.waitEvents(tak.record, 1, func(e *cot.Event) bool { return e.UID == annOnTAK.UID })
	for _, e := range []*cot.Event{direct, everyone, alarm.Event(time.Now())} {
		tak.send(e)
	}
	f.api.DeliverRead(ann, relayed.Timestamp)
	f.waitEvents(tak.record, 1, taktest.OfType("b-t-f-r"))
	f.api.Deliver(signaltest.Message{From: ann, Text: "at 48.5671 39.8790", Quotes: relayed.Timestamp})
	answer, _ := f.waitEvents(tak.record, 1, chatSaying("at 48.5671 39.8790"))[0].Chat()
	if answer.From.UID != annOnTAK.UID || answer.Room.ID != heronOnTAK.UID {
		f.t.Errorf("the answer is %+v", answer)
	}
	tak.send(cot.Receipt{Kind: cot.ReceiptDelivered, MessageID: answer.MessageID, From: heronOnTAK, To: annOnTAK}.Event(time.Now()))
	f.waitTold(ann, "Delivered to HERON")
	alarm.Cancel = true
	tak.send(alarm.Event(time.Now()))
	f.waitTold(ann, "All clear")
	f.waitTold(ben, "All clear")
	f.Stop()

	for text, want := range map[string][2]int{
		"for Ann alone": {1, 0}, "radio check": {1, 1}, "loud and clear": {1, 0}, "EMERGENCY": {1, 1}, "All clear": {1, 1}, "48.5671": {0, 0},
	} {
		if got := [2]int{f.timesTold(ann, text), f.timesTold(ben, text)}; got != want {
			f.t.Errorf("Ann and Ben got %q %v times, want %v", text, got, want)
		}
	}
	if markers := tak.record.Events(taktest.IsMarker); len(markers) > 0 {
		f.t.Errorf("a private position was plotted: %+v", markers[0].Event)
	}
}

func TestTheAPIShowsASharedPositionUntilItIsTakenBack(t *testing.T) {
	t.Parallel()
	f := startField(t, nil)
	shown := func() bool {
		_, body := f.Get("/v1/tak/events?sinceUtcMs=0")
		return strings.Contains(body, "48.5671")
	}
	f.text(signaltest.Ann, "/here 48.5671 39.8790")
	harness.Eventually(t, "the position is shown", shown)
	f.text(signaltest.Ann, "/here off")
	harness.Eventually(t, "the position is gone", func() bool { return !shown() })
}
