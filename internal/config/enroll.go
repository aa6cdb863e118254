package config

import (
	"crypto/x509"
	"slices"

	"takbridge/internal/config/value"
	"takbridge/internal/taknet"
	"takbridge/takclient/credentials"
)

// Enrollment is what the enroll command takes from the settings. Unlike for a bridge, a trust
// store needs no server beside it, and a user name or a password may come alone.
type Enrollment struct {
	Servers    []credentials.Server // the TLS ones of TAK_PACKAGE and TAK_SERVER
	CAs        []*x509.Certificate  // of TAK_CA
	Login      taknet.Login
	ServerName string
	DataDir    string
}

// LoadEnrollment is like [Load], but reads and checks only the settings of an Enrollment.
func LoadEnrollment(envFile string) (Enrollment, error) {
	var e Enrollment
	_, err := readSettings(readEnvFile(envFile), true, func(s *settings) {
		e.DataDir = read(&s.DataDir, folder)
		e.ServerName = read(&s.TAKServerName, value.Host)
		e.Login = taknet.Login{Username: read(&s.TAKUsername, value.Text), Password: secret(&s.TAKPassword, &s.TAKPasswordFile)}
		password := secret(&s.CertPassword, &s.CertPasswordFile)
		own := s.certificates(password)
		if own != nil {
			e.CAs = own.CAs
		}
		for _, server := range s.packagedServers(password) {
			server.Credentials = overlay(server.Credentials, own)
			e.Servers = append(e.Servers, server)
		}
		for _, url := range read(&s.TAKServer, value.List(serverURL)) {
			e.Servers = append(e.Servers, credentials.Server{URL: url, Credentials: own})
		}
		e.Servers = slices.DeleteFunc(e.Servers, func(server credentials.Server) bool { return !usesTLS(taknet.Server{URL: server.URL}) })
	})
	return e, err
}
