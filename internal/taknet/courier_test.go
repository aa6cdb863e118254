package taknet_test

import (
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/internal/taknet"
	"takbridge/takclient/taktest"
)

func TestADeviceSettlesOnlyWhatItHasRead(t *testing.T) {
	t.Parallel()
	link, peer := newDevice(t, "HERON"), newDevice(t, "OTTER")
	r := run(t, taknet.Config{Devices: []string{link.Addr()}, Listen: "off"})
	r.waitUp()
	settlesOnlyWhatIsRead(t, r, link, "device "+link.Addr())
	settlesOnlyWhatIsRead(t, r, peer, "peer "+peer.Addr())
}

func settlesOnlyWhatIsRead(t *testing.T, r *rig, device *taktest.Device, route string) {
	truck := cot.Marker{UID: "truck", Type: "a-h-G", Point: cot.At(48.5671, 39.879)}.Event(time.Now())

	device.SetFault(taktest.Mute)
	settled := r.send(route, "", truck)
	device.SetFault(taktest.Reset)
	if <-settled == nil {
		t.Fatal("an event that was reset unread is settled as safe")
	}
	if r.Send(r.ctx, route, "", truck, nil) == nil {
		t.Error("an event counts as written to a device that has just lost one")
	}

	device.SetFault(taktest.Healthy)
	must(t, <-r.send(route, "", truck))
	wait(t, &device.Record, withUID("truck"))
}
