package enroll_test

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/internal/enroll"
	"takbridge/internal/linkfile"
	"takbridge/internal/testpki"
	"takbridge/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const token = "s3cret token"

func TestParseTarget(t *testing.T) {
	const link = "tak://com.atakmap.app/enroll?"
	for text, want := range map[string]enroll.Target{
		link + "host=TAK.test&username=a%40b&token=c%26d":            {Host: "tak.test", Username: "a@b", Password: "c&d"},
		" '" + link + "host=tak.test%3A9089&amp;username=heron'\r\n": {Host: "tak.test", StreamPort: 9089, Username: "heron"},
		link + "host=tak.test:9089:ssl":                              {Host: "tak.test", StreamPort: 9089},
		link + "host=tak.test:8090:quic":                             {Host: "tak.test"},
		link + "host=tak.test:8446":                                  {Host: "tak.test"},
		"tak.test":                                                   {Host: "tak.test"},
		"tak.test:9446":                                              {Host: "tak.test", EnrollPort: 9446},
		"tak.test:8089":                                              {Host: "tak.test", StreamPort: 8089},
		"https://[::1]:9446/":                                        {Host: "::1", EnrollPort: 9446},
		"tls://tak.test:9089":                                        {Host: "tak.test", StreamPort: 9089},
	} {
		if got, err := enroll.ParseTarget(text); err != nil || got != want {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
	for _, text := range []string{
		"", "http://tak.test", "heron:s3cret@tak.test", "https://heron:s3cret@tak.test:8446", "tak.test:99999",
		link + "token=s3cret", link + "host=a/b&token=s3cret", link + "host=tak.test&token=s3cret%zz", "tak://com.atakmap.app/import?url=s3cret",
	} {
		if _, err := enroll.ParseTarget(text); err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

// A site is a TAK server's enrollment service, and the machine of an operator who uses it.
type site struct {
	*testpki.EnrollmentService
	t             *testing.T
	port, dataDir string
}

func newSite(t *testing.T) site {
	service := &testpki.EnrollmentService{CA: testpki.NewCA("team CA"), Username: "heron", Password: token}
	server := testpki.ServeTLS(service.CA.Server("takserver"), service)
	t.Cleanup(server.Close)
	_, port, _ := net.SplitHostPort(server.Listener.Addr().String())
	return site{service, t, port, filepath.Join(t.TempDir(), "data")}
}

func (s site) file(content []byte) string {
	path := filepath.Join(s.t.TempDir(), "file")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		s.t.Fatal(err)
	}
	return path
}

func (s site) fingerprint() string {
	return strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(s.CA.Cert.Raw)), " ", ":")
}

// enroll runs the command and checks its exit code, what it says, and that it keeps the secret.
func (s site) enroll(settings harness.Settings, answers string, args []string, code int, says string) {
	s.t.Helper()
	if settings["DATA_DIR"] == "" {
		settings["DATA_DIR"] = s.dataDir
	}
	result := harness.Run(s.t, settings, answers, append([]string{"enroll", "--enroll-port", s.port}, args...)...)
	if output := result.Stdout + result.Stderr; result.Code != code || !strings.Contains(output, says) || strings.Contains(output, "s3cret") {
		s.t.Fatalf("got %+v, want code %d and %q", result, code, says)
	}
}

func (s site) wantSaved(url string) {
	s.t.Helper()
	links, err := linkfile.Load(s.dataDir)
	if err != nil || len(links) != 1 || links[0].Server != url || links[0].Credentials.Certificate.Leaf.CheckSignatureFrom(s.CA.Cert) != nil {
		s.t.Fatalf("saved are %+v, %v", links, err)
	}
	if files := harness.FilesWith(s.t, s.dataDir, token); files != nil {
		s.t.Errorf("the password is in %v", files)
	}
}

var link = []string{"tak://com.atakmap.app/enroll?host=127.0.0.1:9089&username=heron&token=s3cret%20token"}

func TestUnknownCAIsConfirmedOnceBeforeThePasswordGoes(t *testing.T) {
	s := newSite(t)
	for _, answer := range []string{"", "\n", "no\n"} {
		s.enroll(harness.Settings{}, answer, link, 1, s.fingerprint())
	}
	s.enroll(harness.Settings{}, "yes\n", append([]string{"--fingerprint", strings.Repeat("00", 32)}, link...), 1, "no certificate with that fingerprint")
	s.enroll(harness.Settings{"DATA_DIR": filepath.Join(s.file(nil), "data")}, "yes\n", link, 1, "make DATA_DIR writable")
	if n := s.Requests.Load(); n != 0 {
		t.Fatalf("the server got %d requests", n)
	}

	s.enroll(harness.Settings{}, "yes\n", link, 0, `Enrolled as "heron" at tls://127.0.0.1:9089`)
	s.enroll(harness.Settings{}, "heron\r\n"+token+"\r\n", []string{"127.0.0.1"}, 0, "Enrolled") // a renewal
	s.wantSaved("tls://127.0.0.1:9089")
}

func TestWhatVouchesForTheServer(t *testing.T) {
	t.Run("a fingerprint", func(t *testing.T) {
		s := newSite(t)
		s.enroll(harness.Settings{"TAK_USERNAME": "heron"}, token, []string{"127.0.0.1", "--fingerprint", strings.ToLower(s.fingerprint())}, 0, "Enrolled")
		s.wantSaved("tls://127.0.0.1:8089")
	})
	t.Run("TAK_CA", func(t *testing.T) {
		s := newSite(t)
		s.enroll(harness.Settings{"TAK_CA": s.file(s.CA.PEM()), "TAK_PASSWORD": token}, "", []string{"127.0.0.1", "--user", "heron", "--port", "7089"}, 0, "Enrolled")
		s.wantSaved("tls://127.0.0.1:7089")
	})
	t.Run("an enrollment package", func(t *testing.T) {
		s := newSite(t)
		s.enroll(harness.Settings{"TAK_PACKAGE": s.file(s.CA.Package("127.0.0.1:7089", nil)), "TAK_USERNAME": "heron", "TAK_PASSWORD": token}, "", nil, 0, "Enrolled")
		s.wantSaved("tls://127.0.0.1:7089")
	})
}

func TestOperatorIsToldWhatIsMissing(t *testing.T) {
	s := newSite(t)
	ca := s.file(s.CA.PEM())
	s.enroll(harness.Settings{}, "", nil, 2, "give an enrollment link or a host")
	s.enroll(harness.Settings{"TAK_SERVER": "tls://127.0.0.1,tls://127.0.0.2"}, "", nil, 2, "several servers")
	s.enroll(harness.Settings{}, "", []string{"127.0.0.1"}, 1, "no user name")
	s.enroll(harness.Settings{"TAK_USERNAME": "otter", "TAK_PASSWORD": token}, "", []string{"127.0.0.1", "--user", "heron"}, 1, "no password")
	s.enroll(harness.Settings{"TAK_CA": ca}, "heron\nguess\n", []string{"127.0.0.1"}, 1, "refused the user name or password")
	s.enroll(harness.Settings{"TAK_PACKAGE": s.file(s.CA.Package("127.0.0.1:9089", new(s.CA.Client("old"))))}, "", link, 0, "comes first")
}

func TestRunUsesWhatWasEnrolled(t *testing.T) {
	s := newSite(t)
	stream, err := tls.Listen("tcp", "127.0.0.1:0", s.CA.ServerConfig(s.CA.Server("takserver")))
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Close()
	context.AfterFunc(harness.Context(t), func() { _ = stream.Close() })
	settings := harness.Settings{"TAK_PACKAGE": s.file(s.CA.Package(stream.Addr().String(), nil))}
	s.enroll(settings, "heron\n"+token, nil, 0, "Enrolled")

	for _, settings := range []harness.Settings{settings, {"DATA_DIR": s.dataDir}} {
		bridge := harness.Start(t, settings)
		conn, err := stream.Accept()
		if err != nil {
			t.Fatal(err)
		}
		_ = conn.SetDeadline(time.Now().Add(harness.Patience))
		if presence, err := cot.NewStreamReader(conn).Next(); err != nil || presence.Callsign() != "SIGNAL" {
			t.Errorf("got %v, %v", presence, err)
		}
		bridge.Kill()
		_ = conn.Close()
	}
}
