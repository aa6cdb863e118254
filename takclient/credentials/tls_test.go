//go:debug x509usefallbackroots=1

package credentials_test

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"takbridge/internal/testpki"
	"takbridge/takclient/credentials"
)

// publicCA is the only system root that these tests see.
var publicCA = testpki.NewCA("public root")

func TestMain(m *testing.M) {
	roots := x509.NewCertPool()
	roots.AddCert(publicCA.Cert)
	x509.SetFallbackRoots(roots)
	os.Exit(m.Run())
}

// converse connects to a server that greets whoever it accepts, and reads the greeting.
func converse(t *testing.T, server, client *tls.Config) error {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		raw, err := listener.Accept()
		if err != nil {
			return
		}
		defer raw.Close()
		conn := raw
		if server != nil {
			conn = tls.Server(raw, server)
		}
		_, _ = io.WriteString(conn, "<event/>")
		_, _ = io.Copy(io.Discard, raw) // a reset could overtake the alert
	}()
	conn, err := tls.Dial("tcp", listener.Addr().String(), client)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.Read(make([]byte, 1))
	return err
}

func trusting(cas ...*testpki.CA) *credentials.Credentials {
	c := new(credentials.Credentials)
	for _, ca := range cas {
		c.CAs = append(c.CAs, ca.Cert)
	}
	return c
}

func TestServerIsAlwaysVerified(t *testing.T) {
	ca, other := testpki.NewCA("private"), testpki.NewCA("other")
	signer, publicSigner := ca.Intermediate("signer"), publicCA.Intermediate("public signer")
	lapsed := testpki.NewCA("lapsed", testpki.Until(time.Now().Add(-time.Hour)))
	unnamed := func(c *x509.Certificate) { c.DNSNames = nil }
	domainValidated := func(c *x509.Certificate) {
		policy, _ := x509.ParseOID("2.23.140.1.2.1")
		c.Policies = []x509.OID{policy}
	}
	decoy := other.Server("tak.test")
	decoy.Certificate = append(decoy.Certificate, ca.Cert.Raw)

	for name, tt := range map[string]struct {
		shown               tls.Certificate
		client              *credentials.Credentials
		requiredName, cause string
	}{
		"private CA, wrong name":        {shown: ca.Server("elsewhere"), client: trusting(ca)},
		"private CA, no name":           {shown: ca.Server("", unnamed), client: trusting(ca)},
		"private CA, no stated usage":   {shown: ca.Server("x", func(c *x509.Certificate) { c.ExtKeyUsage = nil }), client: trusting(ca)},
		"through an intermediate":       {shown: signer.Server("x"), client: trusting(ca)},
		"only the intermediate trusted": {shown: signer.Server("x"), client: trusting(signer)},
		"required name":                 {shown: ca.Server("takserver"), client: trusting(ca), requiredName: "takserver"},
		"required name in the subject":  {shown: ca.Server("takserver", unnamed), client: trusting(ca), requiredName: "takserver"},
		"required name missing":         {shown: ca.Server("tak.test"), client: trusting(ca), requiredName: "takserver", cause: `for the name "tak.test", not "takserver"`},

		"another CA":                     {shown: other.Server("tak.test"), client: trusting(ca), cause: `unknown CA, "CN=other"`},
		"another CA of the same name":    {shown: testpki.NewCA("private").Server("tak.test"), client: trusting(ca), cause: "unknown CA"},
		"another CA, showing ours too":   {shown: decoy, client: trusting(ca), cause: "unknown CA"},
		"a public CA instead of ours":    {shown: publicCA.Server("tak.test"), client: trusting(ca), cause: "unknown CA"},
		"private CA without trust store": {shown: ca.Server("tak.test"), cause: "unknown CA"},
		"no trust store, wrong name too": {shown: ca.Server("takserver"), cause: "unknown CA"},
		"a user posing as the server":    {shown: ca.Client("mallory"), client: trusting(ca), cause: "not issued for a server"},

		"public CA":                             {shown: publicCA.Server("tak.test")},
		"public CA, wrong name":                 {shown: publicCA.Server("evil.test"), cause: `for the name "evil.test"`},
		"public CA in the store":                {shown: publicCA.Server("tak.test"), client: trusting(ca, publicCA)},
		"public CA in the store, wrong name":    {shown: publicCA.Server("evil.test"), client: trusting(ca, publicCA), cause: "for the name"},
		"public signer in the store":            {shown: publicSigner.Server("evil.test"), client: trusting(publicSigner), cause: "for the name"},
		"public CA that the system lacks":       {shown: other.Server("evil.test", domainValidated), client: trusting(other), cause: "for the name"},
		"private CA beside a public, any name":  {shown: ca.Server("elsewhere"), client: trusting(ca, publicCA)},
		"public CA, reached under another name": {shown: publicCA.Server("real.test"), requiredName: "real.test"},

		"expired":       {shown: ca.Server("x", testpki.Until(time.Date(2020, 2, 3, 4, 5, 0, 0, time.UTC))), client: trusting(ca), cause: "server's certificate expired on 2020-02-03 04:05"},
		"expired CA":    {shown: lapsed.Server("x"), client: trusting(lapsed), cause: `CA "lapsed" expired`},
		"not yet valid": {shown: ca.Server("x", func(c *x509.Certificate) { c.NotBefore = time.Now().Add(time.Hour) }), client: trusting(ca), cause: "not valid until"},
	} {
		t.Run(name, func(t *testing.T) {
			err := converse(t, &tls.Config{Certificates: []tls.Certificate{tt.shown}}, tt.client.TLSConfig("tak.test", tt.requiredName))
			if tt.cause != "" {
				wantCause(t, credentials.Diagnose(err, tt.client), tt.cause)
			} else if err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestRefusedClientIsToldWhy(t *testing.T) {
	ca := testpki.NewCA("private")
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		for cause, cert := range map[string]*tls.Certificate{
			"requires a client certificate":          nil,
			"client certificate expired":             new(ca.Client("heron", testpki.Until(time.Now().Add(-time.Hour)))),
			`refused the client certificate "heron"`: new(testpki.NewCA("other").Client("heron")),
		} {
			t.Run(tls.VersionName(version)+" "+cause, func(t *testing.T) {
				server, client := ca.ServerConfig(ca.Server("x")), trusting(ca)
				server.MaxVersion, client.Certificate = version, cert
				wantCause(t, credentials.Diagnose(converse(t, server, client.TLSConfig("tak.test", "")), client), cause)
			})
		}
	}
}

func TestClientCertificateIsOfferedWhateverTheServerHints(t *testing.T) {
	ca := testpki.NewCA("private")
	server, client := testpki.NewCA("hinted").ServerConfig(ca.Server("x")), trusting(ca)
	server.ClientAuth, client.Certificate = tls.RequireAnyClientCert, new(ca.Client("heron"))
	if err := converse(t, server, client.TLSConfig("tak.test", "")); err != nil {
		t.Fatal(err)
	}
}

func TestDiagnoseNamesAPlainPortAndLeavesOtherErrors(t *testing.T) {
	var none *credentials.Credentials
	wantCause(t, credentials.Diagnose(converse(t, nil, none.TLSConfig("tak.test", "")), none), "does not speak TLS")
	for _, err := range []error{nil, io.EOF, &net.OpError{Op: "dial", Err: os.ErrDeadlineExceeded}} {
		if problem := credentials.Diagnose(err, none); problem != nil {
			t.Errorf("%v: got %v", err, problem)
		}
	}
}
