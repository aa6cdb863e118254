package taknet_test

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/internal/taknet"
	"takbridge/internal/testpki"
)

// refuser returns the settings for a TLS port that hangs up once serve returns.
func refuser(t *testing.T, client *tls.Certificate, serve func(net.Conn, *tls.Config)) taknet.Config {
	l, err := net.Listen("tcp", anyPort)
	must(t, err)
	t.Cleanup(func() { _ = l.Close() })
	config := &tls.Config{Certificates: []tls.Certificate{ca.Server("x")}, ClientAuth: tls.RequestClientCert}
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			serve(conn, config.Clone())
			_ = conn.Close()
		}
	}()
	return taknet.Config{Servers: []taknet.Server{{URL: "tls://" + l.Addr().String(), Credentials: issued(ca, client)}}}
}

func TestARefusalWithoutAnAlertIsExplained(t *testing.T) {
	t.Parallel()
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		for cause, client := range map[string]*tls.Certificate{
			"requires a client certificate":  nil,
			"client certificate has expired": new(ca.Client("bridge", testpki.Until(time.Now().Add(-time.Hour)))),
			"refuses the client certificate": new(ca.Client("bridge")),
		} {
			cfg := refuser(t, client, func(conn net.Conn, config *tls.Config) {
				config.MaxVersion = version
				config.VerifyConnection = func(tls.ConnectionState) error { return errors.Join(conn.Close(), io.EOF) }
				_ = tls.Server(conn, config).Handshake()
			})
			if got := taknet.Check(bounded(t), cfg)[0].Problem; got == nil || !strings.Contains(got.Cause, cause) {
				t.Errorf("%s: found %v, want %q", tls.VersionName(version), got, cause)
			}
		}
	}
}

func TestNothingIsSentToAServerThatOffersProtobufAndThenRefusesTheLogin(t *testing.T) {
	t.Parallel()
	cfg := refuser(t, nil, func(conn net.Conn, config *tls.Config) {
		secure := tls.Server(conn, config)
		_, _ = io.WriteString(secure, `<event uid="offer" type="t-x-takp-v"><point lat="0" lon="0"/></event>`)
		events := cot.NewStreamReader(secure)
		for e, err := events.Next(); err == nil && e.Type != cot.TypePing; {
			e, err = events.Next()
		}
	})
	cfg.Login = taknet.Login{Username: "heron", Password: "wrong"}
	for _, finding := range append(taknet.Check(bounded(t), cfg), taknet.SendOnce(bounded(t), cfg, anna, []*cot.Event{marker("m")})...) {
		if finding.Problem == nil || !strings.Contains(finding.Problem.Cause, "password") {
			t.Errorf("found %+v", finding)
		}
	}
}
