package config

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"takbridge/internal/config/value"
	"takbridge/internal/linkfile"
	"takbridge/internal/taknet"
	"takbridge/takclient/credentials"
)

func (s *settings) tak(dataDir string) taknet.Config {
	c := taknet.Config{
		DevicePort: read(&s.ClientPort, value.Int(1, 65535)),
		Protobuf:   read(&s.TAKProtobuf, value.Bool),
		Multicast:  read(&s.TAKMulticast, multicast),
		Listen:     read(&s.TAKListen, listenAddress("")),
		Advertise:  read(&s.TAKAdvertise, peerAddress(0)),
		Allow:      read(&s.TAKAllow, value.List(value.Prefix)),
		ServerName: read(&s.TAKServerName, value.Host),
		Login:      taknet.Login{Username: read(&s.TAKUsername, value.Text), Password: secret(&s.TAKPassword, &s.TAKPasswordFile)},
		DataDir:    dataDir,
	}
	if s.TAKListen.isSet() && c.Listen == "" {
		c.Listen = "off"
	}
	// A bad CLIENT_PORT is one fault, not one more for each device.
	c.Devices = read(&s.ClientIP, value.List(peerAddress(cmp.Or(c.DevicePort, 1))))
	c.Servers = s.servers(dataDir)
	s.checkLogin(c.Servers)
	return c
}

// servers returns those of TAK_PACKAGE and TAK_SERVER, each once and with its credentials.
func (s *settings) servers(dataDir string) []taknet.Server {
	password := secret(&s.CertPassword, &s.CertPasswordFile)
	own := s.certificates(password)
	var servers []taknet.Server
	for _, server := range s.packagedServers(password) {
		creds := overlay(server.Credentials, own)
		switch {
		case isSaved(dataDir, server.URL): // an enrollment has supplied the rest
		case server.NeedsEnrollment && (creds == nil || creds.Certificate == nil):
			s.TAKPackage.warn(`it holds no client certificate for %s; get one with "takbridge enroll"`, server.URL)
		case server.NeedsLogin && !s.TAKUsername.isSet():
			s.TAKPackage.warn("it says that %s wants a login; set TAK_USERNAME and TAK_PASSWORD", server.URL)
		}
		servers = append(servers, taknet.Server{URL: server.URL, Credentials: creds})
	}
	for _, url := range read(&s.TAKServer, value.List(serverURL)) {
		if !slices.ContainsFunc(servers, func(known taknet.Server) bool { return strings.EqualFold(known.URL, url) }) {
			servers = append(servers, taknet.Server{URL: url, Credentials: own})
		}
	}
	for i := range servers {
		if !usesTLS(servers[i]) {
			servers[i].Credentials = nil
		}
	}
	if own != nil && !slices.ContainsFunc(servers, usesTLS) && s.TAKServer.faults == nil {
		s.TAKServer.warn("it names no tls:// server, so TAK_CERT and TAK_CA are not used")
	}
	return servers
}

func (s *settings) certificates(password string) *credentials.Credentials {
	files := credentials.Files{
		Cert: read(&s.TAKCert, fileBytes), Key: read(&s.TAKKey, fileBytes), CA: read(&s.TAKCA, fileBytes),
		Password: password,
	}
	given := slices.DeleteFunc([]*setting{&s.TAKCert, &s.TAKKey, &s.TAKCA}, func(one *setting) bool { return !one.isSet() })
	if len(given) == 0 || slices.ContainsFunc(given, func(one *setting) bool { return one.faults != nil }) {
		return nil
	}
	creds, err := credentials.Load(files)
	if err != nil {
		blamed := given[0]
		if _, caErr := credentials.Load(credentials.Files{CA: files.CA, Password: password}); s.TAKCA.isSet() && caErr != nil {
			blamed, err = &s.TAKCA, caErr
		}
		blamed.fail("%v", err)
	}
	return creds
}

func (s *settings) packagedServers(password string) []credentials.Server {
	return read(&s.TAKPackage, func(path string) ([]credentials.Server, error) {
		zip, err := fileBytes(path)
		if err != nil {
			return nil, err
		}
		p, err := credentials.ReadPackage(zip, password)
		if err != nil {
			return nil, err
		}
		return p.Servers, nil
	})
}

