//go:build faults && linux

package faults

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"software.sslmate.com/src/go-pkcs12"

	"takbridge/cot"
	"takbridge/internal/testpki"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/harness"
)

func (f *field) fromDevice(e *cot.Event) {
	f.t.Helper()
	must(f.t, f.device.Send(f.t.Context(), f.Settings["TAK_LISTEN"], e))
}

// introduce makes the first sender and HERON known to each other, and returns the sender's contact.
func (f *field) introduce() cot.Identity {
	f.t.Helper()
	me := f.contact()
	f.fromDevice(taktest.DirectChat(heron, me, "hello").Event(time.Now()))
	f.waitTold("HERON: hello")
	return me
}

// sayEverything writes one message of each kind, and returns the words and positions in them.
func (f *field) sayEverything(me cot.Identity) []string {
	f.t.Helper()
	for _, e := range []*cot.Event{
		taktest.DirectChat(heron, me, "inwardword").Event(time.Now()),
		taktest.AllChat(heron, "broadword").Event(time.Now()),
		cot.Emergency{From: heron, Remarks: "alarmword", Point: cot.At(41.111111, 31.1)}.Event(time.Now()),
	} {
		f.fromDevice(e)
	}
	f.cutLinks()
	first := f.say("42.222222 32.2 reportword #keep")
	f.api.Deliver(signaltest.Message{From: f.people[0], Text: "43.333333 33.3 editword #keep", Edits: first})
	f.api.Deliver(signaltest.Message{From: f.people[0], Deletes: f.say("44.444444 34.4 deletedword")})
	for _, text := range []string{"/to HERON directword", "/all allword", "/here 45.555555 35.5", "/sos 46.666666 36.6 sosword", "/markers"} {
		f.say(text)
	}
	return []string{
		"inwardword", "broadword", "alarmword", "editword", "deletedword", "directword", "allword", "sosword",
		"41.11111", "43.33333", "44.44444", "45.55555", "46.66666",
	}
}

// With both sides down, everything waits in the store for as long as it may.
func TestRetention(t *testing.T) {
	t.Parallel()
	start := func(t *testing.T, retention string) (*field, func(string) bool, []string) {
		t.Parallel()
		f := startField(t, plan{settings: harness.Settings{"RETENTION": retention}})
		me := f.introduce()
		f.api.FailSends(-1, signaltest.DaemonDown)
		words := f.sayEverything(me)
		f.waitMetric(10, "takbridge_messages_total")
		return f, func(word string) bool { return len(harness.FilesWith(t, f.Settings["DATA_DIR"], word)) > 0 }, words
	}
	t.Run("within it, the search finds the text", func(t *testing.T) {
		f, stored, words := start(t, "1h")
		for _, word := range words {
			f.eventually(word+" in a file", func() bool { return stored(word) })
		}
	})
	for _, crash := range []bool{false, true} {
		t.Run(fmt.Sprint("after it, the text is in no file; crash: ", crash), func(t *testing.T) {
			const retention = 3 * time.Second
			f, stored, words := start(t, retention.String())
			began := time.Now()
			time.Sleep(retention / 2)
			if crash {
				f.restart()
			}
			words = append(words, "reportword", "42.22222")
			f.eventually("no text in any file", func() bool { return time.Since(began) > retention && !slices.ContainsFunc(words, stored) })
			atMost(t, "time until it is gone", time.Since(began), retention+10*time.Second)
			f.Stop()
			if i := slices.IndexFunc(words, stored); i >= 0 {
				t.Errorf("%s is back after the stop", words[i])
			}
		})
	}
}

// Each secret is used, and each use fails at least once, since errors are where secrets leak.
func TestNoLogLevelShowsASecret(t *testing.T) {
	t.Parallel()
	for level, format := range map[string]string{"debug": "text", "info": "json"} { // the higher ones log less
		t.Run(level, func(t *testing.T) {
			t.Parallel()
			logAndSearch(t, level, format)
		})
	}
}

func logAndSearch(t *testing.T, level, format string) {
	save := func(content []byte) string {
		path := filepath.Join(t.TempDir(), "file")
		must(t, os.WriteFile(path, content, 0o600))
		return path
	}
	ca := testpki.NewCA("Test CA")
	client := ca.Client("bridge")
	bundle, err := pkcs12.Modern.Encode(client.PrivateKey, client.Leaf, nil, "certsecret")
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(client.PrivateKey)
	must(t, err)
	apiAddr := harness.FreeAddr(t)
	f := startField(t, plan{
		signal: signaltest.Options{Addr: apiAddr},
		server: taktest.ServerOptions{TLS: ca.ServerConfig(ca.Server("127.0.0.1")), Username: "bridge", Password: "loginsecret"},
		settings: harness.Settings{
			"LOG_LEVEL": level, "LOG_FORMAT": format, "HTTP_TOKEN": "tokensecret-0123456789",
			"SIGNAL_SERVICE": "http://proxy:proxysecret@" + apiAddr,
			"TAK_CERT":       save(bundle), "TAK_CERT_PASSWORD": "certsecret", "TAK_CA": save(ca.PEM()),
			"TAK_USERNAME": "bridge", "TAK_PASSWORD": "loginsecret",
			"TRIGGERS": save([]byte("broadword | call: http://" + harness.FreeAddr(t) + "/pathsecret?key=querysecret")),
		},
	})
	f.api.Deliver(signaltest.Message{From: signaltest.Ann, Text: "48.5671 39.8790 strangerword"})
	f.api.DeliverFrame([]byte(`{"envelope":{"dataMessage":{"message":"strangerword"`))
	content := f.sayEverything(f.introduce())
	f.waitTold("SOS to everyone")
	f.api.FailSends(1, signaltest.SendFailed)
	f.say("/help")
	f.waitTold("/help shows this")
	for _, path := range []string{"/v1/tak/stream?token=", "/nowhere?token="} {
		f.Get(path + f.Settings["HTTP_TOKEN"])
	}
	signIn := harness.Run(t, f.Settings, "", "console").Stdout
	_, signInCode, _ := strings.Cut(strings.TrimSpace(signIn), "#")
	f.api.Close()
	f.waitMetric(0, "takbridge_signal_up")
	f.Stop()

	f.mendLinks()
	f.Settings["TAK_PASSWORD"], f.Settings["HTTP_TOKEN"] = "wrongsecret", ""
	f.Restart()
	f.WaitForLog("Check TAK_USERNAME")
	f.Stop()
	made, err := os.ReadFile(filepath.Join(f.Settings["DATA_DIR"], "token"))
	must(t, err)
	log := f.Log()
	for _, password := range []string{"certsecret", "badsecret"} {
		f.Settings["TAK_CERT_PASSWORD"] = password
		checked := harness.Run(t, f.Settings, "", "check")
		log += checked.Stdout + checked.Stderr
	}

	hidden := []string{
		"tokensecret", "proxysecret", "certsecret", "loginsecret", "wrongsecret", "badsecret", "pathsecret", "querysecret", "strangerword",
		base64.StdEncoding.EncodeToString([]byte("proxy:proxysecret")), strings.TrimSpace(string(made)), signInCode,
		strings.Split(string(pem.EncodeToMemory(&pem.Block{Type: "KEY", Bytes: key})), "\n")[2],
	}
	if level != "debug" {
		for _, private := range append(content, signaltest.Owner.Number[1:], signaltest.Ann.Number[1:]) {
			if strings.Contains(f.Log(), private) {
				t.Errorf("the log shows %q", private)
			}
		}
	}
	for _, secret := range hidden {
		if strings.Contains(log, secret) {
			t.Errorf("the log shows %q", secret)
		}
	}
}
