package taknet_test

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/internal/taknet"
	"takbridge/takclient"
	"takbridge/takclient/taktest"
)

func withDevices(devices ...*taktest.Device) taknet.Config {
	cfg := taknet.Config{Listen: anyPort}
	for _, d := range devices {
		cfg.Devices = append(cfg.Devices, d.Addr())
	}
	return cfg
}

func routeTo(d *taktest.Device) string { return "device " + d.Addr() }

func TestMarkersReachADeviceInOrder(t *testing.T) {
	d := newDevice(t, "HERON")
	r := run(t, withDevices(d))
	r.waitLinks(routeTo(d))
	for i := range 100 {
		must(t, <-r.send(routeTo(d), "", marker(fmt.Sprint(i))))
	}
	got, err := d.WaitN(r.ctx, 100, taktest.IsMarker)
	must(t, err)
	for i, e := range got {
		equal(t, "uid", e.UID, fmt.Sprint(i))
	}
}

func TestADevicesStateIsKnownWithoutAMarkerAndLoggedOnce(t *testing.T) {
	t.Parallel()
	d := newDevice(t, "HERON")
	d.Down()
	r := run(t, withDevices(d))
	r.waitDown("refused")
	for range 3 {
		err := r.Send(r.ctx, routeTo(d), "", marker("m"), func(error) { t.Error("settled after a failed send") })
		if err == nil || permanent(err) {
			t.Fatalf("Send to a device that is down gave %v", err)
		}
	}
	must(t, d.Up())
	r.waitUp()
	_, err := d.WaitContact(r.ctx, own.Callsign)
	must(t, err)
	equal(t, "lines about going down", r.logged("TAK link is down"), 1)
	equal(t, "lines about coming up", r.logged("TAK link is up"), 1)
	equal(t, "markers", len(d.Events(taktest.IsMarker)), 0)
}

func TestContactsComeMoveAndLeaveOnADevice(t *testing.T) {
	d := newDevice(t, "HERON")
	r := run(t, withDevices(d))
	r.Announce([]cot.Identity{own, anna})
	contact, err := d.WaitContact(r.ctx, anna.Callsign)
	must(t, err)
	_, endpoint, _ := wait(t, &d.Record, withUID(anna.UID)).Presence()
	equal(t, "endpoint", endpoint, fmt.Sprintf("tcpsrcreply:%d:srctcp", r.listener().Port))

	chat, err := d.SendDirect(r.ctx, contact, "hello")
	must(t, err)
	equal(t, "route", r.waitRoute(chat.Event(time.Now())), routeTo(d))
	equal(t, "never heard", r.link().LastHeard.IsZero(), false)

	moved := anna
	moved.Point = cot.At(47.4, 11)
	r.Announce([]cot.Identity{own, moved})
	wait(t, &d.Record, func(e *cot.Event) bool { return e.UID == anna.UID && e.Point.Lat == 47.4 })
	r.Announce([]cot.Identity{own})
	wait(t, &d.Record, deletes(anna.UID))
}

func TestADeviceLearnsOf200Contacts(t *testing.T) {
	t.Parallel()
	d := newDevice(t, "HERON")
	run(t, withDevices(d)).Announce(crowd(200))
	eventually(t, "all are known", func() bool { return len(d.Contacts()) == 200 })
}

func TestTheAdvertisedAddressIsTheEndpoint(t *testing.T) {
	d := newDevice(t, "HERON")
	cfg := withDevices(d)
	cfg.Advertise = "127.0.0.9:14242"
	run(t, cfg)
	_, endpoint, _ := wait(t, &d.Record, taktest.IsPresence).Presence()
	equal(t, "endpoint", endpoint, "127.0.0.9:14242:tcp")
}

func TestADeviceMayBeGivenByName(t *testing.T) {
	d := newDevice(t, "HERON")
	name := strings.Replace(d.Addr(), "127.0.0.1", "localhost", 1)
	r := run(t, taknet.Config{Devices: []string{strings.ToUpper(name)}, Listen: anyPort})
	r.send("device "+name, "", marker("m"))
	wait(t, &d.Record, withUID("m"))
	must(t, d.Send(r.ctx, r.waitListening(), d.Presence()))
	equal(t, "route", r.waitRoute(d.Presence()), "device "+name)
}

