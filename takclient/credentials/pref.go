package credentials

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"takbridge/internal/textfile"
)

// preferences are the entries of a .pref file by key, whatever section each stands in.
type preferences map[string]string

func parsePreferences(data []byte) (preferences, error) {
	if declaresLatin1(data) && !utf8.Valid(data) {
		data, _ = charmap.Windows1252.NewDecoder().Bytes(data) // takes every byte
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	var document struct {
		Entries []struct {
			Key   string `xml:"key,attr"`
			Value string `xml:",chardata"`
		} `xml:"preference>entry"`
	}
	if err := decodeXML(text, &document); err != nil {
		return nil, err
	}
	prefs := preferences{}
	for _, e := range document.Entries {
		prefs[strings.TrimSpace(e.Key)] = e.Value
	}
	return prefs, nil
}

func declaresLatin1(data []byte) bool {
	declaration, _, _ := bytes.Cut(data[:min(len(data), 100)], []byte("?>"))
	declaration = bytes.ToLower(declaration)
	return slices.ContainsFunc([]string{"iso-8859-1", "latin1", "windows-1252", "cp1252"}, func(name string) bool {
		return bytes.Contains(declaration, []byte(name))
	})
}

// decodeXML reads text that is UTF-8 by now, whatever it declares.
func decodeXML(text string, into any) error {
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	err := decoder.Decode(into)
	if errors.Is(err, io.EOF) {
		return errors.New("it holds no XML")
	}
	return err
}

// streams returns the numbers of the connections, in order. It does not rely on the
// "count" entry, which people forget to raise.
func (p preferences) streams() []string {
	var numbers []string
	for key := range p {
		if number, ok := strings.CutPrefix(key, "connectString"); ok && p.text(key) != "" {
			numbers = append(numbers, number)
		}
	}
	slices.SortFunc(numbers, func(a, b string) int {
		if len(a) != len(b) {
			return len(a) - len(b)
		}
		return strings.Compare(a, b)
	})
	return numbers
}

func (p preferences) text(key string) string { return strings.TrimSpace(p[key]) }

// keyFor returns the key of a stream's own setting if it has one, else of the general one.
func (p preferences) keyFor(key, stream string) string {
	if p.text(key+stream) != "" {
		return key + stream
	}
	return key
}

func (p preferences) isOn(key, stream string) bool {
	return strings.EqualFold(p.text(p.keyFor(key, stream)), "true")
}

// serverURL turns ATAK's host:port:protocol into a URL.
func serverURL(connect string) (string, error) {
	parts := strings.Split(connect, ":")
	if len(parts) >= 3 {
		host := strings.Trim(strings.Join(parts[:len(parts)-2], ":"), "[] ")
		port := strings.TrimSpace(parts[len(parts)-2])
		protocol := strings.ToLower(strings.TrimSpace(parts[len(parts)-1]))
		scheme := map[string]string{"ssl": "tls", "tls": "tls", "tcp": "tcp", "udp": "udp"}[protocol]
		if scheme != "" && validHost(host) && validPort(port) {
			return scheme + "://" + net.JoinHostPort(host, port), nil
		}
	}
	return "", &Error{
		Cause: fmt.Sprintf("The package gives its server as %q, not as host:port:ssl or host:port:tcp.", connect),
		Mend:  "Ask the server's administrator for a package with a TLS or TCP connection.",
	}
}

func validHost(host string) bool {
	const nameCharacters = "abcdefghijklmnopqrstuvwxyz0123456789.-_"
	return net.ParseIP(host) != nil || host != "" && strings.Trim(strings.ToLower(host), nameCharacters) == ""
}

func validPort(port string) bool {
	n, err := strconv.ParseUint(port, 10, 16)
	return err == nil && n > 0
}
