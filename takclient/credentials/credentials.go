// Package credentials reads the certificates that TAK administrators hand out, enrolls for
// new ones, and turns them into a TLS configuration that always verifies the server.
//
// It takes PEM, DER, PKCS #12 in legacy and modern encryption, TAK's key-less trust stores
// and the connection packages of ATAK and iTAK. It touches no file: callers pass contents.
package credentials

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"slices"
	"time"
)

// defaultPassword is what TAK's own scripts put on every file.
const defaultPassword = "atakatak"

// Credentials are what a client shows to a TAK server, and whom it trusts to vouch for one.
// A nil *Credentials shows nothing and trusts the system's roots.
type Credentials struct {
	Certificate *tls.Certificate    // may be nil
	CAs         []*x509.Certificate // empty: the system's roots
}

// Files are the contents of certificate files. Each is optional, and may be PEM, DER or
// PKCS #12.
type Files struct {
	Cert     []byte // the client certificate, perhaps with its key and its CAs
	Key      []byte // its key, if Cert holds none
	CA       []byte // the trust store; without one, the CAs in Cert are trusted
	Password string // for PKCS #12 and encrypted keys; "" tries TAK's default
}

// An Error says what is wrong and what the operator can do about it, in whole sentences
// that hold no secret.
type Error struct {
	Cause string
	Mend  string
	Err   error // the underlying error, if any
}

func (e *Error) Error() string { return e.Cause + " " + e.Mend }

func (e *Error) Unwrap() error { return e.Err }

// Load reads certificate files. Its errors are of type [*Error].
func Load(files Files) (*Credentials, error) {
	passwords := []string{orDefault(files.Password)}
	return load(
		file{"the client certificate file", files.Cert, passwords},
		file{"the key file", files.Key, passwords},
		// A user's own password often goes with a trust store that kept the default.
		file{"the trust store", files.CA, slices.Compact([]string{passwords[0], defaultPassword})},
	)
}

func orDefault(password string) string { return cmp.Or(password, defaultPassword) }

func load(certFile, keyFile, caFile file) (*Credentials, error) {
	client, err := certFile.read()
	if err != nil {
		return nil, err
	}
	separate, err := keyFile.read()
	if err != nil {
		return nil, err
	}
	trusted, err := caFile.read()
	if err != nil {
		return nil, err
	}
	if caFile.given() && len(trusted.all()) == 0 {
		return nil, caFile.fault("holds no certificate", "Use the trust store or CA certificate that came from the server's administrator.", nil)
	}
	if keyFile.given() {
		if separate.key == nil {
			return nil, keyFile.fault("holds no private key", "Use the .key file that was issued with the client certificate.", nil)
		}
		client.key = separate.key
	}

	c := &Credentials{CAs: trusted.all()}
	if !certFile.given() && !keyFile.given() {
		return c, nil
	}
	if c.Certificate, err = pair(client.certs, client.key); err != nil {
		return nil, err
	}
	if len(c.CAs) == 0 {
		c.CAs = slices.DeleteFunc(client.all(), c.Certificate.Leaf.Equal)
	}
	return c, nil
}

// pair finds the certificate that belongs to key and puts its issuers behind it, in
// whatever order the file had them.
func pair(certs []*x509.Certificate, key crypto.Signer) (*tls.Certificate, error) {
	switch {
	case len(certs) == 0:
		return nil, &Error{Cause: "There is a private key but no client certificate.", Mend: "Give the certificate that was issued with the key as well."}
	case key == nil:
		return nil, &Error{
			Cause: "The client certificate comes without its private key.",
			Mend:  "Give its key file too, or use the user's .p12 file; check that the trust store and the client file are not swapped.",
		}
	}
	public, ok := key.Public().(interface{ Equal(crypto.PublicKey) bool })
	i := slices.IndexFunc(certs, func(c *x509.Certificate) bool { return ok && public.Equal(c.PublicKey) })
	if i < 0 {
		return nil, &Error{Cause: "The private key does not belong to the client certificate.", Mend: "Use the certificate and the key that were issued together."}
	}

	paired := &tls.Certificate{Leaf: certs[i], PrivateKey: key}
	for rest := slices.Clone(certs); i >= 0; {
		cert := rest[i]
		paired.Certificate = append(paired.Certificate, cert.Raw)
		rest = slices.DeleteFunc(rest, cert.Equal)
		i = slices.IndexFunc(rest, func(c *x509.Certificate) bool { return bytes.Equal(c.RawSubject, cert.RawIssuer) })
	}
	return paired, nil
}

// Expires returns when the credentials stop working: when the client certificate ends, or
// the last of the CAs if that is sooner. It is zero if there is neither.
func (c *Credentials) Expires() time.Time {
	var end time.Time
	for _, ca := range c.authorities() {
		if ca.NotAfter.After(end) {
			end = ca.NotAfter
		}
	}
	if leaf := c.leaf(); leaf != nil && (end.IsZero() || leaf.NotAfter.Before(end)) {
		return leaf.NotAfter
	}
	return end
}

func (c *Credentials) authorities() []*x509.Certificate {
	if c == nil {
		return nil
	}
	return c.CAs
}

// leaf returns the client certificate, or nil if there is none.
func (c *Credentials) leaf() *x509.Certificate {
	if c == nil || c.Certificate == nil || len(c.Certificate.Certificate) == 0 {
		return nil
	}
	if c.Certificate.Leaf != nil {
		return c.Certificate.Leaf
	}
	leaf, _ := x509.ParseCertificate(c.Certificate.Certificate[0]) // unreadable is as good as none
	return leaf
}

// PEM encodes the credentials for [ParsePEM]: the client's chain, its key without
// encryption, and the CAs as TRUSTED CERTIFICATE blocks. Keep the result private.
func (c *Credentials) PEM() ([]byte, error) {
	var text []byte
	add := func(kind string, der []byte) {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})...)
	}
	if c != nil && c.Certificate != nil {
		key, err := x509.MarshalPKCS8PrivateKey(c.Certificate.PrivateKey)
		if err != nil {
			return nil, fmt.Errorf("encode the private key: %w", err)
		}
		for _, der := range c.Certificate.Certificate {
			add(pemCertificate, der)
		}
		add(pemKey, key)
	}
	for _, ca := range c.authorities() {
		add(pemTrusted, ca.Raw)
	}
	return text, nil
}

// ParsePEM reads what [Credentials.PEM] wrote.
func ParsePEM(text []byte) (*Credentials, error) {
	if len(text) == 0 {
		return &Credentials{}, nil
	}
	found, err := file{name: "the saved certificate", data: text}.read()
	if err != nil {
		return nil, err
	}
	c := &Credentials{CAs: found.trusted}
	if found.key != nil || len(found.certs) > 0 {
		if c.Certificate, err = pair(found.certs, found.key); err != nil {
			return nil, err
		}
	}
	return c, nil
}
