package credentials

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

// maxServers bounds the password hashing that one package can ask for.
const maxServers = 16

// A Package is a connection data package: servers with their certificates.
type Package struct {
	Servers []Server // at least one
}

// A Server is one connection in a [Package].
type Server struct {
	URL         string // tls://host:port, tcp://host:port or udp://host:port
	Description string
	Credentials *Credentials // nil if the connection is not TLS or came without certificates
	// NeedsEnrollment is set if the package expects a client certificate to be fetched
	// with [Enroll]. Credentials then hold the CAs that vouch for the server.
	NeedsEnrollment bool
	NeedsLogin      bool // the server wants a user name and a password
}

// ReadPackage reads a connection package in ATAK's or iTAK's layout, also from inside other
// archives. password is tried on certificates that the package's own passwords do not open.
// Its errors are of type [*Error].
//
// It takes up to 64 MiB, 2,000 files, three levels of archives and 16 servers. It unpacks
// only preferences and certificates, of up to 1 MiB each, and archives: 16 MiB in all.
func ReadPackage(zip []byte, password string) (*Package, error) {
	files, err := unpack(zip)
	if err != nil {
		return nil, err
	}
	var p Package
	for _, pref := range files.prefs {
		prefs, err := parsePreferences(pref.data)
		if err != nil {
			return nil, &Error{Cause: fmt.Sprintf("The file %q in the package cannot be read (%v).", pref.path, err), Mend: mendPackage, Err: err}
		}
		for _, number := range prefs.streams() {
			if err := p.add(stream{files, pref.path, prefs, number, password}); err != nil {
				return nil, err
			}
		}
	}
	if len(p.Servers) == 0 {
		return nil, &Error{
			Cause: "The package names no server: it has no .pref file with a connection.",
			Mend:  "Ask for a connection package; or unpack the certificates and set TAK_SERVER, TAK_CERT and TAK_CA.",
		}
	}
	return &p, nil
}

func (p *Package) add(s stream) error {
	url, err := serverURL(s.prefs.text("connectString" + s.number))
	if err != nil {
		return err
	}
	// A bundle for both ATAK and iTAK names its server twice.
	if slices.ContainsFunc(p.Servers, func(known Server) bool { return known.URL == url }) {
		return nil
	}
	if len(p.Servers) == maxServers {
		return beyondLimit("names more than %d servers", maxServers)
	}
	server := Server{
		URL:         url,
		Description: s.prefs.text("description" + s.number),
		NeedsLogin:  s.prefs.isOn("useAuth", s.number),
	}
	if strings.HasPrefix(url, "tls:") {
		enrolls := s.prefs.isOn("enrollForCertificateWithTrust", s.number)
		if server.Credentials, err = s.credentials(enrolls); err != nil {
			return err
		}
		server.NeedsEnrollment = enrolls && server.Credentials.leaf() == nil
	}
	p.Servers = append(p.Servers, server)
	return nil
}

// A stream is one numbered connection in a .pref file.
type stream struct {
	files    *archive
	prefPath string
	prefs    preferences
	number   string
	password string // the caller's
}

func (s stream) credentials(enrolls bool) (*Credentials, error) {
	ca, err := s.file("caLocation", "caPassword")
	if err != nil {
		return nil, err
	}
	// Enrollment packages made from a template may still name a client file that they lack.
	client, err := s.file("certificateLocation", "clientPassword")
	if err != nil && !enrolls {
		return nil, err
	}
	if !ca.given() && !client.given() {
		return nil, nil
	}
	return load(client, file{}, ca)
}

func (s stream) file(locationKey, passwordKey string) (file, error) {
	location := s.prefs.text(s.prefs.keyFor(locationKey, s.number))
	if location == "" {
		return file{}, nil
	}
	found, ok := s.files.find(location, s.prefPath)
	if !ok {
		return file{}, &Error{Cause: fmt.Sprintf("The package names the certificate file %q but does not hold it.", baseName(location)), Mend: mendPackage}
	}
	own := s.prefs[s.prefs.keyFor(passwordKey, s.number)]
	return file{
		name:      fmt.Sprintf("the file %q in the package", path.Base(found.path)),
		data:      found.data,
		passwords: slices.Compact([]string{own, strings.TrimSpace(own), orDefault(s.password)}),
	}, nil
}
