package linkfile_test

import (
	"crypto/x509"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"takbridge/internal/linkfile"
	"takbridge/internal/testpki"
	"takbridge/takclient/credentials"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T, dir string, want int) []linkfile.Link {
	t.Helper()
	links, err := linkfile.Load(dir)
	if err != nil || len(links) != want {
		t.Fatalf("got %d links, %v; want %d", len(links), err, want)
	}
	return links
}

func TestLinksAreSavedReplacedAndRemoved(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	load(t, dir, 0)
	must(t, linkfile.CheckWritable(dir))

	ca := testpki.NewCA("root")
	client := ca.Client("heron")
	server := linkfile.Link{Server: "tls://../../tak.test:8089"}
	must(t, linkfile.Save(dir, server))
	server.Credentials = &credentials.Credentials{Certificate: &client, CAs: []*x509.Certificate{ca.Cert}}
	server.Username, server.Password = "heron", "p\"ä\n"
	must(t, linkfile.Save(dir, server))
	must(t, linkfile.Save(dir, linkfile.Link{Device: "phone:4242"}))

	links := load(t, dir, 2)
	if links[0] != (linkfile.Link{Device: "phone:4242"}) {
		t.Errorf("got the device %+v", links[0])
	}
	got := links[1]
	if !got.Credentials.Certificate.Leaf.Equal(client.Leaf) || len(got.Credentials.CAs) != 1 || !got.Credentials.CAs[0].Equal(ca.Cert) {
		t.Error("the credentials changed")
	}
	if got.Credentials = server.Credentials; got != server {
		t.Errorf("got the server %+v", got)
	}

	entries, err := os.ReadDir(filepath.Join(dir, "links"))
	must(t, err)
	for _, entry := range entries {
		info, err := entry.Info()
		must(t, err)
		if len(entries) != 2 || runtime.GOOS != "windows" && info.Mode() != 0o600 {
			t.Errorf("%s has mode %v, among %d files", entry.Name(), info.Mode(), len(entries))
		}
	}

	for range 2 {
		must(t, linkfile.Remove(dir, linkfile.Link{Server: server.Server}))
		load(t, dir, 1)
	}
}

// The files in testdata were written by the first release. Never change them.
func TestVersion1StaysReadableAndRemovable(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
	links := load(t, dir, 2)
	device, server := links[0], links[1]
	if device.Device != "phone:4242" || server.Server != "tls://tak.test:8089" || server.Username != "heron" || server.Password != "secret" ||
		server.Credentials.Certificate.Leaf.Subject.CommonName != "heron" || server.Credentials.CAs[0].Subject.CommonName != "root" {
		t.Errorf("got %+v", links)
	}
	must(t, linkfile.Remove(dir, device))
	must(t, linkfile.Remove(dir, server))
	load(t, dir, 0)
}

func TestABadFileIsNamedAndCostsOnlyItself(t *testing.T) {
	for cause, content := range map[string]string{
		"damaged":           `{"version": 1, "password": secret`,
		"newer takbridge":   `{"version": 2, "server": {"url": "tls://tak.test:8089"}}`,
		"either a device":   `{"version": 1}`,
		"saved certificate": `{"version": 1, "server": "tls://tak.test:8089", "credentials": "secret"}`,
	} {
		t.Run(cause, func(t *testing.T) {
			dir := t.TempDir()
			must(t, linkfile.Save(dir, linkfile.Link{Device: "phone:4242"}))
			must(t, os.WriteFile(filepath.Join(dir, "links", "bad.json"), []byte(content), 0o600))
			links, err := linkfile.Load(dir)
			if len(links) != 1 || err == nil {
				t.Fatalf("got %d links, %v", len(links), err)
			}
			if text := err.Error(); !strings.Contains(text, "bad.json") || !strings.Contains(text, cause) || strings.Contains(text, "secret") {
				t.Errorf("got %q", text)
			}
		})
	}
}
