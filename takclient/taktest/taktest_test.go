package taktest_test

import (
	"context"
	"fmt"
	"log"
	"slices"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/takclient/taktest"
)

func ExampleDevice() {
	heron, err := taktest.NewDevice(taktest.DeviceOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer heron.Close()
	otter, err := taktest.NewDevice(taktest.DeviceOptions{Identity: cot.Identity{Callsign: "OTTER"}})
	if err != nil {
		log.Fatal(err)
	}
	defer otter.Close()

	ctx := context.Background()
	presence, _ := otter.Presence().XML()
	_ = otter.SendRaw(ctx, "udp", heron.Addr(), presence)
	contact, _ := heron.WaitContact(ctx, "OTTER")
	_, _ = heron.SendDirect(ctx, contact, "Is the road open?")

	got, _ := otter.Wait(ctx, taktest.OfType("b-t-f"))
	chat, _ := got.Chat()
	fmt.Println(chat.From.Callsign+":", chat.Text)
	// Output: HERON: Is the road open?
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestDeviceHasATAKsTraps(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	d, err := taktest.NewDevice(taktest.DeviceOptions{})
	must(t, err)
	defer d.Close()
	marker, err := cot.Marker{UID: "m", Type: "a-f-G", Point: cot.At(1, 2)}.Event(time.Now()).XML()
	must(t, err)

	d.SetFault(taktest.Mute)
	must(t, d.SendRaw(ctx, "tcp", d.Addr(), slices.Concat(marker, marker)))
	must(t, d.Send(ctx, d.Addr(), d.Presence()))
	if got := d.Events(nil); len(got) != 0 {
		t.Errorf("a mute device took %d events", len(got))
	}
	d.SetFault(taktest.Healthy)
	_, err = d.Wait(ctx, taktest.IsPresence)
	must(t, err)
	if got := d.Events(taktest.IsMarker); len(got) != 0 {
		t.Error("two events on one connection were not lost")
	}
	if got := d.Contacts(); len(got) != 0 {
		t.Errorf("presence by TCP made contacts: %v", got)
	}

	d.Clear()
	must(t, d.SendRaw(ctx, "tcp", d.Addr(), marker))
	if got, err := d.WaitN(ctx, 1, nil); err != nil || len(got) != 1 || got[0].UID != "m" {
		t.Errorf("after Clear the record holds %v, %v", got, err)
	}
}
