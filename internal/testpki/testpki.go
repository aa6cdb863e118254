// Package testpki makes certificate authorities, certificates and connection packages for tests.
package testpki

import (
	"archive/zip"
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"html"
	"maps"
	"net"
	"slices"
	"time"

	"software.sslmate.com/src/go-pkcs12"
)

// Password is that of the .p12 files in [CA.Package].
const Password = "atakatak"

// A CA is a certificate authority.
type CA struct {
	Cert *x509.Certificate
	key  crypto.Signer
}

// An Option changes a certificate before it is signed.
type Option func(*x509.Certificate)

// Until makes a certificate end at the given time instead of in a year.
func Until(end time.Time) Option { return func(c *x509.Certificate) { c.NotAfter = end } }

// NewCA makes a root.
func NewCA(name string, options ...Option) *CA { return new(CA).Intermediate(name, options...) }

// Intermediate makes a CA under ca.
func (ca *CA) Intermediate(name string, options ...Option) *CA {
	key := newKey()
	template := &x509.Certificate{Subject: pkix.Name{CommonName: name}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}
	if ca.key == nil {
		ca = &CA{template, key}
	}
	return &CA{ca.Sign(template, key.Public(), options...), key}
}

// Server issues a certificate for a host name or an IP address.
func (ca *CA) Server(host string, options ...Option) tls.Certificate {
	template := &x509.Certificate{Subject: pkix.Name{CommonName: host}, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}}
	if ip := net.ParseIP(host); ip != nil {
		template.IPAddresses = []net.IP{ip}
	} else {
		template.DNSNames = []string{host}
	}
	return ca.issue(template, options)
}

// Client issues a certificate for a user.
func (ca *CA) Client(name string, options ...Option) tls.Certificate {
	return ca.issue(&x509.Certificate{Subject: pkix.Name{CommonName: name}, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}, options)
}

// issue returns a chain that ends with ca, as TAK servers send theirs.
func (ca *CA) issue(template *x509.Certificate, options []Option) tls.Certificate {
	key := newKey()
	leaf := ca.Sign(template, key.Public(), options...)
	return tls.Certificate{Certificate: [][]byte{leaf.Raw, ca.Cert.Raw}, PrivateKey: key, Leaf: leaf}
}

// Sign certifies someone else's key.
func (ca *CA) Sign(template *x509.Certificate, key crypto.PublicKey, options ...Option) *x509.Certificate {
	template.NotBefore, template.NotAfter = time.Now().AddDate(-30, 0, 0), time.Now().AddDate(1, 0, 0)
	for _, change := range options {
		change(template)
	}
	return must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, ca.Cert, key, ca.key))))
}

// PEM returns the CA's certificate.
func (ca *CA) PEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: ca.Cert.Raw})
}

// ServerConfig is for a server that shows cert and requires a client certificate from ca.
func (ca *CA) ServerConfig(cert tls.Certificate) *tls.Config {
	clients := x509.NewCertPool()
	clients.AddCert(ca.Cert)
	return &tls.Config{Certificates: []tls.Certificate{cert}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: clients}
}

// Package returns a connection package for the TLS server at host:port. With a nil client,
// it is an enrollment package.
func (ca *CA) Package(address string, client *tls.Certificate) []byte {
	prefs := map[string]string{"connectString0": address + ":ssl", "caLocation": "cert/truststore.p12", "caPassword": Password}
	files := map[string][]byte{"truststore.p12": must(pkcs12.LegacyRC2.EncodeTrustStore([]*x509.Certificate{ca.Cert}, Password))}
	if client == nil {
		prefs["enrollForCertificateWithTrust0"], prefs["useAuth0"] = "true", "true"
	} else {
		prefs["certificateLocation"], prefs["clientPassword"] = "cert/client.p12", Password
		files["client.p12"] = must(pkcs12.LegacyRC2.Encode(client.PrivateKey, client.Leaf, nil, Password))
	}
	files["config.pref"] = Pref(prefs)
	return Zip(files)
}

// Pref returns a .pref file with the given entries.
func Pref(entries map[string]string) []byte {
	text := []byte("<?xml version='1.0' encoding='ASCII' standalone='yes'?>\n<preferences>\n<preference version=\"1\" name=\"cot_streams\">\n")
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		text = fmt.Appendf(text, "<entry key=%q class=\"class java.lang.String\">%s</entry>\n", key, html.EscapeString(entries[key]))
	}
	return append(text, "</preference>\n</preferences>\n"...)
}

// Zip returns an archive of files, in the order of their names.
func Zip(files map[string][]byte) []byte {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		must(must(w.Create(name)).Write(files[name]))
	}
	must(0, w.Close())
	return archive.Bytes()
}

func newKey() crypto.Signer { return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

// must is for steps that fail only if the test itself is wrong.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
