package credentials

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"slices"
	"strings"
)

var errNoCertificate = errors.New("the server showed no certificate")

// TLSConfig returns the configuration for dialing host. The server's chain is always
// verified: against c.CAs if there are any, otherwise against the system's roots.
//
// Under a private CA the certificate may bear any name, as in ATAK, unless requiredName is
// set. Under a public CA, even one listed in c.CAs, it must bear requiredName or else host.
func (c *Credentials) TLSConfig(host, requiredName string) *tls.Config {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: cmp.Or(requiredName, host)}
	if c != nil && c.Certificate != nil {
		// With Config.Certificates, Go would withhold it from a server that hints at other CAs.
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			return c.Certificate, nil
		}
	}
	if len(c.authorities()) > 0 {
		config.InsecureSkipVerify = true // replaced, not skipped: Go's own check always wants a name
		config.VerifyConnection = func(state tls.ConnectionState) error {
			if err := verify(state.PeerCertificates, c.CAs, host, requiredName); err != nil {
				return &tls.CertificateVerificationError{UnverifiedCertificates: state.PeerCertificates, Err: err}
			}
			return nil
		}
	}
	return config
}

func verify(presented, cas []*x509.Certificate, host, requiredName string) error {
	if len(presented) == 0 {
		return errNoCertificate
	}
	leaf := presented[0]
	_, err := leaf.Verify(x509.VerifyOptions{
		Roots:         poolOf(cas),
		Intermediates: poolOf(presented[1:]),
		KeyUsages:     []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	})
	switch {
	case err != nil:
		return err
	case isPublic(leaf, slices.Concat(presented[1:], cas)):
		return leaf.VerifyHostname(cmp.Or(requiredName, host))
	case requiredName == "":
		return nil
	case len(leaf.DNSNames)+len(leaf.IPAddresses) == 0 && strings.EqualFold(leaf.Subject.CommonName, requiredName):
		return nil // older TAK scripts put the name in the subject alone
	}
	return leaf.VerifyHostname(requiredName)
}

// isPublic reports whether leaf comes from a CA that issues to anyone, so that only its name
// tells one holder from another. The CA/Browser Forum's policies, which such CAs must put in
// every certificate, give that away even on a system without roots.
func isPublic(leaf *x509.Certificate, issuers []*x509.Certificate) bool {
	if slices.ContainsFunc(leaf.Policies, func(p x509.OID) bool { return strings.HasPrefix(p.String(), "2.23.140.1.") }) {
		return true
	}
	_, err := leaf.Verify(x509.VerifyOptions{Intermediates: poolOf(issuers)})
	return err == nil
}

func isUnknownCA(err error) bool {
	return errors.As(err, new(x509.UnknownAuthorityError)) || errors.As(err, new(x509.SystemRootsError))
}

func poolOf(certs []*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, cert := range certs {
		pool.AddCert(cert)
	}
	return pool
}
