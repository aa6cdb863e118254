package config_test

import (
	"archive/zip"
	"bytes"
	"os"
	"testing"

	"takbridge/internal/config"
	"takbridge/internal/linkfile"
)

const issued = "../../takclient/credentials/testdata/"

func content(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(issued + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func savePackage(t *testing.T, files values) string {
	t.Helper()
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for name, content := range files {
		f, err := w.Create(name)
		if err == nil {
			_, err = f.Write([]byte(content))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return save(t, "team.zip", archive.String())
}

func wantOneServerWithCredentials(t *testing.T, c *config.Config) {
	t.Helper()
	servers := c.TAK.Servers
	if len(servers) != 1 || servers[0].URL != "tls://tak.test:8089" || servers[0].Credentials.Certificate == nil || len(servers[0].Credentials.CAs) == 0 {
		t.Errorf("got %+v", servers)
	}
	equal(t, c.Warnings, []string(nil))
}

func TestCertificatesAreLoadedAsIssued(t *testing.T) {
	team := savePackage(t, values{"config.pref": content(t, "config.pref"), "heron.p12": content(t, "client-rc2.p12"), "truststore.p12": content(t, "truststore-rc2.p12")})
	for _, v := range []values{
		{"TAK_PACKAGE": team},
		{"TAK_PACKAGE": team, "TAK_SERVER": "ssl://TAK.test"},
		{"TAK_SERVER": "tls://tak.test", "TAK_CERT": issued + "client-aes.p12", "TAK_CA": issued + "truststore-aes.p12"},
		{"TAK_SERVER": "tls://tak.test", "TAK_CERT": issued + "client.pem", "TAK_KEY": issued + "client.key", "TAK_CA": issued + "ca.pem"},
	} {
		wantOneServerWithCredentials(t, mustRead(t, v))
	}
	mentions(t, mustRead(t, values{"TAK_SERVER": "tcp://tak.test:8087", "TAK_CA": issued + "ca.pem"}).Warnings, "no tls:// server")
}

func TestTheFileAtFaultIsNamed(t *testing.T) {
	junk := save(t, "junk", "junk")
	for want, v := range map[string]values{
		"TAK_CERT: ":    {"TAK_CERT": issued + "client-aes.p12", "TAK_CERT_PASSWORD": "SECRET"},
		"TAK_CA: ":      {"TAK_CERT": issued + "client-aes.p12", "TAK_CA": junk},
		"TAK_KEY: ":     {"TAK_KEY": issued + "client.key"},
		"TAK_PACKAGE: ": {"TAK_PACKAGE": junk},
	} {
		_, err := config.FromMap(v)
		mentions(t, err, want)
	}
}

func TestAnEnrollmentPackageAsksForItsCertificateUntilThereIsOne(t *testing.T) {
	v := values{"DATA_DIR": t.TempDir(), "TAK_PACKAGE": savePackage(t, values{
		"truststore.p12": content(t, "truststore-aes.p12"),
		"config.pref": `<preferences><preference name="cot_streams"><entry key="count">1</entry>
			<entry key="connectString0">tak.test:8089:ssl</entry><entry key="caLocation0">truststore.p12</entry>
			<entry key="enrollForCertificateWithTrust0">true</entry></preference></preferences>`,
	})}
	mentions(t, mustRead(t, v).Warnings, "takbridge enroll")

	withFile := mustRead(t, values{"TAK_PACKAGE": v["TAK_PACKAGE"], "TAK_CERT": issued + "client-alone.p12"})
	wantOneServerWithCredentials(t, withFile)

	server := withFile.TAK.Servers[0]
	if err := linkfile.Save(v["DATA_DIR"], linkfile.Link{Server: server.URL, Credentials: server.Credentials}); err != nil {
		t.Fatal(err)
	}
	equal(t, mustRead(t, v).Warnings, []string(nil))
}
