package credentials

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"
	"software.sslmate.com/src/go-pkcs12"
)

// maxIterations bounds the work that a file may ask for. Real ones ask for 2,048 to 600,000.
const maxIterations = 1_000_000

var errCostly = errors.New("its password hashing takes more than a million rounds")

var (
	oidData       = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 1}
	oidKeyBag     = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 12, 10, 1, 1}
	oidPBKDF2     = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 12}
	oidPBMAC1     = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 14}
	oidHMACSHA256 = asn1.ObjectIdentifier{1, 2, 840, 113549, 2, 9}
)

// The outer structures of PKCS #12 (RFC 7292).
type (
	pfx struct {
		Raw     asn1.RawContent
		Version int
		Safes   plainData
		MAC     macData `asn1:"optional"`
	}
	plainData struct {
		Type    asn1.ObjectIdentifier
		Content []byte `asn1:"explicit,tag:0"`
	}
	macData struct {
		Digest struct {
			Algorithm pkix.AlgorithmIdentifier
			Sum       []byte
		}
		Salt       []byte
		Iterations int `asn1:"optional,default:1"`
	}
	keyBag struct {
		Type asn1.ObjectIdentifier
		Key  asn1.RawValue
	}
)

func parsePFX(data []byte) (p pfx, ok bool) {
	err := unmarshal(data, &p)
	return p, err == nil
}

func (p pfx) open(password string) (contents, error) {
	if tooCostly(p.Raw) {
		return contents{}, errCostly
	}
	found, err := decodeChain(p.Raw, password)
	if err == nil || errors.Is(err, ErrPassword) {
		return found, err
	}
	if certs, storeErr := p.openTrustStore(password); storeErr == nil {
		return contents{certs: certs}, nil
	}
	return contents{}, err
}

func decodeChain(der []byte, password string) (contents, error) {
	key, first, others, err := pkcs12.DecodeChain(der, password)
	if errors.Is(err, pkcs12.ErrIncorrectPassword) || errors.Is(err, pkcs12.ErrDecryption) {
		return contents{}, ErrPassword
	}
	if err != nil {
		return contents{}, err
	}
	signer, err := asSigner(key)
	return contents{certs: append([]*x509.Certificate{first}, others...), key: signer}, err
}

// openTrustStore reads a file that holds certificates only. The pkcs12 package takes one only
// if it has a key or bears Java's trust attribute, and TAK's have neither. So each of its
// safes is repacked, still encrypted, beside a placeholder key: that leaves RC2, 3DES and
// their key derivation to the library.
func (p pfx) openTrustStore(password string) ([]*x509.Certificate, error) {
	var safes []asn1.RawValue
	if err := unmarshal(p.Safes.Content, &safes); err != nil {
		return nil, err
	}
	var certs []*x509.Certificate
	for _, safe := range safes {
		repacked, err := withPlaceholderKey(safe, password)
		if err != nil {
			return nil, err
		}
		found, err := decodeChain(repacked, password)
		if err != nil {
			return nil, err
		}
		certs = append(certs, found.certs...)
	}
	return certs, nil
}

func withPlaceholderKey(safe asn1.RawValue, password string) ([]byte, error) {
	key, err := x509.MarshalPKCS8PrivateKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	if err != nil {
		return nil, err
	}
	bags, err := asn1.Marshal([]keyBag{{oidKeyBag, asn1.RawValue{Class: asn1.ClassContextSpecific, IsCompound: true, Bytes: key}}})
	if err != nil {
		return nil, err
	}
	safes, err := asn1.Marshal([]any{safe, plainData{oidData, bags}})
	if err != nil {
		return nil, err
	}
	mac, err := sealed(safes, password)
	if err != nil {
		return nil, err
	}
	return asn1.Marshal(pfx{Version: 3, Safes: plainData{oidData, safes}, MAC: mac})
}

// sealed makes the PBMAC1 that the pkcs12 package insists on. It protects nothing, as the
// repacked file never leaves memory.
func sealed(content []byte, password string) (mac macData, err error) {
	var params derivedKeyScheme
	params.Scheme.Algorithm = oidHMACSHA256
	params.KDF.Algorithm = oidPBKDF2
	kdf := pbkdf2Params{Salt: make([]byte, 16), Iterations: 1, KeyLength: sha256.Size, PRF: params.Scheme}
	params.KDF.Params = kdf

	secret, err := pbkdf2.Key(sha256.New, password, kdf.Salt, kdf.Iterations, kdf.KeyLength)
	if err != nil {
		return mac, err
	}
	sum := hmac.New(sha256.New, secret)
	sum.Write(content)
	mac.Digest.Sum = sum.Sum(nil)
	mac.Digest.Algorithm.Algorithm = oidPBMAC1
	mac.Digest.Algorithm.Parameters.FullBytes, err = asn1.Marshal(params)
	return mac, err
}

// tooCostly reports whether der asks for more than maxIterations anywhere. In every scheme
// the count is an integer that follows the salt.
func tooCostly(der []byte) bool {
	for pending := []cryptobyte.String{der}; len(pending) > 0; {
		siblings := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		var element cryptobyte.String
		var kind tag.Tag
		for siblings.ReadAnyASN1(&element, &kind) {
			if kind == tag.OCTET_STRING || kind == kind.Constructed() {
				pending = append(pending, element)
			}
			var count int64
			if kind == tag.OCTET_STRING && siblings.PeekASN1Tag(tag.INTEGER) && siblings.ReadASN1Integer(&count) && count > maxIterations {
				return true
			}
		}
	}
	return false
}
