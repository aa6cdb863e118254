package taknet_test

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/internal/linkfile"
	"takbridge/internal/status"
	"takbridge/internal/taknet"
	"takbridge/internal/testpki"
	"takbridge/takclient/credentials"
	"takbridge/takclient/taktest"
)

var (
	ca        = testpki.NewCA("Team CA")
	serverTLS = ca.ServerConfig(ca.Server("some-other-name"))
)

func issued(by *testpki.CA, client *tls.Certificate) *credentials.Credentials {
	return &credentials.Credentials{Certificate: client, CAs: []*x509.Certificate{by.Cert}}
}

func TestEachContactHasItsOwnConnection(t *testing.T) {
	for name, opts := range map[string]taktest.ServerOptions{"XML": {}, "protobuf": {OfferProtobuf: true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newServer(t, opts)
			cfg := serverConfig(s.URL())
			cfg.Protobuf = true
			r := run(t, cfg)
			r.Announce([]cot.Identity{own, anna})
			for from, want := range map[string]string{anna.UID: anna.UID, "": own.UID, "unknown": own.UID} {
				r.send(s.URL(), from, marker("from "+from))
				equal(t, "the connection of "+from, wait(t, &s.Record, withUID("from "+from)).Client, want)
			}
			if opts.OfferProtobuf {
				_, err := s.WaitN(r.ctx, 2, taktest.OfType("t-x-takp-q"))
				must(t, err)
				r.send(s.URL(), anna.UID, marker("in protobuf"))
				wait(t, &s.Record, withUID("in protobuf"))
			} else {
				equal(t, "unprompted requests", len(s.Events(taktest.OfType("t-x-takp-q"))), 0)
			}
			question := direct(otter, anna, "hello")
			must(t, s.Send(question))
			equal(t, "route", r.waitRoute(question), s.URL())

			r.Announce([]cot.Identity{own, {UID: anna.UID, Callsign: "Medic"}})
			_, err := s.WaitClient(r.ctx, "Medic")
			must(t, err)
			r.Announce([]cot.Identity{own})
			wait(t, &s.Record, deletes(anna.UID))
			eventually(t, "one client is left", func() bool { return len(s.Clients()) == 1 })
			equal(t, "listening", r.listener().Listening, false)
		})
	}
}

func TestAllChatIsHeardOnceOn200Connections(t *testing.T) {
	t.Parallel()
	s := newServer(t, taktest.ServerOptions{})
	r := run(t, serverConfig(s.URL()))
	contacts := crowd(201)
	r.Announce(contacts)
	eventually(t, "all are connected", func() bool { return len(s.Clients()) == len(contacts) })
	broadcast := taktest.AllChat(otter, "to all").Event(time.Now())
	must(t, s.Send(broadcast))
	var behind []*cot.Event // the broadcast, on each connection
	for _, who := range contacts {
		behind = append(behind, direct(otter, who, "to one"))
		must(t, s.Send(behind[len(behind)-1]))
	}
	for _, e := range behind {
		r.waitRoute(e)
	}
	equal(t, "times heard", len(r.routesOf(broadcast.UID)), 1)
}

func TestEventsLostInADropAreSettledWithAnError(t *testing.T) {
	t.Parallel()
	s := newServer(t, taktest.ServerOptions{})
	r := run(t, serverConfig(s.URL()))
	r.waitUp()
	s.SetFault(taktest.Mute)
	settled := r.send(s.URL(), "", marker("m"))
	s.Down()
	if <-settled == nil {
		t.Error("an event that the server never read was settled as safe")
	}
	r.waitDown("refused")

	s.SetFault(taktest.Healthy)
	must(t, s.Up())
	r.send(s.URL(), "", marker("m"))
	equal(t, "its connection", wait(t, &s.Record, withUID("m")).Client, own.UID)
	equal(t, "times settled again", len(settled), 0)
}

