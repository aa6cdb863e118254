package credentials

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"

	"takbridge/internal/textfile"
)

const (
	pemCertificate  = "CERTIFICATE"
	pemTrusted      = "TRUSTED CERTIFICATE"
	pemKey          = "PRIVATE KEY"
	pemEncryptedKey = "ENCRYPTED PRIVATE KEY"
)

// ErrPassword is within the [Error] for a file that its password does not open.
var ErrPassword = errors.New("wrong password")

var errFormat = errors.New("not PEM, DER or PKCS #12")

// A file is one certificate or key file, of a format that its content tells.
type file struct {
	name      string // as it stands in a sentence
	data      []byte // nil if no such file was given
	passwords []string
}

// contents is what a file holds.
type contents struct {
	certs   []*x509.Certificate
	trusted []*x509.Certificate // those that PEM marks as trust anchors
	key     crypto.Signer
}

func (c contents) all() []*x509.Certificate { return slices.Concat(c.certs, c.trusted) }

func (f file) given() bool { return f.data != nil }

func (f file) fault(what, mend string, err error) *Error {
	return &Error{Cause: fmt.Sprintf("%s%s %s.", strings.ToUpper(f.name[:1]), f.name[1:], what), Mend: mend, Err: err}
}

func (f file) read() (contents, error) {
	const fetchAgain = "Get it again from the server's administrator, as a .p12 or PEM file."
	switch {
	case !f.given():
		return contents{}, nil
	case len(f.data) == 0:
		return contents{}, f.fault("is empty", fetchAgain, nil)
	case bytes.HasPrefix(f.data, []byte("PK\x03\x04")):
		return contents{}, f.fault("is a .zip archive", "Give it as the connection package (TAK_PACKAGE) instead.", nil)
	case bytes.HasPrefix(f.data, []byte("\xfe\xed\xfe\xed")):
		return contents{}, f.fault("is a Java key store (.jks)", "Use the .p12 file of the same name, or convert it with keytool -importkeystore -deststoretype PKCS12.", nil)
	}

	found, err := f.open()
	switch {
	case err == nil:
		return found, nil
	case errors.Is(err, ErrPassword):
		return contents{}, &Error{
			Cause: fmt.Sprintf("The password for %s is wrong.", f.name),
			Mend:  "Set TAK_CERT_PASSWORD to the one that the server's administrator gave with it.",
			Err:   err,
		}
	case errors.Is(err, errFormat):
		return contents{}, f.fault("is damaged, or is not a PEM, DER or .p12 file", fetchAgain, err)
	}
	return contents{}, f.fault(fmt.Sprintf("cannot be read (%v)", err), fetchAgain, err)
}

// open tries each password, and then none.
func (f file) open() (contents, error) {
	var failure error
	for _, password := range slices.Concat(f.passwords, []string{""}) {
		found, err := decode(f.data, password)
		if err == nil {
			return found, nil
		}
		if failure == nil || errors.Is(failure, ErrPassword) {
			failure = err
		}
	}
	return contents{}, failure
}

func decode(data []byte, password string) (contents, error) {
	if pfx, ok := parsePFX(data); ok {
		return pfx.open(password)
	}
	if certs, err := x509.ParseCertificates(data); err == nil {
		return contents{certs: certs}, nil
	}
	if key, err := parseKey(data); err == nil {
		return contents{key: key}, nil
	}
	if unmarshal(data, new(encryptedKey)) == nil {
		key, err := decryptKey(data, password)
		return contents{key: key}, err
	}
	return decodePEM(data, password)
}

func decodePEM(data []byte, password string) (contents, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		text = string(data) // the blocks are ASCII, whatever the notes around them are
	}
	// Pasting indents lines, and joining files glues an END to the next BEGIN or to its BOM.
	var rest []byte
	for line := range strings.Lines(strings.ReplaceAll(text, "-----BEGIN ", "\n-----BEGIN ")) {
		if line = strings.Trim(line, " \t\r\n\u00a0\ufeff"); line != "" {
			rest = append(append(rest, line...), '\n')
		}
	}

	var found contents
	blocks := strings.Count(text, "-----BEGIN ")
	if blocks == 0 {
		return found, errFormat
	}
	for range blocks {
		var block *pem.Block
		if block, rest = pem.Decode(rest); block == nil {
			return found, errors.New("a PEM block is cut short or altered")
		}
		if err := found.add(block, password); err != nil {
			return found, err
		}
	}
	return found, nil
}

func (c *contents) add(block *pem.Block, password string) (err error) {
	switch {
	case block.Type == pemCertificate:
		c.certs, err = appendCertificate(c.certs, block.Bytes)
	case block.Type == pemTrusted:
		c.trusted, err = appendCertificate(c.trusted, block.Bytes)
	case block.Type == pemEncryptedKey:
		c.key, err = decryptKey(block.Bytes, password)
	case strings.HasSuffix(block.Type, pemKey) && block.Headers["DEK-Info"] != "":
		c.key, err = decryptTraditionalKey(block, password)
	case strings.HasSuffix(block.Type, pemKey):
		c.key, err = parseKey(block.Bytes)
	}
	return err
}

// appendCertificate ignores the trust settings that OpenSSL may put after a certificate.
func appendCertificate(certs []*x509.Certificate, der []byte) ([]*x509.Certificate, error) {
	var first asn1.RawValue
	if _, err := asn1.Unmarshal(der, &first); err != nil {
		return nil, errFormat
	}
	cert, err := x509.ParseCertificate(first.FullBytes)
	if err != nil {
		return nil, err
	}
	return append(certs, cert), nil
}

func unmarshal(der []byte, into any) error {
	if _, err := asn1.Unmarshal(der, into); err != nil {
		return errFormat
	}
	return nil
}
