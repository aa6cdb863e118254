// Package linkfile keeps the TAK links that were added by the enroll command or in the
// console: one private JSON file each, in the folder "links" of the data directory.
package linkfile

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"takbridge/internal/textfile"
	"takbridge/takclient/credentials"
)

// A Link is a device or a server; exactly one of the two is set, and identifies it.
type Link struct {
	Device             string // host:port
	Server             string // URL
	Credentials        *credentials.Credentials
	Username, Password string
}

// version is that of the format. Files written with it must stay readable for ever: add
// optional fields, and raise it only for a change that older releases must refuse.
const version = 1

type record struct {
	Version     int    `json:"version"`
	Device      string `json:"device,omitempty"`
	Server      string `json:"server,omitempty"`
	Credentials string `json:"credentials,omitempty"` // PEM
	Username    string `json:"username,omitempty"`
	Password    string `json:"password,omitempty"`
}

var errAddress = errors.New("a link needs either a device or a server")

// Load returns the saved links, in a stable order. If some files cannot be read, it returns
// the other links together with an error that names those files.
func Load(dataDir string) ([]Link, error) {
	entries, err := os.ReadDir(folder(dataDir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("read the saved links: %w", err)
	}
	var links []Link
	var faults []error
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") || filepath.Ext(entry.Name()) != ".json" {
			continue
		}
		path := filepath.Join(folder(dataDir), entry.Name())
		link, err := read(path)
		switch {
		case err == nil:
			links = append(links, link)
		case errors.Is(err, fs.ErrPermission):
			faults = append(faults, fmt.Errorf("saved link %s belongs to another user; give it to the user that runs takbridge", path))
		case !errors.Is(err, fs.ErrNotExist): // unless removed just now
			faults = append(faults, fmt.Errorf("saved link %s: %w; to start afresh, delete the file and add the link again", path, err))
		}
	}
	return links, errors.Join(faults...)
}

func read(path string) (Link, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return Link{}, err
	}
	var r record
	err = json.Unmarshal([]byte(text), &r)
	switch {
	case r.Version > version:
		return Link{}, errors.New("it was written by a newer takbridge, so upgrade this one")
	case err != nil || r.Version < 1:
		return Link{}, errors.New("it is damaged") // the decoder's words might quote a secret
	case (r.Device == "") == (r.Server == ""):
		return Link{}, errAddress
	}
	link := Link{Device: r.Device, Server: r.Server, Username: r.Username, Password: r.Password}
	if r.Credentials != "" {
		link.Credentials, err = credentials.ParsePEM([]byte(r.Credentials))
	}
	return link, err
}

// Save stores l in place of any link with the same address. After a crash there is either
// the old file or the new one.
func Save(dataDir string, l Link) error {
	if (l.Device == "") == (l.Server == "") {
		return errAddress
	}
	pem, err := l.Credentials.PEM()
	if err != nil {
		return err
	}
	data, err := json.MarshalIndent(record{version, l.Device, l.Server, string(pem), l.Username, l.Password}, "", "  ")
	if err != nil {
		return err
	}
	if err := replace(l.path(dataDir), append(data, '\n')); err != nil {
		return fmt.Errorf("save the link: %w", err)
	}
	return nil
}

// CheckWritable reports whether Save can work, for callers about to spend a one-time token.
func CheckWritable(dataDir string) error {
	temp, err := createTemp(folder(dataDir))
	if err != nil {
		return err
	}
	return errors.Join(temp.Close(), os.Remove(temp.Name()))
}

// Remove deletes the link with l's address, if there is one.
func Remove(dataDir string, l Link) error {
	if err := os.Remove(l.path(dataDir)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("remove the link: %w", err)
	}
	syncFolder(folder(dataDir))
	return nil
}

func folder(dataDir string) string { return filepath.Join(dataDir, "links") }

// path is part of the format. The hash keeps an address from ever acting as a path.
func (l Link) path(dataDir string) string {
	kind := "server"
	if l.Device != "" {
		kind = "device"
	}
	sum := sha256.Sum256([]byte(l.Device + l.Server))
	return filepath.Join(folder(dataDir), fmt.Sprintf("%s-%x.json", kind, sum[:8]))
}

func replace(path string, data []byte) error {
	dir := filepath.Dir(path)
	temp, err := createTemp(dir)
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	_, err = temp.Write(data)
	if err := errors.Join(err, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := os.Rename(temp.Name(), path); err != nil {
		return err
	}
	syncFolder(dir)
	return nil
}

func createTemp(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	return os.CreateTemp(dir, ".new-*") // mode 0600
}

// syncFolder makes a rename or a removal durable where the system can; Windows cannot.
func syncFolder(dir string) {
	if f, err := os.Open(dir); err == nil {
		_ = f.Sync()
		_ = f.Close()
	}
}
