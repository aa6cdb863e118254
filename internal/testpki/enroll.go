package testpki

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
)

// An EnrollmentService stands in for a TAK server's port 8446.
type EnrollmentService struct {
	CA                 *CA
	Username, Password string
	XML                bool // answer in XML rather than JSON

	Requests atomic.Int32 // how many arrived, and with them the password
}

// ServeHTTP signs only a request whose subject is what TAK Server would insist on.
func (s *EnrollmentService) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.Requests.Add(1)
	if user, password, _ := r.BasicAuth(); user != s.Username || password != s.Password {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	switch r.Method + " " + r.URL.Path {
	case "GET /Marti/api/tls/config":
		fmt.Fprint(w, `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<ns2:certificateConfig xmlns="http://bbn.com/marti/xml/config" xmlns:ns2="com.bbn.marti.config"><nameEntries>
<nameEntry name="O" value="TAK"/><nameEntry name="OU" value="Search &amp; Rescue"/></nameEntries></ns2:certificateConfig>`)
	case "POST /Marti/api/tls/signClient/v2":
		s.sign(w, r)
	default:
		http.NotFound(w, r)
	}
}

func (s *EnrollmentService) sign(w http.ResponseWriter, r *http.Request) {
	der, _ := io.ReadAll(base64.NewDecoder(base64.StdEncoding, r.Body))
	csr, err := x509.ParseCertificateRequest(der)
	if err != nil || csr.CheckSignature() != nil || r.URL.Query().Get("clientUid") == "" ||
		csr.Subject.String() != "CN="+s.Username+",OU=Search & Rescue,O=TAK" {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	cert := s.CA.Sign(&x509.Certificate{Subject: csr.Subject, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}, csr.PublicKey)
	format := `{"signedCert":%q,"ca0":%[2]q,"ca1":%[2]q}`
	if s.XML {
		format = `<?xml version="1.0" encoding="UTF-8"?><enrollment><signedCert>%s</signedCert><ca>%s</ca></enrollment>`
	}
	fmt.Fprintf(w, format, base64.StdEncoding.EncodeToString(cert.Raw), base64.StdEncoding.EncodeToString(s.CA.Cert.Raw))
}

// ServeTLS starts an HTTPS server on loopback that shows cert. The caller closes it.
func ServeTLS(cert tls.Certificate, handler http.Handler) *httptest.Server {
	server := httptest.NewUnstartedServer(handler)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{cert}}
	server.Config.ErrorLog = log.New(io.Discard, "", 0) // refused handshakes are expected
	server.StartTLS()
	return server
}