func TestDirectChatReachesOnlyTheDeviceThatItsRouteNames(t *testing.T) {
	heron, kite, stranger := newDevice(t, "HERON"), newDevice(t, "KITE"), newDevice(t, "STRANGER")
	r := run(t, withDevices(heron, kite))
	all := map[*taktest.Device]string{heron: routeTo(heron), kite: routeTo(kite), stranger: "peer " + stranger.Addr()}
	for d, want := range all {
		question := direct(d.Identity(), own, "who am I?")
		must(t, d.Send(r.ctx, r.waitListening(), question))
		route := r.waitRoute(question)
		equal(t, "route", route, want)
		r.send(route, own.UID, direct(own, d.Identity(), d.Identity().Callsign))
	}
	for d, route := range all {
		r.send(route, "", marker("last"))
		wait(t, &d.Record, withUID("last"))
		got := d.Events(taktest.OfType("b-t-f"))
		equal(t, "messages", len(got), 1)
		chat, _ := got[0].Chat()
		equal(t, "text", chat.Text, d.Identity().Callsign)
		_, err := d.WaitContact(r.ctx, own.Callsign)
		must(t, err)
	}
}

func TestRoutesFailClosed(t *testing.T) {
	loopback := []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
	a, b := closedPort(t), closedPort(t)
	_, portA, _ := net.SplitHostPort(a)
	for name, c := range map[string]struct {
		devices []string
		claims  []string // of one sender, in order; the last event's route counts
		want    string
	}{
		"the only device":                  {[]string{a}, []string{""}, "device " + a},
		"a device behind a forwarded port": {[]string{a}, []string{"127.0.2.15:4242:tcp"}, "device " + a},
		"another program beside a device":  {[]string{a}, []string{"127.0.0.1:5:tcp"}, "peer 127.0.0.1:5"},
		"the same, replying to the source": {[]string{a}, []string{"tcpsrcreply:5:srctcp"}, "peer 127.0.0.1:5"},
		"another device's, passed on":      {[]string{a, "127.0.0.2:" + portA}, []string{"127.0.0.2:" + portA + ":tcp"}, ""},
		"one of two, saying nothing":       {[]string{a, b}, []string{""}, ""},
		"one of two, having said before":   {[]string{a, b}, []string{b + ":tcp", ""}, "device " + b},
		"one of two, both forwarded":       {[]string{a, b}, []string{"127.0.2.15:" + portA + ":tcp"}, ""},
		"a peer saying nothing":            {nil, []string{""}, "peer 127.0.0.1:4242"},
		"a peer naming another machine":    {nil, []string{"127.0.0.7:4242:tcp"}, ""},
		"a peer talking nonsense":          {nil, []string{"::tcp:tcp"}, "peer 127.0.0.1:4242"},
	} {
		t.Run(name, func(t *testing.T) {
			r := run(t, taknet.Config{Devices: c.devices, Allow: loopback, Listen: anyPort})
			var route string
			for _, claim := range c.claims {
				e := direct(otter, own, "hello")
				if claim != "" {
					e.Detail.Set(cot.Element{Name: "__serverdestination", Attrs: []cot.Attr{{Name: "destinations", Value: claim + ":" + otter.UID}}})
				}
				must(t, takclient.Device(r.waitListening()).Send(r.ctx, e))
				route = r.waitRoute(e)
			}
			equal(t, "route", route, c.want)
		})
	}
}

func TestARouteThatLeadsNowhereAllowedIsRefusedForGood(t *testing.T) {
	d := newDevice(t, "HERON")
	r := run(t, taknet.Config{})
	for _, route := range []string{"", "mesh", routeTo(d), "peer " + d.Addr(), "peer nonsense"} {
		equal(t, route+" is refused for good", permanent(r.Send(r.ctx, route, "", marker("m"), nil)), true)
	}
}

func TestAPrivateEventIsNeverMulticast(t *testing.T) {
	r := run(t, taknet.Config{Multicast: "no-such-interface", Listen: "off"})
	r.waitDown("network interface")
	equal(t, "refused for good", permanent(r.Send(r.ctx, "mesh", "", direct(own, otter, "secret"), nil)), true)
	if err := r.Send(r.ctx, "mesh", "", marker("m"), nil); err == nil || permanent(err) {
		t.Errorf("a marker for a mesh that is down gave %v", err)
	}
}

