package credentials

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

// Limits on a connection package, counted over all the archives nested in it. A real one
// is a few kilobytes, but some come with maps and plug-ins, which are skipped unread.
const (
	maxPackageSize = 64 << 20
	maxUnpacked    = 16 << 20
	maxFileSize    = 1 << 20
	maxEntries     = 2000
	maxNesting     = 3
)

const mendPackage = "Use the connection package (.zip) exactly as the server's administrator issued it."

// An entry is a file of interest in a package.
type entry struct {
	path string // with forward slashes, through the inner archives
	data []byte
}

// An archive is what has been unpacked of a package, all of it in memory.
type archive struct {
	prefs, certs []entry
	entries      int
	unpacked     int
}

func unpack(data []byte) (*archive, error) {
	if len(data) > maxPackageSize {
		return nil, beyondLimit("is larger than %d MiB", maxPackageSize>>20)
	}
	a := new(archive)
	return a, a.add(data, "", 1)
}

func beyondLimit(what string, args ...any) *Error {
	return &Error{Cause: "The package " + fmt.Sprintf(what, args...) + ".", Mend: "Use a package that holds only the connection: its .pref file and certificates."}
}

func (a *archive) add(data []byte, folder string, depth int) error {
	if depth > maxNesting {
		return beyondLimit("has archives nested more than %d deep", maxNesting)
	}
	reader, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no path is ever written to
		subject := "The package"
		if folder != "" {
			subject = fmt.Sprintf("The file %q in the package", folder)
		}
		return &Error{Cause: subject + " is not a .zip archive, or is cut short.", Mend: mendPackage, Err: err}
	}
	if a.entries += len(reader.File); a.entries > maxEntries {
		return beyondLimit("holds more than %d files", maxEntries)
	}
	for _, f := range reader.File {
		name := path.Join(folder, slashed(f.Name))
		if f.FileInfo().IsDir() || strings.HasPrefix(path.Base(name), "._") { // macOS adds those
			continue
		}
		var content []byte
		switch strings.ToLower(path.Ext(name)) {
		case ".pref":
			content, err = a.read(f, maxFileSize)
			a.prefs = append(a.prefs, entry{name, content})
		case ".p12", ".pfx", ".pem", ".crt", ".cer":
			content, err = a.read(f, maxFileSize)
			a.certs = append(a.certs, entry{name, content})
		case ".zip":
			if content, err = a.read(f, maxUnpacked); err == nil {
				err = a.add(content, name, depth+1)
			}
		default:
			continue
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// read counts what really comes out, not what the archive declares.
func (a *archive) read(f *zip.File, limit int) ([]byte, error) {
	const encrypted = 1
	if f.Flags&encrypted != 0 {
		return nil, &Error{Cause: "The package is a password-protected archive.", Mend: "Unpack it with its password, and zip the files again without one."}
	}
	var data []byte
	r, err := f.Open()
	if err == nil {
		defer r.Close()
		data, err = io.ReadAll(io.LimitReader(r, int64(limit)+1))
	}
	a.unpacked += len(data)
	switch {
	case err != nil:
		return nil, &Error{Cause: fmt.Sprintf("The file %q in the package is damaged.", f.Name), Mend: mendPackage, Err: err}
	case len(data) > limit:
		return nil, beyondLimit("holds a file of more than %d MiB, %q", limit>>20, f.Name)
	case a.unpacked > maxUnpacked:
		return nil, beyondLimit("unpacks to more than %d MiB", maxUnpacked>>20)
	}
	return data, nil
}

// find returns the certificate file that the .pref at prefPath means by location. That is a
// path on a phone, so only its last part counts; among namesakes the nearest wins.
func (a *archive) find(location, prefPath string) (found entry, ok bool) {
	nearest := -1
	for _, e := range a.certs {
		if near := sharedFolders(e.path, prefPath); near > nearest && strings.EqualFold(path.Base(e.path), baseName(location)) {
			found, nearest = e, near
		}
	}
	return found, nearest >= 0
}

func sharedFolders(a, b string) (n int) {
	for i := 0; i < min(len(a), len(b)) && a[i] == b[i]; i++ {
		if a[i] == '/' {
			n++
		}
	}
	return n
}

func slashed(name string) string { return strings.ReplaceAll(name, `\`, "/") }

func baseName(location string) string { return path.Base(slashed(location)) }
