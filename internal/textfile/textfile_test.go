package textfile_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"takbridge/internal/textfile"
)

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	encodings := map[string]encoding.Encoding{
		"UTF-8":          unicode.UTF8,
		"UTF-8, mark":    unicode.UTF8BOM,
		"UTF-16LE":       unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":       unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE, mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE, mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE":       utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
		"UTF-32BE":       utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
		"UTF-32LE, mark": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE, mark": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	}
	for _, want := range []string{"", "A=1", "A=1\n\nB=2\n", "вантажівка = a-h-G\n🚚 \uFFFD\n", "卡车 一 = a-h-G\n"} {
		for name, enc := range encodings {
			for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
				saved, err := enc.NewEncoder().Bytes([]byte(strings.ReplaceAll(want, "\n", end)))
				if err != nil {
					t.Fatal(err)
				}
				if got, err := textfile.Decode(saved); got != want || err != nil {
					t.Errorf("%s with %q: got %q, %v; want %q", name, end, got, err, want)
				}
			}
		}
	}
}

func TestJoinedFilesLoseTheirMarks(t *testing.T) {
	got, err := textfile.Decode([]byte("\uFEFFa\r\n\uFEFFb\r\n\x1a"))
	if got != "a\nb\n" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWhatIsNotTextIsRefusedByLine(t *testing.T) {
	for name, saved := range map[string]string{
		"code page":                "a\r\ncaf\xe9\r\n",
		"stray zero":               "a\nbc\x00d",
		"half a character":         "\xff\xfea\x00\n\x00b",
		"lone surrogate":           "\xff\xfea\x00\n\x00\x00\xd8b\x00",
		"beyond Unicode":           "\xff\xfe\x00\x00\n\x00\x00\x00\x00\x00\x11\x00",
		"UTF-16 appended to UTF-8": "CLIENT_IP=10.0.0.5\nA\x00=\x001\x00\r\x00\n\x00",
	} {
		_, err := textfile.Decode([]byte(saved))
		if err == nil || !strings.Contains(err.Error(), "line 2 ") || !strings.Contains(err.Error(), "UTF-8") {
			t.Errorf("%s: got %v, want line 2 and the mend", name, err)
		}
	}
}

func TestReadNamesTheFile(t *testing.T) {
	dir := t.TempDir()
	bad, huge, missing := filepath.Join(dir, "bad"), filepath.Join(dir, "huge"), filepath.Join(dir, "missing")
	if err := errors.Join(os.WriteFile(bad, []byte("\xe9"), 0o600), os.WriteFile(huge, nil, 0o600), os.Truncate(huge, 17<<20)); err != nil {
		t.Fatal(err)
	}
	for path, cause := range map[string]string{bad: "line 1", huge: "16 MiB", dir: "folder", missing: "does not exist"} {
		if _, err := textfile.Read(path); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s and %q", err, path, cause)
		}
	}
	if _, err := textfile.Read(missing); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00\n\x00"))
	f.Add([]byte("\x00\x00\x00a"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, _ := textfile.Decode(data); !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			t.Errorf("unclean text %q", text)
		}
	})
}
