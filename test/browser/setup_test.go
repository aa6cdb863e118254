//go:build browser

package browser

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"software.sslmate.com/src/go-pkcs12"

	"takbridge/internal/testpki"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

func TestFirstRunToFirstMarker(t *testing.T) {
	signal, device := harness.Signal(t, signaltest.Options{Unlinked: true}), newDevice(t)
	bridge := harness.Start(t, harness.Settings{"SIGNAL_SERVICE": signal.URL()})
	p := open(t, signInLink(t, bridge))

	p.see("#step-signal[aria-current] #qr svg", "")
	p.see("#verdict", "Not set up yet")
	p.look("first-run")
	signal.SetAccounts(signaltest.Owner.Number)
	p.see("#step-signal.done", "Linked")

	p.fill("#step-tak", "Address of a TAK device", "not an address")
	p.click("#step-tak", "Add device")
	p.see("#step-tak .note.bad", "")
	p.click("#step-marker", "Send test marker")
	p.see("#test-result.bad", "nowhere to send it")
	p.look("first-run-mistakes")

	p.fill("#step-tak", "Address of a TAK device", device.Addr())
	p.click("#step-tak", "Add device")
	p.see("#step-tak.done", device.Addr())
	p.fill("#step-marker", "Position and label", "91.5000 20.1234 test")
	p.click("#step-marker", "Send test marker")
	p.see("#test-result.bad", "91.5")
	p.fill("#step-marker", "Position and label", "-33.856784 151.215297 test")
	p.click("#step-marker", "Send test marker")
	if at := waitForMarker(t, &device.Record, "test").Point; at.Lat != -33.856784 || at.Lon != 151.215297 {
		t.Errorf("the marker is at %+v", at)
	}
	p.see("#step-marker.done", "Sent")
	p.see("#map-list", "56H LH 34900 52290")

	signal.Deliver(signaltest.Message{From: signaltest.Ann, Text: "hello"})
	p.see("#step-people", "Ann Alder")
	p.look("first-run-last-step")
	p.click("#step-people", "Allow Ann Alder")
	p.see("#setup", "All set")
	p.see("#verdict", "The bridge is working")
	p.look("all-set")

	// All of it outlasts a restart, with no file edited.
	bridge.Restart()
	bridge.WaitForSignal()
	signal.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.567123 39.87897 truck"})
	waitForMarker(t, &device.Record, "truck")
	if strings.Contains(bridge.Log(), bridge.Settings["HTTP_TOKEN"]) {
		t.Error("the log holds the token")
	}
}

func TestAddingAServerFromAPackage(t *testing.T) {
	ca := testpki.NewCA("Team CA")
	server := must(taktest.NewServer(taktest.ServerOptions{TLS: ca.ServerConfig(ca.Server("127.0.0.1"))}))
	t.Cleanup(server.Close)
	save := func(data []byte) string {
		path := filepath.Join(t.TempDir(), "server.zip")
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	r := newRig(t, nil)
	r.see("#link-list", "Fixed in settings")

	r.click("#links", "Add a device or a server")
	r.do(nil, "upload", "#links [name=package]", save([]byte("not an archive")))
	r.see("#links .note.bad", "zip")
	client := ca.Client("bridge")
	r.do(nil, "drop", save(testpki.Zip(map[string][]byte{
		"config.pref": testpki.Pref(map[string]string{"connectString0": server.Addr() + ":ssl", "caLocation": "ca.pem", "certificateLocation": "client.p12"}),
		"ca.pem":      ca.PEM(),
		"client.p12":  must(pkcs12.Modern.Encode(client.PrivateKey, client.Leaf, nil, "told by radio")),
	})))
	r.see("#links .note.bad", "needs its password")
	r.look("package-password")
	r.fill("#links", "Password of the package", "told by radio")
	r.click("#links", "Try again")
	r.see("#links .note.good", server.URL())
	r.write(signaltest.Ann, "48.567123 39.87897 truck")
	waitForMarker(t, &server.Record, "truck")
	r.see("#report-list", "sent "+server.URL())

	server.Down()
	r.see("#problems", server.URL())
	r.write(signaltest.Ann, "48.571 39.861 tent")
	r.see("#report-list", "queued "+server.URL())
	r.see("#verdict", "Working, but needs a look")
	r.miss("#links .note.good", server.URL())
	r.look("link-down")

	r.click("#links", "Remove "+server.URL())
	r.miss("#link-list", server.URL())
	r.see("#verdict", "The bridge is working")
}

func TestSignIn(t *testing.T) {
	r := newRig(t, nil)
	r.write(signaltest.Ann, "48.567123 39.87897 hideout")
	r.see("#map-list", "hideout")
	if address := evaluate[string](r.page, "location.href + document.cookie"); address != r.origins[0]+"/" {
		t.Errorf("scripts can read %q", address)
	}
	link := signInLink(t, r.bridge)
	r.click("header", "Sign out")
	r.see("#sign-in", "takbridge console")
	if html := evaluate[string](r.page, "document.documentElement.outerHTML"); strings.Contains(html, "hideout") || strings.Contains(html, "Alder") {
		t.Error("the page holds data after sign-out")
	}

	r.do(nil, "visit", link)
	r.click("header", "Sign out")
	r.see("#sign-in", "")
	r.do(nil, "visit", link)
	r.see("#sign-in", "That link has been used")
	r.fill("#sign-in", "access token", "a guess")
	r.click("#sign-in", "Sign in")
	r.see("#sign-in", "That is not the token")
	r.look("sign-in-refused")
	r.fill("#sign-in", "access token", r.bridge.Settings["HTTP_TOKEN"])
	r.do(nil, "press", "#token", "Enter")
	r.see("#map-list", "hideout")

	r.bridge.Stop()
	r.see("#lost", "lost the bridge")
	r.miss("#verdict", "working")
	r.look("lost")
	r.bridge.Restart()
	r.see("#sign-in", "")
}
