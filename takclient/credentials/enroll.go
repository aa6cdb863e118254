package credentials

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-resty/resty/v2"
	"github.com/google/uuid"
)

const (
	enrollTimeout = time.Minute
	maxReplySize  = 1 << 20
	mendEnrollAt  = "Check the address and the enrollment port, usually 8446, and that the server has enrollment switched on."
)

// An Enrollment is a request for a client certificate.
type Enrollment struct {
	Address            string // host:port of the enrollment service, usually port 8446
	Username, Password string // a link's token is the password
	// CAs may vouch for the service, beside the system's roots.
	CAs []*x509.Certificate
	// ServerName, if set, must be in the service's certificate. Under the system's roots the
	// host will do as well, as the service often has a public certificate of its own.
	ServerName string
	// Fingerprint, if set, is the SHA-256, in hexadecimal, of a certificate that the service
	// shows. Then that certificate alone vouches for it.
	Fingerprint string
}

// An UnknownCAError means that nothing vouches for the enrollment service, so no password
// was sent. Once a person has confirmed Fingerprint, set it in the [Enrollment] and try again.
type UnknownCAError struct {
	// Certificate is the highest one that the service showed: its CA's, or else its own.
	Certificate *x509.Certificate
	Fingerprint string
}

func (e *UnknownCAError) Error() string {
	return fmt.Sprintf("the server's CA is unknown: %q has the SHA-256 fingerprint %s", e.Certificate.Subject, e.Fingerprint)
}

// Enroll makes a key and has the server sign a certificate for it. The password goes only to
// a verified service, and never on through a redirect or a proxy. Failures that the operator
// can mend are of type [*UnknownCAError] or [*Error].
func Enroll(ctx context.Context, e Enrollment) (*Credentials, error) {
	host, port, err := net.SplitHostPort(e.Address)
	if err != nil || !validHost(host) || !validPort(port) {
		return nil, &Error{Cause: "The enrollment address is not host:port.", Mend: mendEnrollAt}
	}
	transport := &http.Transport{TLSClientConfig: &tls.Config{
		MinVersion:         tls.VersionTLS12,
		ServerName:         cmp.Or(e.ServerName, host),
		InsecureSkipVerify: true, // replaced, not skipped
		VerifyConnection:   func(state tls.ConnectionState) error { return e.verify(state.PeerCertificates, host) },
	}}
	defer transport.CloseIdleConnections()
	client := resty.NewWithClient(&http.Client{
		Transport:     transport,
		Timeout:       enrollTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}).SetBaseURL("https://"+e.Address+"/Marti/api/tls").SetBasicAuth(e.Username, e.Password).SetResponseBodyLimit(maxReplySize)

	config, err := e.call(client.R().SetContext(ctx).SetHeader("Accept", "application/xml"), http.MethodGet, "/config")
	if err != nil {
		return nil, err
	}
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return nil, err
	}
	csr, err := signingRequest(config.Body(), e.Username, key)
	if err != nil {
		return nil, err
	}
	signed, err := e.call(client.R().SetContext(ctx).
		SetQueryParam("clientUid", "takbridge-"+uuid.NewString()).
		SetHeaders(map[string]string{"Accept": "application/json", "Content-Type": "application/octet-stream"}).
		SetBody(csr), http.MethodPost, "/signClient/v2")
	if err != nil {
		return nil, err
	}

	c, err := issuedCredentials(signed.Body(), key)
	if err != nil {
		return nil, &Error{Cause: "The server's answer holds no certificate for our key.", Mend: mendEnrollAt, Err: err}
	}
	// The stream's certificate need not come from the CA that signs clients.
	for _, ca := range e.anchors(signed.RawResponse.TLS.PeerCertificates) {
		if !slices.ContainsFunc(c.CAs, ca.Equal) {
			c.CAs = append(c.CAs, ca)
		}
	}
	return c, nil
}

// anchors returns the certificates that the operator has chosen to trust.
func (e Enrollment) anchors(presented []*x509.Certificate) []*x509.Certificate {
	if e.Fingerprint == "" {
		return e.CAs
	}
	want := strings.NewReplacer(":", "", " ", "").Replace(e.Fingerprint)
	return slices.DeleteFunc(slices.Concat(presented, e.CAs), func(c *x509.Certificate) bool {
		sum := sha256.Sum256(c.Raw)
		return !strings.EqualFold(hex.EncodeToString(sum[:]), want)
	})
}

func (e Enrollment) verify(presented []*x509.Certificate, host string) error {
	if len(presented) == 0 {
		return errNoCertificate
	}
	highest := presented[len(presented)-1]
	anchors := e.anchors(presented)
	if e.Fingerprint != "" && len(anchors) == 0 {
		return &Error{
			Cause: fmt.Sprintf("The server shows no certificate with that fingerprint, so no password was sent: %q has %s.", highest.Subject, fingerprint(highest)),
			Mend:  "Check the address and the fingerprint with its administrator, or set TAK_CA to their trust store.",
		}
	}
	// Anyone can show a CA's certificate, so even a confirmed one must have signed the chain.
	err := verify(presented, anchors, host, e.ServerName)
	if e.Fingerprint == "" && isUnknownCA(err) {
		if _, err := presented[0].Verify(x509.VerifyOptions{Intermediates: poolOf(presented[1:])}); err != nil {
			return &UnknownCAError{Certificate: highest, Fingerprint: fingerprint(highest)}
		}
		if err = presented[0].VerifyHostname(host); err != nil && e.ServerName != "" {
			err = presented[0].VerifyHostname(e.ServerName)
		}
	}
	if err != nil {
		return explainServerCertificate(err, presented, &Credentials{CAs: anchors})
	}
	return nil
}

// fingerprint is in the form that openssl and keytool print.
func fingerprint(cert *x509.Certificate) string {
	return strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(cert.Raw)), " ", ":")
}

func (e Enrollment) call(request *resty.Request, method, path string) (*resty.Response, error) {
	reply, err := request.Execute(method, path)
	if err != nil {
		return nil, e.explainFailure(err)
	}
	switch status := reply.StatusCode(); {
	case reply.IsSuccess():
		return reply, nil
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return nil, &Error{Cause: "The server refused the user name or password.", Mend: "Check both; a link's token may be used up or expired, so ask for a new link."}
	case status >= 300 && status < 400:
		return nil, &Error{Cause: "The server answered with a redirect, which a password must not follow.", Mend: "Check the user name and password. " + mendEnrollAt}
	default:
		return nil, &Error{Cause: fmt.Sprintf("The server answered %d %s to the enrollment.", status, http.StatusText(status)), Mend: mendEnrollAt}
	}
}

func (e Enrollment) explainFailure(err error) error {
	if request, ok := errors.AsType[*url.Error](err); ok {
		err = request.Err
	}
	if errors.As(err, new(*Error)) || errors.As(err, new(*UnknownCAError)) || errors.Is(err, context.Canceled) {
		return err
	}
	if Diagnose(err, nil) != nil || errors.Is(err, http.ErrSchemeMismatch) {
		return &Error{Cause: fmt.Sprintf("%s does not offer HTTPS to a client without a certificate (%v).", e.Address, err), Mend: mendEnrollAt, Err: err}
	}
	return &Error{Cause: fmt.Sprintf("Enrollment at %s failed (%v).", e.Address, err), Mend: mendEnrollAt, Err: err}
}
