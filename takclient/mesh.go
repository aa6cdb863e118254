package takclient

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/ipv4"

	"takbridge/cot"
)

var (
	awarenessGroup = netip.AddrPortFrom(netip.AddrFrom4([4]byte{239, 2, 3, 1}), 6969)
	chatGroup      = netip.AddrPortFrom(netip.AddrFrom4([4]byte{224, 10, 10, 1}), 17012)
)

// A Mesh is a membership of TAK's two multicast groups on one network interface. What it sends
// does not pass a router.
type Mesh struct {
	sender *net.UDPConn
	groups []*net.UDPConn
}

// JoinMesh joins the groups on the interface that has the given IPv4 address.
func JoinMesh(local netip.Addr) (*Mesh, error) {
	via, err := interfaceWith(local)
	if err != nil {
		return nil, err
	}
	sender, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(local, 0)))
	if err != nil {
		return nil, err
	}
	m := &Mesh{sender: sender}
	options := ipv4.NewPacketConn(sender)
	// Loopback lets a TAK client on this machine hear us.
	err = errors.Join(options.SetMulticastInterface(via), options.SetMulticastLoopback(true))
	for _, group := range []netip.AddrPort{awarenessGroup, chatGroup} {
		conn, joinErr := net.ListenMulticastUDP("udp4", via, net.UDPAddrFromAddrPort(group))
		if err = errors.Join(err, joinErr); joinErr == nil {
			_ = conn.SetReadBuffer(datagramBuffer)
			m.groups = append(m.groups, conn)
		}
	}
	if err != nil {
		_ = m.Close()
		return nil, err
	}
	return m, nil
}

func interfaceWith(local netip.Addr) (*net.Interface, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	for _, candidate := range interfaces {
		addresses, _ := candidate.Addrs()
		for _, address := range addresses {
			if strings.HasPrefix(address.String(), local.String()+"/") {
				return &candidate, nil
			}
		}
	}
	return nil, fmt.Errorf("no network interface has the address %s", local)
}

// Send multicasts e: All Chat Rooms to 224.10.10.1:17012, all else to 239.2.3.1:6969. It refuses
// an event that is [cot.Event.Private]; send that to its recipient as a [Device].
func (m *Mesh) Send(e *cot.Event) error {
	if e.Private() {
		return errPrivateBroadcast
	}
	data, err := encode(e, maxDirectSize)
	if err != nil {
		return err
	}
	group := awarenessGroup
	if e.Type == "b-t-f" {
		group = chatGroup
	}
	_ = m.sender.SetWriteDeadline(time.Now().Add(writeTimeout))
	_, err = m.sender.WriteToUDPAddrPort(data, group)
	return err
}

// Serve passes others' events to r until ctx ends or the mesh is closed. It closes the mesh.
func (m *Mesh) Serve(ctx context.Context, r Receiver) {
	defer context.AfterFunc(ctx, func() { _ = m.Close() })()
	self := addrPort(m.sender.LocalAddr())
	var readers sync.WaitGroup
	for _, conn := range m.groups {
		readers.Go(func() { readDatagrams(conn, r, func(source netip.AddrPort) bool { return source == self }) })
	}
	readers.Wait()
}

// Close leaves the groups and ends Serve.
func (m *Mesh) Close() error {
	err := m.sender.Close()
	for _, conn := range m.groups {
		err = errors.Join(err, conn.Close())
	}
	return err
}
