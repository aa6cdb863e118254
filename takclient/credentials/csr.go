package credentials

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"encoding/xml"
	"fmt"
	"maps"
	"slices"
	"strings"
)

var subjectAttributes = map[string]asn1.ObjectIdentifier{
	"CN":           {2, 5, 4, 3},
	"SERIALNUMBER": {2, 5, 4, 5},
	"C":            {2, 5, 4, 6},
	"L":            {2, 5, 4, 7},
	"ST":           {2, 5, 4, 8},
	"STREET":       {2, 5, 4, 9},
	"O":            {2, 5, 4, 10},
	"OU":           {2, 5, 4, 11},
	"UID":          {0, 9, 2342, 19200300, 100, 1, 1},
	"DC":           {0, 9, 2342, 19200300, 100, 1, 25},
	"EMAILADDRESS": {1, 2, 840, 113549, 1, 9, 1},
}

// signingRequest returns a CSR, in base64, whose subject is the user's name and exactly the
// entries of the server's certificate configuration: TAK Server refuses any other.
func signingRequest(config []byte, username string, key crypto.Signer) ([]byte, error) {
	var wanted struct {
		XMLName xml.Name `xml:"certificateConfig"`
		Entries []struct {
			Name  string `xml:"name,attr"`
			Value string `xml:"value,attr"`
		} `xml:"nameEntries>nameEntry"`
	}
	if err := decodeXML(string(config), &wanted); err != nil {
		return nil, &Error{Cause: "The address answers, but not as a TAK server's enrollment service.", Mend: mendEnrollAt, Err: err}
	}
	subject := []pkix.AttributeTypeAndValue{{Type: subjectAttributes["CN"], Value: username}}
	for _, entry := range wanted.Entries {
		oid, ok := subjectAttributes[strings.ToUpper(entry.Name)]
		if !ok {
			return nil, &Error{
				Cause: fmt.Sprintf("The server wants the unknown field %q in certificates.", entry.Name),
				Mend:  "Ask its administrator for a connection package instead.",
			}
		}
		subject = append(subject, pkix.AttributeTypeAndValue{Type: oid, Value: entry.Value})
	}
	der, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{Subject: pkix.Name{ExtraNames: subject}}, key)
	if err != nil {
		return nil, fmt.Errorf("make the signing request: %w", err)
	}
	// In PEM's lines, as servers wrap it in PEM's headers again.
	lines := slices.Collect(bytes.Lines(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE REQUEST", Bytes: der})))
	return slices.Concat(lines[1 : len(lines)-1]...), nil
}

func issuedCredentials(reply []byte, key crypto.Signer) (*Credentials, error) {
	encoded, err := certificatesIn(reply)
	if err != nil {
		return nil, err
	}
	var certs []*x509.Certificate
	for _, text := range encoded {
		data, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
		if err != nil {
			data = []byte(text) // some servers leave PEM's headers on
		}
		found, err := decode(data, "")
		if err != nil {
			return nil, err
		}
		for _, cert := range found.certs {
			if !slices.ContainsFunc(certs, cert.Equal) {
				certs = append(certs, cert)
			}
		}
	}
	paired, err := pair(certs, key)
	if err != nil {
		return nil, err
	}
	return &Credentials{Certificate: paired, CAs: slices.DeleteFunc(certs, paired.Leaf.Equal)}, nil
}

// certificatesIn goes by content, since servers answer in XML or JSON whatever was asked for.
func certificatesIn(reply []byte) ([]string, error) {
	if bytes.HasPrefix(bytes.TrimSpace(reply), []byte("<")) {
		var document struct {
			Signed string   `xml:"signedCert"`
			CAs    []string `xml:"ca"`
		}
		err := decodeXML(string(reply), &document)
		return append(document.CAs, document.Signed), err
	}
	var fields map[string]any
	err := json.Unmarshal(reply, &fields)
	var encoded []string
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if text, ok := fields[name].(string); ok && (name == "signedCert" || strings.TrimRight(name, "0123456789") == "ca") {
			encoded = append(encoded, text)
		}
	}
	return encoded, err
}