// overlay fills what a package lacks from the files that the operator named.
func overlay(packaged, own *credentials.Credentials) *credentials.Credentials {
	if packaged == nil || own == nil {
		return cmp.Or(packaged, own)
	}
	both := credentials.Credentials{Certificate: cmp.Or(packaged.Certificate, own.Certificate), CAs: packaged.CAs}
	if len(both.CAs) == 0 {
		both.CAs = own.CAs
	}
	return &both
}

func isSaved(dataDir, url string) bool {
	saved, _ := linkfile.Load(dataDir) // the network reports a damaged link file when it starts
	return slices.ContainsFunc(saved, func(l linkfile.Link) bool { return strings.EqualFold(l.Server, url) })
}

func usesTLS(s taknet.Server) bool { return strings.HasPrefix(s.URL, "tls://") }

func (s *settings) checkLogin(servers []taknet.Server) {
	user, password := s.TAKUsername.isSet(), s.TAKPassword.isSet() || s.TAKPasswordFile.isSet()
	plain := slices.IndexFunc(servers, func(server taknet.Server) bool { return !usesTLS(server) })
	switch {
	case user && !password:
		s.TAKPassword.fail("TAK_USERNAME needs it; set both or neither")
	case password && !user:
		s.TAKUsername.fail("TAK_PASSWORD needs it; set both or neither (for a .p12 file, use TAK_CERT_PASSWORD)")
	case !user || plain < 0:
	case slices.ContainsFunc(servers, usesTLS):
		s.TAKUsername.warn("the login goes to the tls:// servers only, not to %s", servers[plain].URL)
	default:
		s.TAKUsername.fail("a login is sent over TLS only, and %s is not encrypted; use tls:// in TAK_SERVER, or remove TAK_USERNAME and TAK_PASSWORD", servers[plain].URL)
	}
}

// serverURL reads scheme://host:port, or ATAK's host:port:protocol.
func serverURL(s string) (string, error) {
	if strings.Contains(s, "@") {
		return "", fmt.Errorf("%s holds a login; move that to TAK_USERNAME and TAK_PASSWORD", value.Quote(s))
	}
	scheme, address, ok := strings.Cut(s, "://")
	if i := strings.LastIndexByte(s, ':'); !ok && i >= 0 {
		scheme, address = s[i+1:], s[:i]
	}
	usualPort := 0
	switch scheme = strings.ToLower(scheme); scheme {
	case "tls", "ssl":
		scheme, usualPort = "tls", 8089
	case "tcp", "udp":
	case "tak":
		return "", fmt.Errorf(`%s is an enrollment link; give it to "takbridge enroll" instead`, value.Quote(s))
	default:
		return "", fmt.Errorf("%s must start with tls://, tcp:// or udp://, like tls://tak.example.org:8089", value.Quote(s))
	}
	address, err := value.HostPort(strings.TrimSuffix(address, "/"), usualPort)
	return scheme + "://" + address, err
}

// peerAddress makes a reader of the address of one machine.
func peerAddress(defaultPort int) func(string) (string, error) {
	return func(s string) (string, error) {
		address, err := value.HostPort(s, defaultPort)
		if err != nil {
			return "", err
		}
		host, _, _ := net.SplitHostPort(address)
		switch addr, _ := netip.ParseAddr(host); {
		case addr.IsUnspecified():
			return "", fmt.Errorf("%s reaches no machine; use its address on the network", value.Quote(s))
		case addr.IsMulticast():
			return "", fmt.Errorf("%s is a multicast group; set TAK_MULTICAST=true to join the mesh", value.Quote(s))
		}
		return address, nil
	}
}

func multicast(s string) (string, error) {
	on, err := value.Bool(s)
	switch {
	case on:
		return "true", nil
	case err == nil:
		return "", nil
	case strings.Trim(s, "0123456789.:") == "" || strings.Contains(s, "://"):
		return "", fmt.Errorf("%s is an address; use true, or the name of an interface such as wlan0", value.Quote(s))
	}
	return s, nil
}
