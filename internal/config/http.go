package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"takbridge/internal/api"
	"takbridge/internal/config/value"
)

const (
	loopback    = "127.0.0.1"
	strongToken = 16 // characters
)

func (s *settings) http(c *Config) {
	c.HTTPListen = read(&s.HTTPListen, listenAddress(loopback))
	c.Hosts = read(&s.HTTPHosts, value.List(consoleHost))
	c.TileURL = read(&s.MapTiles, tileURL)
	c.API = api.Config{
		Token:        secret(&s.HTTPToken, &s.HTTPTokenFile),
		OIDCIssuer:   read(&s.OIDCIssuer, issuerURL),
		OIDCAudience: read(&s.OIDCAudience, value.Text),
		OIDCUsers:    read(&s.OIDCUsers, value.List(value.Text)),
		Origins:      read(&s.HTTPOrigins, value.List(origin)),
		Rate:         read(&s.HTTPRate, value.Int(0, maxRate)),
		Proxies:      read(&s.HTTPProxies, value.List(value.Prefix)),
	}

	c.API.Token = strings.TrimSpace(c.API.Token) // as HTTP trims a header
	switch token := c.API.Token; {
	case strings.ContainsFunc(token, func(r rune) bool { return r < ' ' || r > '~' }):
		s.HTTPToken.fail("it holds a character that cannot go in an HTTP header; use ASCII letters, digits and punctuation")
	case token != "" && len(token) < strongToken:
		s.HTTPToken.warn("it is short enough to guess; use %d random characters or more, or leave it unset to have one made", strongToken)
	}

	switch issuer := s.OIDCIssuer.isSet(); {
	case issuer && !s.OIDCAudience.isSet():
		s.OIDCAudience.fail("OIDC_ISSUER needs it; set it to the client id, or for Firebase the project id")
	case !issuer && (s.OIDCAudience.isSet() || s.OIDCUsers.isSet()):
		s.OIDCIssuer.fail("OIDC_AUDIENCE and OIDC_USERS do nothing without it; set it to the issuer's URL")
	case issuer && len(c.API.OIDCUsers) == 0:
		s.OIDCUsers.warn("it is empty, so everyone who can sign in at OIDC_ISSUER may read and send events; list the user ids to admit")
	}
}

// listenAddress makes a reader of host:port, :port or "off", for which it returns "".
// A port alone is taken to be on defaultHost.
func listenAddress(defaultHost string) func(string) (string, error) {
	return func(s string) (string, error) {
		if on, err := value.Bool(s); err == nil && !on {
			return "", nil
		}
		if _, err := strconv.Atoi(s); err == nil {
			s = net.JoinHostPort(defaultHost, s)
		}
		host, port, err := net.SplitHostPort(s)
		if err == nil && host != "" {
			host, err = value.Host(host)
		}
		if err == nil {
			_, err = strconv.ParseUint(port, 10, 16)
		}
		if err != nil {
			return "", fmt.Errorf("%s is not an address to listen on; use host:port, :port for every interface, or off", value.Quote(s))
		}
		return net.JoinHostPort(host, port), nil
	}
}

// consoleHost reads a name, also from an address copied out of a browser.
func consoleHost(s string) (string, error) {
	if u, err := value.WebURL(s); err == nil {
		s = u.Host
	}
	if host, _, err := net.SplitHostPort(s); err == nil {
		s = host
	}
	return value.Host(s)
}

// origin returns an origin in the form that browsers send it.
func origin(s string) (string, error) {
	u, err := value.WebURL(s)
	if err != nil || u.User != nil || strings.Trim(u.Path, "/") != "" || u.RawQuery != "" {
		return "", fmt.Errorf("%s is not an origin; name each one like https://map.example.org, with no path", value.Quote(s))
	}
	usualPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), usualPort), nil
}

func issuerURL(s string) (string, error) {
	u, err := value.WebURL(s)
	if err != nil {
		return "", err
	}
	addr, _ := netip.ParseAddr(u.Hostname())
	if u.Scheme != "https" && !addr.IsLoopback() && u.Hostname() != "localhost" {
		return "", errors.New("keys fetched over plain HTTP can be forged; use https://")
	}
	return s, nil // it must match the tokens letter for letter
}

func tileURL(s string) (string, error) {
	u, err := value.WebURL(s)
	if err != nil || u.User != nil || !strings.Contains(s, "{z}") || !strings.Contains(s, "{x}") || !strings.Contains(s, "{y}") {
		return "", errors.New("write it like https://tiles.example.org/{z}/{x}/{y}.png, with one fixed host and no login")
	}
	return s, nil
}
