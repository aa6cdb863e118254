package credentials_test

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"takbridge/internal/testpki"
	"takbridge/takclient/credentials"
)

const token = "one-time token"

func enrollment(t *testing.T, shown tls.Certificate, handler http.Handler) credentials.Enrollment {
	server := testpki.ServeTLS(shown, handler)
	t.Cleanup(server.Close)
	return credentials.Enrollment{Address: server.Listener.Addr().String(), Username: "heron", Password: token}
}

func service(ca *testpki.CA) *testpki.EnrollmentService {
	return &testpki.EnrollmentService{CA: ca, Username: "heron", Password: token}
}

func hexFingerprint(ca *testpki.CA) string { return fmt.Sprintf("%x", sha256.Sum256(ca.Cert.Raw)) }

func TestEnrolledCredentialsOpenTheStream(t *testing.T) {
	ca := testpki.NewCA("private")
	for name, tt := range map[string]struct {
		shown tls.Certificate
		cas   []*x509.Certificate
		xml   bool
	}{
		"vouched for by a trust store, in JSON": {shown: ca.Server("takserver"), cas: trusting(ca).CAs},
		"vouched for by a public CA, in XML":    {shown: publicCA.Server("127.0.0.1"), xml: true},
	} {
		t.Run(name, func(t *testing.T) {
			signer := service(ca)
			signer.XML = tt.xml
			e := enrollment(t, tt.shown, signer)
			e.CAs, e.ServerName = tt.cas, "takserver"
			c, err := credentials.Enroll(t.Context(), e)
			wantCredentials(t, c, err, "heron private trusts private")
			if err := converse(t, ca.ServerConfig(ca.Server("takserver")), c.TLSConfig("tak.test", "")); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestEnrollAsksBeforeTrustingAnUnknownCA(t *testing.T) {
	ca := testpki.NewCA("private")
	alone := ca.Server("takserver")
	alone.Certificate = alone.Certificate[:1]
	for highest, shown := range map[string]tls.Certificate{"private": ca.Server("takserver"), "takserver": alone} {
		t.Run(highest, func(t *testing.T) {
			signer := service(ca)
			e := enrollment(t, shown, signer)
			_, err := credentials.Enroll(t.Context(), e)
			unknown, ok := errors.AsType[*credentials.UnknownCAError](err)
			if !ok || unknown.Certificate.Subject.CommonName != highest || signer.Requests.Load() != 0 {
				t.Fatalf("got %v after %d requests", err, signer.Requests.Load())
			}
			e.Fingerprint = unknown.Fingerprint
			if _, err := credentials.Enroll(t.Context(), e); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestEnrollWithholdsThePasswordFromAnImpostor(t *testing.T) {
	ca, other := testpki.NewCA("private"), testpki.NewCA("other")
	decoy := other.Server("127.0.0.1")
	decoy.Certificate = append(decoy.Certificate, ca.Cert.Raw)
	for cause, tt := range map[string]struct {
		shown       tls.Certificate
		fingerprint string
	}{
		`"CN=other" has`:          {other.Server("127.0.0.1"), hexFingerprint(ca)},
		`"CN=public root" has`:    {publicCA.Server("127.0.0.1"), hexFingerprint(ca)},
		"unknown CA":              {decoy, hexFingerprint(ca)},
		"not issued for a server": {ca.Client("mallory"), hexFingerprint(ca)},
		"expired":                 {ca.Server("x", testpki.Until(time.Now().Add(-time.Hour))), hexFingerprint(ca)},
		`for the name "evil`:      {publicCA.Server("evil.test"), ""},
	} {
		t.Run(cause, func(t *testing.T) {
			signer := service(ca)
			e := enrollment(t, tt.shown, signer)
			e.Fingerprint = tt.fingerprint
			_, err := credentials.Enroll(t.Context(), e)
			wantCause(t, err, cause)
			if n := signer.Requests.Load(); n != 0 {
				t.Errorf("it got %d requests", n)
			}
		})
	}
}

func TestEnrollNamesWhatIsWrong(t *testing.T) {
	ca := testpki.NewCA("private")
	shown := ca.Server("127.0.0.1")
	elsewhere := service(ca)
	says := func(text string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, text) }
	}
	plain := httptest.NewServer(elsewhere)
	defer plain.Close()

	for cause, e := range map[string]credentials.Enrollment{
		"refused the user name or password": enrollment(t, shown, &testpki.EnrollmentService{CA: ca, Username: "heron", Password: "other"}),
		"redirect":                          enrollment(t, shown, http.RedirectHandler(plain.URL, http.StatusTemporaryRedirect)),
		"404":                               enrollment(t, shown, http.NotFoundHandler()),
		"not as a TAK server":               enrollment(t, shown, says("<html>Welcome</html>")),
		"no certificate for our key":        enrollment(t, shown, says("<certificateConfig/>")),
		`unknown field "X"`:                 enrollment(t, shown, says(`<certificateConfig><nameEntries><nameEntry name="X"/></nameEntries></certificateConfig>`)),
		"too large":                         enrollment(t, shown, says(strings.Repeat(" ", 2<<20))),
		"does not offer HTTPS":              {Address: plain.Listener.Addr().String(), Password: token},
		"not host:port":                     {Address: "heron:" + token + "@127.0.0.1"},
	} {
		t.Run(cause, func(t *testing.T) {
			e.CAs = trusting(ca).CAs
			_, err := credentials.Enroll(t.Context(), e)
			wantCause(t, err, cause)
			if strings.Contains(err.Error(), token) || elsewhere.Requests.Load() != 0 {
				t.Errorf("the password got out: %v", err)
			}
		})
	}
}
