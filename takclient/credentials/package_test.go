package credentials_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"

	"takbridge/internal/testpki"
	"takbridge/takclient/credentials"
)

type files = map[string][]byte

const issued = `tls://tak.test:8089 "Nörd" client trusts root`

// connection returns the files of an iTAK package, under folder.
func connection(t testing.TB, folder string) files {
	return files{
		folder + "config.pref":    fixture(t, "config.pref"),
		folder + "heron.p12":      fixture(t, "client-alone.p12"),
		folder + "truststore.p12": fixture(t, "truststore-rc2.p12"),
	}
}

// with returns base changed by more, in which nil removes a file.
func with(base, more files) files {
	maps.Copy(base, more)
	maps.DeleteFunc(base, func(_ string, data []byte) bool { return data == nil })
	return base
}

func nested(data []byte, times int) []byte {
	for range times {
		data = testpki.Zip(files{"MANIFEST/manifest.xml": []byte("<MissionPackageManifest/>"), "5c2b/inner.zip": data})
	}
	return data
}

func TestReadPackage(t *testing.T) {
	pref := fixture(t, "config.pref")
	changed := func(more files) []byte { return testpki.Zip(with(connection(t, ""), more)) }
	edited := func(pairs ...string) []byte { return []byte(strings.NewReplacer(pairs...).Replace(string(pref))) }
	withPref := func(pref []byte) []byte { return changed(files{"config.pref": pref}) }

	for name, tt := range map[string]struct {
		zip            []byte
		password, want string
	}{
		"iTAK":             {zip: changed(nil), want: issued},
		"ATAK":             {zip: testpki.Zip(with(connection(t, "certs/"), files{"MANIFEST/manifest.xml": {}})), want: issued},
		"nested":           {zip: nested(testpki.Zip(connection(t, "certs/")), 2), want: issued},
		"both in a bundle": {zip: testpki.Zip(with(connection(t, "atak/"), connection(t, "itak/"))), want: issued},
		"zipped on a Mac":  {zip: changed(files{"__MACOSX/._config.pref": []byte("\x00\x05\x16\x07")}), want: issued},
		"zipped on Windows": {want: issued, zip: testpki.Zip(files{
			`..\pkg\CONFIG.PREF`: pref, `..\pkg\Heron.P12`: fixture(t, "client-alone.p12"), `..\pkg\TrustStore.p12`: fixture(t, "truststore-aes.p12"),
		})},
		"with a large map":  {zip: changed(files{"map.sqlite": make([]byte, 17<<20)}), want: issued},
		"nearest namesake":  {zip: testpki.Zip(with(connection(t, "b/"), files{"a/truststore.p12": []byte("other"), "c/heron.p12": []byte("other")})), want: issued},
		"UTF-16 and CRLF":   {zip: withPref(utf16(t, edited("\n", "\r\n"))), want: issued},
		"BOM":               {zip: withPref(slices.Concat([]byte("\ufeff"), pref)), want: issued},
		"declared Latin-1":  {zip: withPref(edited("ASCII", "ISO-8859-1", "ö", "\xf6")), want: issued},
		"reformatted":       {zip: withPref(edited(`String">`, "String\">\n   ", "</entry>", "\n</entry>")), want: issued},
		"password withheld": {zip: changed(files{"heron.p12": fixture(t, "client-umlaut.p12")}), password: "pässwörd 1", want: `tls://tak.test:8089 "Nörd" client intermediate root trusts root`},
		"IPv6":              {zip: withPref(edited("tak.test", "[::1]")), want: strings.Replace(issued, "tak.test", "[::1]", 1)},
		"enrollment": {
			zip:  testpki.NewCA("enroller").Package("tak.test:8089", nil),
			want: `tls://tak.test:8089 "" trusts enroller +enrollment +login`,
		},
		"several servers": {
			zip: changed(files{"other.pem": testpki.NewCA("other").PEM(), "config.pref": testpki.Pref(map[string]string{
				"connectString0": "a:8089:SSL", "connectString2": "b:8087:tcp", "connectString10": "c:8089:ssl", "useAuth10": "true",
				"caLocation": "truststore.p12", "caLocation10": "other.pem", "certificateLocation0": "heron.p12",
			})}),
			want: `tls://a:8089 "" client trusts root; tcp://b:8087 "" none; tls://c:8089 "" trusts other +login`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			p, err := credentials.ReadPackage(tt.zip, tt.password)
			if err != nil {
				t.Fatal(err)
			}
			var got []string
			for _, s := range p.Servers {
				line := fmt.Sprintf("%s %q %s", s.URL, s.Description, describe(t, s.Credentials))
				if s.NeedsEnrollment {
					line += " +enrollment"
				}
				if s.NeedsLogin {
					line += " +login"
				}
				got = append(got, line)
			}
			if got := strings.Join(got, "; "); got != tt.want {
				t.Errorf("got  %s\nwant %s", got, tt.want)
			}
		})
	}
}