func TestRefusedAndUnreadableInputShowsInTheStatus(t *testing.T) {
	d := newDevice(t, "HERON")
	closed := run(t, taknet.Config{Listen: anyPort})
	presence, err := d.Presence().XML()
	must(t, err)
	must(t, d.SendRaw(closed.ctx, "udp", closed.waitListening(), presence))
	eventually(t, "the refusal shows", func() bool { return mentions(closed.listener().Warnings, "127.0.0.1 was refused") })
	equal(t, "events heard", len(closed.routesOf(d.Identity().UID)), 0)

	open := run(t, withDevices(d))
	must(t, d.SendRaw(open.ctx, "tcp", open.waitListening(), []byte("encrypted")))
	eventually(t, "the bad input shows", func() bool { return mentions(open.listener().Warnings, "could not be read") })
}

func TestMarkersGoWhileTheListenersPortIsTakenAndItOpensLater(t *testing.T) {
	t.Parallel()
	d, squatter := newDevice(t, "HERON"), newDevice(t, "SQUATTER")
	r := run(t, taknet.Config{Devices: []string{d.Addr()}, Listen: squatter.Addr()})
	eventually(t, "the problem shows", func() bool { return r.listener().Problem != nil })
	equal(t, "the cause is named", strings.Contains(r.listener().Problem.Cause, "in use"), true)
	equal(t, "the device is warned of", mentions(r.link().Warnings, "Replies cannot reach"), true)
	r.send(routeTo(d), "", marker("m"))
	wait(t, &d.Record, withUID("m"))
	equal(t, "contacts that could not be answered", len(d.Contacts()), 0)

	squatter.Down()
	_, err := d.WaitContact(r.ctx, own.Callsign)
	must(t, err)
	equal(t, "lines about the port", r.logged("not listening"), 1)
	equal(t, "warnings left", len(r.link().Warnings), 0)
}

func TestTheListenerNeverTakesADevicesPlace(t *testing.T) {
	address := closedPort(t)
	r := run(t, taknet.Config{Devices: []string{address}, Listen: address})
	r.waitDown("refused")
	eventually(t, "the problem shows", func() bool { return r.listener().Problem != nil })
	equal(t, "the device is named", strings.Contains(r.listener().Problem.Cause, "device "+address), true)
}

func TestAddedDevicesAreLiveAndSaved(t *testing.T) {
	fixed, added := newDevice(t, "HERON"), newDevice(t, "KITE")
	cfg := withDevices(fixed)
	cfg.DataDir = t.TempDir()
	r := run(t, cfg)
	for range 2 {
		finding, err := r.AddDevice(r.ctx, " "+added.Addr()+"\n")
		must(t, err)
		equal(t, "problem", finding.Problem, nil)
	}
	r.waitLinks(routeTo(fixed), routeTo(added))
	_, err := added.WaitContact(r.ctx, own.Callsign)
	must(t, err)
	r.stop()

	r = run(t, cfg)
	links, _ := r.Status()
	if len(links) != 2 || !links[0].Fixed || links[1].Fixed {
		t.Fatalf("after a restart the links are %+v", links)
	}
	if r.Remove(routeTo(fixed)) == nil || r.Remove("device nobody") == nil {
		t.Error("a fixed or unknown link was removed")
	}
	must(t, r.Remove(routeTo(added)))
	r.waitLinks(routeTo(fixed))
	equal(t, "its route is gone", permanent(r.Send(r.ctx, routeTo(added), "", marker("m"), nil)), true)
	equal(t, "links after another restart", len(run(t, cfg).Links()), 1)
}

func TestDeviceAddresses(t *testing.T) {
	n, err := taknet.New(taknet.Config{Devices: []string{"Phone.local", "::1", "[::1]:4242", "[::ffff:127.0.0.1]:1", "127.0.0.1:1"}}, nil)
	must(t, err)
	if want := []string{"device phone.local:4242", "device [::1]:4242", "device 127.0.0.1:1"}; !slices.Equal(n.Links(), want) {
		t.Errorf("links are %q, want %q", n.Links(), want)
	}
	for _, bad := range []string{"", ":4242", "239.2.3.1:6969", "0.0.0.0", "192.168.1", "192.168.1.256", "host:0", "host:70000", "a b", "tcp://host:1", "<img src=x>"} {
		if _, err := taknet.New(taknet.Config{Devices: []string{bad}}, nil); err == nil {
			t.Errorf("%q was taken as a device", bad)
		}
	}
}
