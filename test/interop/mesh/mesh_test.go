//go:build interop && linux

package mesh_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/internal/status"
	"takbridge/internal/taknet"
	"takbridge/takclient/taktest"
	"takbridge/test/peers"
)

const (
	awareness = "239.2.3.1:6969"
	allChat   = "224.10.10.1:17012"
)

func marker() *cot.Event {
	return cot.Marker{UID: "m", Type: "a-h-G", Point: cot.At(48.5, 39.8)}.Event(time.Now())
}

func (p *phone) startATAK() (atak *taktest.Device) {
	p.do(func() (err error) {
		atak, err = taktest.NewDevice(taktest.DeviceOptions{Address: phoneIP + ":4242"})
		return err
	})
	return atak
}

func TestTheMeshCarriesBothWaysAndKeepsDirectChatOffIt(t *testing.T) {
	samples := filepath.Join(peers.Shared(t), "samples", "tak")
	isolated(t, func(t *testing.T, p *phone) {
		sample := func(name string) []byte {
			data, err := os.ReadFile(filepath.Join(samples, name))
			must(t, err)
			return data
		}
		atak, markers, chat := p.startATAK(), p.join("tak0", awareness), p.join("tak0", allChat)
		b := run(t, taknet.Config{Multicast: "true"})
		_, endpoint, _ := markers.wait(cot.NewPresence(own, "", time.Now()).Type).Presence()
		if endpoint != bridgeIP+":4242:tcp" {
			t.Errorf("the bridge announced the endpoint %q", endpoint)
		}

		const peer = "peer " + phoneIP + ":4242"
		markers.send(sample("mesh-control-only.bin"))
		markers.send(sample("mesh-presence.bin"))
		b.waitHeard("a-f-G-U-C by " + peer)
		chat.send(sample("mesh-chat-all.bin"))
		b.waitHeard("a-f-G-U-C by "+peer, "b-t-f by "+peer)

		secret := taktest.DirectChat(own, atak.Identity(), "secret").Event(time.Now())
		if b.Send(t.Context(), "mesh", "", secret, nil) == nil {
			t.Error("a direct message was multicast")
		}
		must(t, b.Send(t.Context(), peer, "", secret, nil))
		_, err := atak.Wait(t.Context(), taktest.OfType("b-t-f"))
		must(t, err)

		must(t, b.Send(t.Context(), "mesh", "", taktest.AllChat(own, "to all").Event(time.Now()), nil))
		must(t, b.Send(t.Context(), "mesh", "", marker(), nil))
		markers.wait("a-h-G")
		if said, _ := chat.wait("b-t-f").Chat(); said.Text != "to all" || len(chat.seen) != 1 || slices.Contains(markers.seen, "b-t-f") {
			t.Errorf("the chat group got %q, saying %q, and the other %q", chat.seen, said.Text, markers.seen)
		}

		p.do(func() error {
			_, err := atak.SendDirect(t.Context(), taktest.Contact{Identity: own, Address: bridgeIP + ":4242"}, "reply")
			return err
		})
		b.waitHeard("a-f-G-U-C by "+peer, "b-t-f by "+peer, "b-t-f by "+peer) // and none of its own
	})
}

func TestTheMeshKeepsToItsInterfaceAndFollowsIt(t *testing.T) {
	isolated(t, func(t *testing.T, p *phone) {
		b := run(t, taknet.Config{Multicast: "tak1"})
		b.waitUntil("it names the interfaces there are", func(l status.Link, _ status.Listener) bool {
			return l.Problem != nil && strings.Contains(l.Problem.Mend, "tak0")
		})
		for range 2 {
			p.plug("tak1", "198.51.100.1", "198.51.100.21")
			markers := p.join("tak1", awareness)
			b.waitState(status.LinkUp)
			must(t, b.Send(t.Context(), "mesh", "", marker(), nil))
			markers.wait("a-h-G")
			if found := taknet.Check(t.Context(), taknet.Config{Multicast: "true"})[0]; !strings.Contains(fmt.Sprint(found.Warnings), "one of several") {
				t.Errorf("with two interfaces Check found %+v", found)
			}
			must(t, ip("link del tak1"))
			b.waitState(status.LinkDown)
		}

		data, err := marker().XML()
		must(t, err)
		p.do(func() error { return sendDatagram(bridgeIP+":4242", data) })
		b.waitUntil("the other subnet is refused", func(_ status.Link, l status.Listener) bool {
			return strings.Contains(fmt.Sprint(l.Warnings), phoneIP+" was refused")
		})
		b.waitHeard()
	})
}

