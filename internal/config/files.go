package config

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"takbridge/internal/textfile"
)

// expandHome does for a leading ~/ what a shell would have done.
func expandHome(path string) string {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	return path
}

// fullPath lets an error say where a file was looked for, which in a container is not obvious.
func fullPath(path string) string {
	if full, err := filepath.Abs(expandHome(path)); err == nil {
		return full
	}
	return path
}

func fileBytes(path string) ([]byte, error) {
	if strings.Contains(path, "-----BEGIN") {
		return nil, errors.New("this is the content of a file; save it and give the file's path")
	}
	data, err := textfile.ReadBytes(fullPath(path))
	if err == nil && len(data) == 0 {
		err = fmt.Errorf("%s is empty; copy it again", path)
	}
	return data, err
}

// textFile makes a reader of a path from a reader of the text in that file.
func textFile[T any](parse func(string) (T, error)) func(string) (T, error) {
	return func(path string) (v T, err error) {
		text, err := textfile.Read(fullPath(path))
		if err != nil {
			return v, err
		}
		if strings.TrimSpace(text) == "" {
			return v, fmt.Errorf("%s is empty; fill it, or remove this setting", path)
		}
		if v, err = parse(text); err != nil {
			err = errors.New(path + ", " + strings.ReplaceAll(err.Error(), "\n", "\n"+path+", "))
		}
		return v, err
	}
}

// secret returns a value that is given directly or in a file, exactly as typed but for a line end.
func secret(direct, file *setting) string {
	switch {
	case direct.source > file.source:
		return strings.TrimRight(direct.text, "\r\n")
	case direct.source == file.source && direct.isSet():
		direct.fail("%s is set too; keep one of them", file.name)
	}
	return read(file, textFile(func(text string) (string, error) {
		text = strings.Trim(text, "\n")
		if strings.Contains(text, "\n") {
			return "", errors.New("line 1: put the secret there, and nothing else in the file")
		}
		return text, nil
	}))
}

// Token returns the bearer token of the console and the API: HTTP_TOKEN, or else the one kept in
// DATA_DIR. If there is none yet it makes one, or without create returns an fs.ErrNotExist.
func (c *Config) Token(create bool) (string, error) {
	if c.API.Token != "" {
		return c.API.Token, nil
	}
	path := filepath.Join(c.DataDir, "token")
	text, err := textfile.Read(path)
	if token := strings.TrimSpace(text); token != "" {
		return token, nil
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("cannot read the token: %w", err)
	}
	if !create {
		return "", fmt.Errorf("no token in %s: %w; start the bridge first, and use its DATA_DIR or HTTP_TOKEN here", fullPath(path), fs.ErrNotExist)
	}
	token := rand.Text()
	if err = os.MkdirAll(c.DataDir, 0o700); err == nil {
		err = os.WriteFile(path, []byte(token+"\n"), 0o600)
	}
	if err != nil {
		return "", fmt.Errorf("cannot keep a token: %w; make DATA_DIR writable or set HTTP_TOKEN", err)
	}
	return token, nil
}
