package credentials

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"
)

const (
	mendClientCertificate = `Set TAK_PACKAGE or TAK_CERT to the files from the server's administrator, or run "takbridge enroll".`
	mendRenew             = `Get a new one from the server's administrator, or run "takbridge enroll" again.`
	mendClock             = "Check this machine's date and time."
)

// Diagnose explains why a TLS connection made with c failed. Give it the error of the
// handshake or of the first read, where TLS 1.3 reports a refused client certificate.
// It returns nil if err is not about TLS.
func Diagnose(err error, c *Credentials) *Error {
	var (
		problem    *Error
		unverified *tls.CertificateVerificationError
		operation  *net.OpError
	)
	switch {
	case errors.As(err, &unverified) && len(unverified.UnverifiedCertificates) > 0:
		problem = explainServerCertificate(unverified.Err, unverified.UnverifiedCertificates, c)
	case errors.As(err, new(tls.RecordHeaderError)):
		problem = &Error{Cause: "The port does not speak TLS.", Mend: "Use the server's TLS port, usually 8089, or tcp:// for a plain one."}
	case errors.As(err, &operation) && operation.Op == "remote error":
		problem = explainAlert(strings.TrimPrefix(operation.Err.Error(), "tls: "), c.leaf())
	default:
		return nil
	}
	problem.Err = err
	return problem
}

func explainServerCertificate(err error, presented []*x509.Certificate, c *Credentials) *Error {
	var (
		invalid x509.CertificateInvalidError
		name    x509.HostnameError
	)
	leaf := presented[0]
	if errors.As(err, &name) && len(c.authorities()) == 0 {
		// Go checks the name first, but with the right trust store it may not matter.
		if _, chainErr := leaf.Verify(x509.VerifyOptions{Intermediates: poolOf(presented[1:])}); chainErr != nil {
			err = chainErr
		}
	}
	isInvalid := errors.As(err, &invalid)
	switch {
	case isInvalid && invalid.Reason == x509.Expired:
		return explainDates("The server's certificate", invalid.Cert, "Ask the server's administrator to renew it, and check this machine's date.")
	case isInvalid && invalid.Reason == x509.IncompatibleUsage:
		return &Error{
			Cause: fmt.Sprintf("The certificate that the server shows, %q, was not issued for a server.", leaf.Subject.CommonName),
			Mend:  "Check the address; if it is right, the administrator must install a server certificate.",
		}
	case errors.As(err, &name):
		return &Error{
			Cause: fmt.Sprintf("The server's certificate is for the name %s, not %q.", namesIn(leaf), name.Host),
			Mend:  "Check the address; if it is the right server, set TAK_SERVER_NAME to that name.",
		}
	case leaf.SignatureAlgorithm == x509.SHA1WithRSA || leaf.SignatureAlgorithm == x509.ECDSAWithSHA1:
		return &Error{Cause: "The server's certificate is signed with SHA-1, which can be forged.", Mend: "Ask the server's administrator to issue it again with SHA-256."}
	case isUnknownCA(err):
		return explainUnknownCA(leaf, c.authorities())
	}
	return &Error{
		Cause: fmt.Sprintf("The server's certificate cannot be trusted (%v).", err),
		Mend:  "Ask the server's administrator for its current trust store, and set TAK_CA to it.",
	}
}

func explainUnknownCA(leaf *x509.Certificate, trusted []*x509.Certificate) *Error {
	cause := fmt.Sprintf("The server's certificate comes from an unknown CA, %q.", leaf.Issuer)
	if len(trusted) == 0 {
		return &Error{Cause: cause, Mend: "Set TAK_CA to the trust store from the server's administrator, or use their package as TAK_PACKAGE."}
	}
	return &Error{Cause: cause, Mend: "The trust store in use is for another CA: check the address, or get this server's current trust store (TAK_CA) or package."}
}

// explainDates is for a certificate that is not valid now.
func explainDates(whose string, cert *x509.Certificate, renew string) *Error {
	if cert.IsCA {
		whose = fmt.Sprintf("The certificate of the CA %q", cert.Subject.CommonName)
	}
	const layout = "2006-01-02 15:04 UTC"
	if time.Now().Before(cert.NotBefore) {
		return &Error{Cause: fmt.Sprintf("%s is not valid until %s.", whose, cert.NotBefore.UTC().Format(layout)), Mend: mendClock}
	}
	return &Error{Cause: fmt.Sprintf("%s expired on %s.", whose, cert.NotAfter.UTC().Format(layout)), Mend: renew}
}

// explainAlert explains a server's refusal. Servers differ in which alert they send for
// what, so the state of our own certificate counts for more than the alert does.
func explainAlert(alert string, ours *x509.Certificate) *Error {
	aboutCertificate := strings.Contains(alert, "certificate") ||
		slices.Contains([]string{"handshake failure", "access denied", "error decrypting message"}, alert)
	now := time.Now()
	switch {
	case !aboutCertificate:
		return &Error{
			Cause: fmt.Sprintf("The server broke off the TLS connection (%s).", alert),
			Mend:  "Check that this is its TAK port, usually 8089, and that it offers TLS 1.2 or later.",
		}
	case ours == nil:
		return &Error{Cause: "The server requires a client certificate, and none is set.", Mend: mendClientCertificate}
	case now.After(ours.NotAfter) || now.Before(ours.NotBefore):
		return explainDates("The client certificate", ours, mendRenew)
	}
	return &Error{
		Cause: fmt.Sprintf("The server refused the client certificate %q (%s).", ours.Subject.CommonName, alert),
		Mend:  "It may be revoked or meant for another server. " + mendRenew,
	}
}

func namesIn(cert *x509.Certificate) string {
	var names []string
	for _, name := range cert.DNSNames {
		names = append(names, fmt.Sprintf("%q", name))
	}
	for _, ip := range cert.IPAddresses {
		names = append(names, fmt.Sprintf("%q", ip))
	}
	if len(names) == 0 {
		return fmt.Sprintf("%q", cert.Subject.CommonName)
	}
	return strings.Join(names[:min(len(names), 3)], " or ")
}
