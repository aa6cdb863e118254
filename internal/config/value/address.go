package value

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// Host reads an IP address or a host name, with no port.
func Host(s string) (string, error) {
	if addr, err := netip.ParseAddr(strings.Trim(s, "[]")); err == nil {
		return addr.String(), nil
	}
	name := strings.ToLower(s)
	labels := strings.Split(strings.TrimSuffix(name, "."), ".")
	ok := strings.Trim(labels[len(labels)-1], "0123456789") != "" // or else it is a mistyped IP address
	for _, label := range labels {
		ok = ok && label != "" && strings.Trim(label, "abcdefghijklmnopqrstuvwxyz0123456789-_") == ""
	}
	if !ok {
		return "", fmt.Errorf("%s is neither an IP address nor a host name; write it like 192.168.1.20 or tak.example.org", Quote(s))
	}
	return name, nil
}

// HostPort reads a host with an optional port, and returns host:port.
// With a defaultPort of 0 the port must be given.
func HostPort(s string, defaultPort int) (string, error) {
	host, port, err := net.SplitHostPort(s)
	if err != nil {
		host, port = s, ""
	}
	if strings.Contains(s, "://") {
		return "", fmt.Errorf("%s is a URL; give only the host and the port", Quote(s))
	}
	if host, err = Host(host); err != nil {
		return "", err
	}
	n := defaultPort
	if port != "" {
		if n, err = Int(1, 65535)(port); err != nil {
			return "", fmt.Errorf("the port %w", err)
		}
	}
	if n == 0 {
		return "", fmt.Errorf("%s has no port; add it after a colon", Quote(s))
	}
	return net.JoinHostPort(host, strconv.Itoa(n)), nil
}

// Prefix reads an IP address or a range in CIDR form.
func Prefix(s string) (netip.Prefix, error) {
	if addr, err := netip.ParseAddr(s); err == nil {
		addr = addr.Unmap()
		return netip.PrefixFrom(addr, addr.BitLen()), nil
	}
	prefix, err := netip.ParsePrefix(s)
	if err != nil {
		return prefix, fmt.Errorf("%s is neither an IP address nor a range; write it like 192.168.1.20 or 192.168.1.0/24", Quote(s))
	}
	return prefix.Masked(), nil
}

// WebURL reads an http or https URL. Its errors never show it, as URLs often hold keys.
func WebURL(s string) (*url.URL, error) {
	u, err := url.Parse(s)
	if err != nil || strings.ContainsAny(s, " \t") {
		return nil, errors.New("the URL cannot be read; check its port, and write a space as %20 and a percent sign as %25")
	}
	if u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("the URL must start with http:// or https://")
	}
	if _, err := HostPort(u.Host, 80); err != nil {
		return nil, errors.New("the URL has no valid host and port; write them like https://example.org:8443")
	}
	return u, nil
}
