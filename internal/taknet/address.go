package taknet

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
)

// splitAddress reads "host", "host:port" or an IPv6 address, and returns one spelling of the host.
func splitAddress(address string, defaultPort int) (host string, port uint16, err error) {
	address = strings.TrimSpace(address)
	host, portText, err := net.SplitHostPort(address)
	if err != nil {
		host, portText = strings.TrimSuffix(strings.TrimPrefix(address, "["), "]"), strconv.Itoa(defaultPort)
	}
	number, err := strconv.ParseUint(portText, 10, 16)
	if err == nil && number != 0 {
		if ip, err := netip.ParseAddr(host); err == nil && isUnicast(ip) {
			return ip.Unmap().String(), uint16(number), nil
		}
		if isHostName(host) {
			return strings.ToLower(host), uint16(number), nil
		}
	}
	return "", 0, fmt.Errorf("%.80q is not one machine's address: write its IP address or name, and perhaps a port, as in 192.168.1.20:4242", address)
}

func joinAddress(host string, port uint16) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

func isUnicast(ip netip.Addr) bool {
	return ip.IsGlobalUnicast() || ip.IsLoopback() || ip.IsLinkLocalUnicast()
}

// isHostName is false for a mistyped IP address, which a resolver might read as another one.
func isHostName(host string) bool {
	const digits, others = "0123456789.", "abcdefghijklmnopqrstuvwxyz-_"
	return len(host) <= 253 && strings.Trim(host, digits) != "" && strings.Trim(strings.ToLower(host), digits+others) == ""
}

// subnets returns each address with the length of its subnet. A failure to list them gives none.
func subnets(addresses []net.Addr, _ error) []netip.Prefix {
	var found []netip.Prefix
	for _, address := range addresses {
		if prefix, err := netip.ParsePrefix(address.String()); err == nil {
			found = append(found, prefix)
		}
	}
	return found
}

func isThisMachine(ip netip.Addr) bool {
	return ip.IsLoopback() || slices.ContainsFunc(subnets(net.InterfaceAddrs()), func(own netip.Prefix) bool { return own.Addr() == ip })
}

// sourceFor returns this machine's address on the way to ip. It sends nothing.
func sourceFor(ip netip.Addr) (netip.Addr, bool) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, takPort)))
	if err != nil {
		return netip.Addr{}, false
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap(), true
}

func inContainer() bool {
	return slices.ContainsFunc([]string{"/.dockerenv", "/run/.containerenv"}, func(marker string) bool {
		_, err := os.Stat(marker)
		return err == nil
	})
}

// containerRanges are where Docker and Podman put their own networks, unless told otherwise.
var containerRanges = []netip.Prefix{netip.MustParsePrefix("172.16.0.0/12"), netip.MustParsePrefix("10.88.0.0/15")}

// containerSubnet returns the subnet of ip if it looks like this container's own address behind NAT.
func containerSubnet(ip netip.Addr) (netip.Prefix, bool) {
	if within(containerRanges, ip) && inContainer() {
		for _, own := range subnets(net.InterfaceAddrs()) {
			if own.Addr() == ip {
				return own, true
			}
		}
	}
	return netip.Prefix{}, false
}

func within(prefixes []netip.Prefix, ip netip.Addr) bool {
	return slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Contains(ip.WithZone("")) })
}