func TestReadPackageNamesWhatIsWrong(t *testing.T) {
	changed := func(more files) []byte { return testpki.Zip(with(connection(t, ""), more)) }
	edited := func(old, replacement string) []byte {
		return changed(files{"config.pref": bytes.ReplaceAll(fixture(t, "config.pref"), []byte(old), []byte(replacement))})
	}
	many := func(n int, format string, data []byte) []byte {
		all := files{}
		for i := range n {
			all[fmt.Sprintf(format, i)] = data
		}
		return changed(all)
	}
	servers := map[string]string{}
	for i := range 17 {
		servers[fmt.Sprint("connectString", i)] = fmt.Sprintf("host%d:8087:tcp", i)
	}
	locked := changed(nil)
	locked[bytes.Index(locked, []byte("PK\x01\x02"))+8] |= 1

	for cause, zip := range map[string][]byte{
		"not a .zip archive":              fixture(t, "client-rc2.p12"),
		"cut short":                       changed(nil)[:1000],
		`"a.zip" in the package is not`:   changed(files{"a.zip": {}}),
		"holds no XML":                    changed(files{"config.pref": {}}),
		"password-protected":              locked,
		"names no server":                 changed(files{"config.pref": nil}),
		`"heron.p12" but does not hold`:   changed(files{"heron.p12": nil}),
		`password for the file "heron`:    changed(files{"heron.p12": fixture(t, "client-umlaut.p12")}),
		`"config.pref" in the package`:    edited("</preferences>", ""),
		"line 5":                          edited("ö", "\xf6"),
		"invalid character entity":        edited("Nörd", "&bomb;"),
		`"tak.test:8090:quic"`:            edited("8089:ssl", "8090:quic"),
		`"tak.test:99999:ssl"`:            edited("8089", "99999"),
		`"user@tak.test/x:8089:ssl"`:      edited("tak.test", "user@tak.test/x"),
		"larger than 64 MiB":              make([]byte, 64<<20+1),
		"nested more than 3 deep":         nested(changed(nil), 3),
		"more than 2000 files":            many(2000, "%d.txt", []byte{}),
		"more than 16 servers":            changed(files{"config.pref": testpki.Pref(servers)}),
		"unpacks to more than 16 MiB":     many(17, "%d.p12", make([]byte, 1<<20)),
		`file of more than 1 MiB, "0.pre`: many(1, "%d.pref", make([]byte, 1<<20+1)),
	} {
		t.Run(cause, func(t *testing.T) {
			_, err := credentials.ReadPackage(zip, "")
			wantCause(t, err, cause)
		})
	}
}

// FuzzReadPackage also varies the files inside, which a zip's checksums would shield.
func FuzzReadPackage(f *testing.F) {
	pref, store := fixture(f, "config.pref"), fixture(f, "truststore-nopassword.p12")
	for _, name := range []string{"client-rc2.p12", "client-aes.p12", "client-3des.key", "client.pem"} {
		f.Add(pref, fixture(f, name))
	}
	f.Add(nested(testpki.Zip(connection(f, "certs/")), 1), store)
	f.Fuzz(func(t *testing.T, data, cert []byte) {
		for _, zip := range [][]byte{data, testpki.Zip(files{"config.pref": data, "heron.p12": cert, "truststore.p12": cert})} {
			p, err := credentials.ReadPackage(zip, "")
			if err != nil {
				if !errors.As(err, new(*credentials.Error)) {
					t.Fatalf("%v has no mend", err)
				}
				continue
			}
			for _, server := range p.Servers {
				if u, err := url.Parse(server.URL); err != nil || u.Port() == "" || server.URL != u.Scheme+"://"+u.Host {
					t.Fatalf("server %q is not scheme://host:port", server.URL)
				}
			}
		}
	})
}