func sendDatagram(address string, data []byte) error {
	conn, err := net.Dial("udp", address)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.Write(data)
	return err
}

func TestTheDefaultPortFollowsTheDevicesThatAreAdded(t *testing.T) {
	isolated(t, func(t *testing.T, p *phone) {
		atak, b := p.startATAK(), run(t, taknet.Config{})
		repliesGoTo := func(want string) {
			t.Helper()
			b.waitUntil("replies go to "+want, func(_ status.Link, l status.Listener) bool {
				contacts := atak.Contacts()
				return len(contacts) == 1 && contacts[0].Address == want && strings.HasSuffix(want, fmt.Sprint(":", l.Port))
			})
		}
		_, err := b.AddDevice(t.Context(), phoneIP)
		must(t, err)
		repliesGoTo(bridgeIP + ":4242")

		for _, local := range []string{"localhost", bridgeIP} {
			finding, err := b.AddDevice(t.Context(), local)
			if must(t, err); finding.Problem == nil {
				t.Errorf("the bridge took its own port for a device on %s", local)
			}
			repliesGoTo(bridgeIP + ":4243")
			must(t, b.Remove(finding.Subject))
			repliesGoTo(bridgeIP + ":4242")
		}
		must(t, b.Remove(b.Links()[0]))
		b.waitUntil("the port is closed", func(_ status.Link, l status.Listener) bool { return !l.Listening })
	})
}

func TestCheckSeesWhereRepliesCannotArrive(t *testing.T) {
	isolated(t, func(t *testing.T, p *phone) {
		p.startATAK()
		p.plug("eth0", "172.18.0.2", "172.18.0.1")
		must(t, syscall.Mount("tmpfs", "/run", "tmpfs", 0, "")) // in this test's own mounts
		must(t, os.WriteFile("/run/.containerenv", nil, 0o600))
		for want, cfg := range map[string]taknet.Config{
			"container's own address": {Advertise: "172.18.0.2:4242"},
			"a loopback address":      {Advertise: "localhost:4242"},
			"listens on 127.0.0.1":    {Listen: "127.0.0.1:4242"},
			"TAK_LISTEN is off":       {Listen: "off"},
			"Docker's NAT":            {Multicast: "eth0"},
			"[]":                      {Advertise: bridgeIP + ":4242"},
		} {
			if cfg.Multicast == "" {
				cfg.Devices = []string{phoneIP}
			}
			if found := taknet.Check(t.Context(), cfg)[0]; found.Problem != nil || !strings.Contains(fmt.Sprint(found.Warnings), want) {
				t.Errorf("Check found %+v, want a warning with %q", found, want)
			}
		}
	})
}

func TestALinkThatGoesDarkLosesNothingOnAServerThatNeverPongs(t *testing.T) {
	isolated(t, func(t *testing.T, p *phone) {
		var server *taktest.Server
		p.do(func() (err error) {
			server, err = taktest.NewServer(taktest.ServerOptions{Address: phoneIP + ":8087", OneWay: true})
			return err
		})
		b := run(t, taknet.Config{Servers: []taknet.Server{{URL: server.URL()}}})
		b.waitState(status.LinkUp)

		must(t, ip("neigh replace "+phoneIP+" dev tak0 lladdr 02:00:00:00:00:01 nud permanent")) // nobody's
		settled := make(chan error, 1)
		must(t, b.Send(t.Context(), server.URL(), "", marker(), func(err error) { settled <- err }))
		found := taknet.Check(t.Context(), taknet.Config{Devices: []string{phoneIP}, Listen: "off"})[0]
		if found.Problem == nil || !strings.Contains(found.Problem.Cause, "timed out") {
			t.Errorf("Check found %+v", found)
		}
		if <-settled == nil {
			t.Error("an event that never arrived was settled as safe")
		}
	})
}