func TestEachFailureHasItsOwnCause(t *testing.T) {
	t.Parallel()
	good, expired := ca.Client("bridge"), ca.Client("bridge", testpki.Until(time.Now().Add(-time.Minute)))
	secure := taktest.ServerOptions{TLS: serverTLS}
	guarded := taktest.ServerOptions{TLS: serverTLS, Username: "anna", Password: "s3cret<&"}
	for cause, c := range map[string]struct {
		server      taktest.ServerOptions
		scheme      string
		credentials *credentials.Credentials
		password    string
	}{
		"unknown CA":                    {secure, "tls", issued(testpki.NewCA("Other"), &good), ""},
		"requires a client certificate": {secure, "tls", issued(ca, nil), ""},
		"client certificate expired":    {secure, "tls", issued(ca, &expired), ""},
		"password is probably wrong":    {guarded, "tls", issued(ca, &good), "s3cret"},
		"or wants a login":              {taktest.ServerOptions{TLS: serverTLS, Username: "anna"}, "tls", issued(ca, &good), ""},
		"does not speak TLS":            {taktest.ServerOptions{}, "tls", issued(ca, &good), ""},
		"The port speaks TLS":           {secure, "tcp", nil, ""},
	} {
		s := newServer(t, c.server)
		cfg := taknet.Config{Servers: []taknet.Server{{URL: c.scheme + "://" + s.Addr(), Credentials: c.credentials}}}
		if c.password != "" {
			cfg.Login = taknet.Login{Username: "anna", Password: c.password}
		}
		r := run(t, cfg)
		r.waitDown(cause)
		want := *r.link().Problem
		for _, findings := range [][]status.Finding{taknet.Check(r.ctx, cfg), taknet.SendOnce(r.ctx, cfg, anna, []*cot.Event{marker("m")})} {
			if got := findings[0].Problem; got == nil || *got != want {
				t.Errorf("found %v, but the status says %v", got, want)
			}
		}
		equal(t, "the password in the log", r.logged("s3cret"), 0)
		r.stop()
	}
}

func TestALoginGoesOverTLSOnly(t *testing.T) {
	t.Parallel()
	client, login := ca.Client("bridge", testpki.Until(time.Now().Add(13*24*time.Hour))), taknet.Login{Username: "anna", Password: `s3cret<&"`}
	s := newServer(t, taktest.ServerOptions{TLS: serverTLS, Username: login.Username, Password: login.Password})
	r := run(t, taknet.Config{Servers: []taknet.Server{{URL: s.URL(), Credentials: issued(ca, &client)}}, Login: login})
	r.send(s.URL(), "", marker("m"))
	wait(t, &s.Record, withUID("m"))
	equal(t, "the expiry is warned of", mentions(r.link().Warnings, "expires on"), true)

	plain, err := net.Listen("tcp", anyPort)
	must(t, err)
	defer plain.Close()
	r = run(t, taknet.Config{Servers: []taknet.Server{{URL: "tcp://" + plain.Addr().String()}}, Login: login})
	conn, err := plain.Accept()
	must(t, err)
	defer conn.Close()
	first := make([]byte, 4096)
	n, err := conn.Read(first)
	must(t, err)
	if got := string(first[:n]); strings.Contains(got, "s3cret") || !strings.Contains(got, cot.StreamEndpoint) {
		t.Errorf("a plain connection began with %s", got)
	}
	equal(t, "the unused login is warned of", mentions(r.link().Warnings, "login is not sent"), true)
}

func TestAOneWayPortCarriesMarkersAndIsNamed(t *testing.T) {
	t.Parallel()
	s := newServer(t, taktest.ServerOptions{OneWay: true})
	r := run(t, serverConfig(s.URL()))
	r.send(s.URL(), "", marker("m"))
	wait(t, &s.Record, withUID("m"))
	finding := taknet.Check(r.ctx, serverConfig(s.URL()))[0]
	if finding.Problem != nil || !mentions(finding.Warnings, "one-way") {
		t.Errorf("Check found %+v", finding)
	}
	eventually(t, "it is logged", func() bool { return r.logged("seems to be one-way") == 1 })
}

func TestUDPServersGetEventsAndNothingElse(t *testing.T) {
	d := newDevice(t, "HERON")
	url := "udp://" + d.Addr()
	r := run(t, serverConfig(url))
	r.Announce([]cot.Identity{own, anna})
	must(t, <-r.send(url, anna.UID, marker("m")))
	equal(t, "by UDP", wait(t, &d.Record, withUID("m")).UDP, true)
	equal(t, "events", len(d.Events(nil)), 1)
}

