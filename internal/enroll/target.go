package enroll

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"takbridge/internal/config/value"
	"takbridge/takclient/credentials"
)

const (
	usualEnrollPort = 8446
	usualStreamPort = 8089
)

// A Target is where to enroll, and as whom. Apart from Host, what is not known is zero.
type Target struct {
	Host                   string
	EnrollPort, StreamPort int
	Username, Password     string
}

// ParseTarget reads an enrollment link, a host, https://host:port for the enrollment service
// or tls://host:port for the stream. Its errors never show the text, which may hold a token.
func ParseTarget(text string) (Target, error) {
	text = value.Clean(text)
	scheme, rest, ok := strings.Cut(text, "://")
	if !ok {
		scheme, rest = "", text
	}
	rest = strings.TrimSuffix(rest, "/")
	switch strings.ToLower(scheme) {
	case "tak":
		return parseLink(rest)
	case "tls", "ssl":
		host, port, err := splitHost(rest)
		return Target{Host: host, StreamPort: port}, err
	case "https":
		host, port, err := splitHost(rest)
		return Target{Host: host, EnrollPort: port}, err
	case "":
		host, port, err := splitHost(rest)
		if port == usualStreamPort || strings.HasSuffix(rest, ":ssl") {
			return Target{Host: host, StreamPort: port}, err
		}
		return Target{Host: host, EnrollPort: port}, err
	}
	return Target{}, errors.New("a password is sent over TLS only; give a tak:// link, a host name or an https:// address")
}

func parseLink(link string) (Target, error) {
	action, query, _ := strings.Cut(link, "?")
	if !strings.HasSuffix(strings.TrimSuffix(action, "/"), "enroll") {
		return Target{}, errors.New("this link is not for enrollment; if it leads to a package, download that and set TAK_PACKAGE")
	}
	values, err := url.ParseQuery(strings.ReplaceAll(query, "&amp;", "&")) // as copied from a web page
	if err != nil || values.Get("host") == "" {
		return Target{}, errors.New("the link is damaged or names no host; copy all of it, and put it in single quotes")
	}
	host, port, err := splitHost(values.Get("host"))
	t := Target{Host: host, Username: values.Get("username"), Password: values.Get("token")}
	if port != usualEnrollPort { // ATAK takes a link's port for the stream's
		t.StreamPort = port
	}
	return t, err
}

// splitHost reads host, host:port or ATAK's host:port:protocol.
func splitHost(text string) (host string, port int, err error) {
	if text, ok := strings.CutSuffix(text, ":quic"); ok { // its port is no use over TCP
		host, _, err = splitHost(text)
		return host, 0, err
	}
	text = strings.TrimSuffix(text, ":ssl")
	host, digits, err := net.SplitHostPort(text)
	if err != nil {
		host = strings.Trim(text, "[]")
	} else if port, err = value.Int(1, 65535)(digits); err != nil {
		return "", 0, errors.New("the server's port is not a number from 1 to 65535")
	}
	if host, err = value.Host(host); err != nil {
		return "", 0, errors.New("the server is not given as a host name or an IP address; a user name goes after --user")
	}
	return strings.ToLower(host), port, nil
}

// DefaultTarget picks the configured server that is waiting for a certificate, or the only one.
func DefaultTarget(servers []credentials.Server) (Target, error) {
	if waiting := slices.DeleteFunc(slices.Clone(servers), hasCertificate); len(waiting) > 0 {
		servers = waiting
	}
	if len(servers) == 0 {
		return Target{}, errors.New("give an enrollment link or a host, or set TAK_PACKAGE to an enrollment package")
	}
	for _, other := range servers {
		if other.URL != servers[0].URL {
			return Target{}, fmt.Errorf("the settings name several servers; say which, like: takbridge enroll %s", servers[0].URL)
		}
	}
	return ParseTarget(servers[0].URL)
}

func hasCertificate(s credentials.Server) bool {
	return s.Credentials != nil && s.Credentials.Certificate != nil
}

func (t Target) service() string {
	return net.JoinHostPort(t.Host, strconv.Itoa(cmp.Or(t.EnrollPort, usualEnrollPort)))
}

func (t Target) stream() string {
	return "tls://" + net.JoinHostPort(t.Host, strconv.Itoa(cmp.Or(t.StreamPort, usualStreamPort)))
}
