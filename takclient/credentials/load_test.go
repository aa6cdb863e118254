package credentials_test

import (
	"bytes"
	"crypto/x509"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"takbridge/internal/testpki"
	"takbridge/takclient/credentials"
)

// fixture reads a file that testdata/generate.sh made; "" is no file.
func fixture(t testing.TB, name string) []byte {
	t.Helper()
	if name == "" {
		return nil
	}
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// describe gives the common names of the client's chain, and then of the CAs.
func describe(t *testing.T, c *credentials.Credentials) string {
	t.Helper()
	var names []string
	if c == nil {
		return "none"
	}
	if c.Certificate != nil {
		for _, der := range c.Certificate.Certificate {
			cert, err := x509.ParseCertificate(der)
			if err != nil {
				t.Fatal(err)
			}
			names = append(names, cert.Subject.CommonName)
		}
	}
	names = append(names, "trusts")
	for _, ca := range c.CAs {
		names = append(names, ca.Subject.CommonName)
	}
	return strings.Join(names, " ")
}

func wantCredentials(t *testing.T, c *credentials.Credentials, err error, want string) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if got := describe(t, c); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func wantCause(t *testing.T, err error, cause string) {
	t.Helper()
	problem, ok := errors.AsType[*credentials.Error](err)
	if !ok || problem == nil || !strings.Contains(problem.Cause, cause) || problem.Mend == "" {
		t.Fatalf("got %#v, want a cause with %q and a mend", err, cause)
	}
}

func TestLoadReadsFilesAsIssued(t *testing.T) {
	const whole = "client intermediate root trusts intermediate root"
	tests := []struct{ cert, key, ca, password, want string }{
		{cert: "client-rc2.p12", want: whole},
		{cert: "client-3des.p12", want: whole},
		{cert: "client-aes.p12", password: "atakatak", want: whole},
		{cert: "client-keytool.p12", want: whole},
		{cert: "client-nopassword.p12", password: "atakatak", want: whole},
		{cert: "client-umlaut.p12", ca: "truststore-rc2.p12", password: "pässwörd 1", want: "client intermediate root trusts root"},
		{cert: "client.pem", key: "client.key", want: whole},
		{cert: "client.pem", key: "client-pkcs1.key", want: whole},
		{cert: "client.pem", key: "client-traditional.key", want: whole},
		{cert: "client.pem", key: "client-3des.key", want: whole},
		{cert: "client.pem", key: "client-aes.key", want: whole},
		{cert: "client-alone.p12", want: "client trusts"},
		{cert: "client-alone.p12", ca: "truststore-rc2.p12", want: "client trusts root"},
		{ca: "truststore-3des.p12", want: "trusts root"},
		{ca: "truststore-aes.p12", want: "trusts root"},
		{ca: "truststore-nopassword.p12", want: "trusts root"},
		{ca: "truststore-keytool.p12", want: "trusts root"},
		{ca: "truststore-keytool-legacy.p12", want: "trusts root"},
		{ca: "truststore-intermediate.p12", want: "trusts intermediate root"},
		{ca: "ca.pem", want: "trusts root"},
		{ca: "ca.der", want: "trusts root"},
		{ca: "ca-trusted.pem", want: "trusts root"},
		{want: "trusts"},
	}
	for _, tt := range tests {
		t.Run(tt.cert+" "+tt.key+" "+tt.ca, func(t *testing.T) {
			c, err := credentials.Load(credentials.Files{Cert: fixture(t, tt.cert), Key: fixture(t, tt.key), CA: fixture(t, tt.ca), Password: tt.password})
			wantCredentials(t, c, err, tt.want)

			saved, err := c.PEM()
			if err != nil {
				t.Fatal(err)
			}
			c, err = credentials.ParsePEM(saved)
			wantCredentials(t, c, err, tt.want)
		})
	}
}

func TestLoadReadsPEMHoweverItWasSaved(t *testing.T) {
	cert, key, ca := fixture(t, "client.pem"), fixture(t, "client-traditional.key"), fixture(t, "ca.pem")
	joined := slices.Concat(cert, key)
	for name, data := range map[string][]byte{
		"key first, chain out of order": slices.Concat(key, ca, cert),
		"CRLF":                          bytes.ReplaceAll(joined, []byte("\n"), []byte("\r\n")),
		"indented":                      bytes.ReplaceAll(joined, []byte("\n"), []byte(" \n    ")),
		"joined with BOMs":              slices.Concat([]byte("\ufeff"), bytes.TrimSpace(cert), []byte("\ufeff"), key),
		"notes in a code page":          slices.Concat([]byte("friendlyName: J\xfcrgen\n"), joined),
		"UTF-16":                        utf16(t, joined),
	} {
		t.Run(name, func(t *testing.T) {
			c, err := credentials.Load(credentials.Files{Cert: data, CA: ca})
			wantCredentials(t, c, err, "client intermediate root trusts root")
		})
	}
}

func utf16(t *testing.T, text []byte) []byte {
	t.Helper()
	encoded, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestLoadNamesWhatIsWrong(t *testing.T) {
	f := func(name string) []byte { return fixture(t, name) }
	const secret = "not-the-password"
	altered := f("truststore-aes.p12")
	altered[len(altered)/2]++
	// The file ends with its MAC's count of rounds, 2,048; make it 2^31-1 and mend the lengths.
	costly := f("truststore-rc2.p12")
	costly = append(costly[:len(costly)-4], 2, 4, 0x7f, 0xff, 0xff, 0xff)
	costly[3] += 2
	costly[bytes.LastIndex(costly, []byte("\x30\x21\x30\x09"))-1] += 2

	for _, tt := range []struct {
		cause string
		files credentials.Files
	}{
		{"password for the client certificate file is wrong", credentials.Files{Cert: f("client-rc2.p12"), Password: secret}},
		{"password for the client certificate file is wrong", credentials.Files{Cert: f("client-aes.p12"), Password: secret}},
		{"password for the key file is wrong", credentials.Files{Cert: f("client.pem"), Key: f("client-3des.key"), Password: secret}},
		{"password for the key file is wrong", credentials.Files{Cert: f("client.pem"), Key: f("client-traditional.key"), Password: secret}},
		{"password for the trust store is wrong", credentials.Files{CA: f("client-umlaut.p12")}},
		{"the trust store", credentials.Files{CA: altered}},
		{"million rounds", credentials.Files{CA: costly}},
		{"without its private key", credentials.Files{Cert: f("client.pem")}},
		{"without its private key", credentials.Files{Cert: f("truststore-rc2.p12"), CA: f("client-rc2.p12")}},
		{"no client certificate", credentials.Files{Key: f("client.key")}},
		{"does not belong", credentials.Files{Cert: f("ca.pem"), Key: f("client.key")}},
		{"holds no private key", credentials.Files{Cert: f("client.pem"), Key: f("ca.pem")}},
		{"holds no certificate", credentials.Files{CA: f("client.key")}},
		{"is empty", credentials.Files{CA: []byte{}}},
		{"Java key store", credentials.Files{CA: f("truststore.jks")}},
		{".zip archive", credentials.Files{Cert: testpki.Zip(map[string][]byte{"a": nil})}},
		{"is damaged", credentials.Files{Cert: f("client-rc2.p12")[:900]}},
		{"cut short", credentials.Files{CA: f("client.pem")[:1500]}},
	} {
		t.Run(tt.cause, func(t *testing.T) {
			_, err := credentials.Load(tt.files)
			wantCause(t, err, tt.cause)
			if strings.Contains(err.Error(), secret) {
				t.Errorf("%q gives the password away", err)
			}
		})
	}
}

func TestExpiresWithTheClientOrTheLastCA(t *testing.T) {
	in := func(years int) time.Time { return time.Date(2030+years, 1, 1, 0, 0, 0, 0, time.UTC) }
	old, current := testpki.NewCA("old", testpki.Until(in(1))), testpki.NewCA("current", testpki.Until(in(3)))
	client := current.Client("heron", testpki.Until(in(2)))
	for want, c := range map[time.Time]*credentials.Credentials{
		{}:    nil,
		in(1): {Certificate: &client, CAs: []*x509.Certificate{old.Cert}},
		in(2): {Certificate: &client, CAs: []*x509.Certificate{old.Cert, current.Cert}},
		in(3): {CAs: []*x509.Certificate{current.Cert, old.Cert}},
	} {
		if got := c.Expires(); !got.Equal(want) {
			t.Errorf("%s: got %v, want %v", describe(t, c), got, want)
		}
	}
}