func TestCheckLeavesTheMapAndTheRunningBridgeAlone(t *testing.T) {
	t.Parallel()
	s, d := newServer(t, taktest.ServerOptions{}), newDevice(t, "HERON")
	cfg := serverConfig(s.URL())
	cfg.Listen = anyPort
	r := run(t, cfg)
	r.waitUp()
	cfg.Listen, cfg.Devices = r.waitListening(), []string{d.Addr(), closedPort(t)}

	var got []string
	for _, finding := range taknet.Check(r.ctx, cfg) {
		got = append(got, finding.Subject+map[bool]string{true: " works", false: " fails"}[finding.Problem == nil])
	}
	equal(t, "findings", strings.Join(got, ", "), routeTo(d)+" works, device "+cfg.Devices[1]+" fails, "+s.URL()+" works, listener works")
	equal(t, "events on the device", len(d.Events(nil)), 0)
	for _, e := range s.Events(nil) {
		if e.Client == "" && (e.Type != cot.TypePing || strings.Contains(e.UID, own.UID)) {
			t.Errorf("the check sent %s as %s", e.Type, e.UID)
		}
	}
	equal(t, "no links", *taknet.Check(r.ctx, taknet.Config{})[0].Problem, status.NoLinks)
}

func TestSendOnceReachesEveryLink(t *testing.T) {
	t.Parallel()
	s, d := newServer(t, taktest.ServerOptions{}), newDevice(t, "HERON")
	cfg := serverConfig(s.URL())
	cfg.Devices = []string{d.Addr(), closedPort(t)}
	findings := taknet.SendOnce(bounded(t), cfg, anna, []*cot.Event{marker("one"), marker("two")})
	if len(findings) != 3 || findings[0].Problem != nil || findings[1].Problem == nil || findings[2].Problem != nil {
		t.Fatalf("found %+v", findings)
	}
	wait(t, &d.Record, withUID("two"))
	equal(t, "the connection", wait(t, &s.Record, withUID("two")).Client, anna.UID)
}

func TestAnAddedPackageIsLiveAndSaved(t *testing.T) {
	t.Parallel()
	s, cfg := newServer(t, taktest.ServerOptions{TLS: serverTLS}), taknet.Config{DataDir: t.TempDir()}
	r := run(t, cfg)
	if _, err := r.AddPackage(r.ctx, []byte("no zip"), ""); err == nil {
		t.Error("junk was taken as a package")
	}
	findings, err := r.AddPackage(r.ctx, ca.Package(s.Addr(), nil), "")
	if err != nil || !strings.Contains(findings[0].Problem.Mend, "enroll") || len(r.Links()) != 0 {
		t.Errorf("an enrollment package gave %+v, %v", findings, err)
	}
	stranger, client := testpki.NewCA("Other").Client("bridge"), ca.Client("bridge")
	for _, certificate := range []*tls.Certificate{&stranger, &client} { // the second replaces the first
		findings, err = r.AddPackage(r.ctx, ca.Package(s.Addr(), certificate), "")
		must(t, err)
		equal(t, "it works", findings[0].Problem == nil, certificate == &client)
	}
	r.waitLinks(s.URL())
	r.waitUp()
	r.stop()
	run(t, cfg).waitUp()
}

func TestAServerInTheSettingsUsesItsEnrolledCertificate(t *testing.T) {
	t.Parallel()
	s, client := newServer(t, taktest.ServerOptions{TLS: serverTLS}), ca.Client("bridge")
	cfg := serverConfig(s.URL())
	cfg.DataDir = t.TempDir()
	must(t, linkfile.Save(cfg.DataDir, linkfile.Link{Server: s.URL(), Credentials: issued(ca, &client)}))
	must(t, os.WriteFile(filepath.Join(cfg.DataDir, "links", "broken.json"), []byte("{"), 0o600))
	r := run(t, cfg)
	r.waitUp()
	equal(t, "links", len(r.Links()), 1)
	equal(t, "the broken file is named", mentions(r.listener().Warnings, "broken.json"), true)
}
