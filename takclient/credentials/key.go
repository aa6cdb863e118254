package credentials

import (
	"crypto"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"hash"
)

// The structures of PKCS #8 and PKCS #5 (RFC 5958, RFC 8018).
type (
	encryptedKey struct {
		Algorithm pkix.AlgorithmIdentifier
		Data      []byte
	}
	// derivedKeyScheme is the parameters of both PBES2 and PBMAC1.
	derivedKeyScheme struct {
		KDF struct {
			Algorithm asn1.ObjectIdentifier
			Params    pbkdf2Params
		}
		Scheme pkix.AlgorithmIdentifier
	}
	pbkdf2Params struct {
		Salt       []byte
		Iterations int
		KeyLength  int                      `asn1:"optional"`
		PRF        pkix.AlgorithmIdentifier `asn1:"optional"`
	}
)

var oidPBES2 = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 13}

var keyHashes = map[string]func() hash.Hash{
	"":                    sha1.New,
	"1.2.840.113549.2.7":  sha1.New,
	"1.2.840.113549.2.9":  sha256.New,
	"1.2.840.113549.2.10": sha512.New384,
	"1.2.840.113549.2.11": sha512.New,
}

var keyCiphers = map[string]struct {
	keySize int
	create  func(key []byte) (cipher.Block, error)
}{
	"1.2.840.113549.3.7":      {24, des.NewTripleDESCipher}, // what TAK Server's scripts write
	"2.16.840.1.101.3.4.1.2":  {16, aes.NewCipher},
	"2.16.840.1.101.3.4.1.22": {24, aes.NewCipher},
	"2.16.840.1.101.3.4.1.42": {32, aes.NewCipher},
}

var errKeyEncryption = errors.New("its key has an unusual encryption, which \"openssl pkey -aes256\" can replace")

func parseKey(der []byte) (crypto.Signer, error) {
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key, nil
	}
	if key, err := x509.ParseECPrivateKey(der); err == nil {
		return key, nil
	}
	key, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		return nil, errors.New("its private key is damaged or of an unknown kind")
	}
	return asSigner(key)
}

func asSigner(key any) (crypto.Signer, error) {
	signer, ok := key.(crypto.Signer)
	if !ok {
		return nil, fmt.Errorf("a %T cannot sign", key)
	}
	return signer, nil
}

// parseDecryptedKey blames the password, since these formats have no other check of it.
func parseDecryptedKey(der []byte) (crypto.Signer, error) {
	var first asn1.RawValue // leaves the padding behind
	if unmarshal(der, &first) != nil {
		return nil, ErrPassword
	}
	key, err := parseKey(first.FullBytes)
	if err != nil {
		return nil, ErrPassword
	}
	return key, nil
}

func decryptTraditionalKey(block *pem.Block, password string) (crypto.Signer, error) {
	der, err := x509.DecryptPEMBlock(block, []byte(password)) //nolint:staticcheck // Weak, but such keys are still issued.
	if errors.Is(err, x509.IncorrectPasswordError) {
		return nil, ErrPassword
	}
	if err != nil {
		return nil, errKeyEncryption
	}
	return parseDecryptedKey(der)
}

// decryptKey reads an encrypted PKCS #8 key.
func decryptKey(der []byte, password string) (crypto.Signer, error) {
	var key encryptedKey
	if err := unmarshal(der, &key); err != nil {
		return nil, err
	}
	if tooCostly(der) {
		return nil, errCostly
	}
	var params derivedKeyScheme
	var iv []byte
	if !key.Algorithm.Algorithm.Equal(oidPBES2) ||
		unmarshal(key.Algorithm.Parameters.FullBytes, &params) != nil ||
		!params.KDF.Algorithm.Equal(oidPBKDF2) ||
		unmarshal(params.Scheme.Parameters.FullBytes, &iv) != nil {
		return nil, errKeyEncryption
	}
	kdf := params.KDF.Params
	newHash, scheme := keyHashes[kdf.PRF.Algorithm.String()], keyCiphers[params.Scheme.Algorithm.String()]
	if newHash == nil || scheme.create == nil {
		return nil, errKeyEncryption
	}

	secret, err := pbkdf2.Key(newHash, password, kdf.Salt, kdf.Iterations, scheme.keySize)
	if err != nil {
		return nil, err
	}
	block, err := scheme.create(secret)
	if err != nil {
		return nil, err
	}
	if len(iv) != block.BlockSize() || len(key.Data)%block.BlockSize() != 0 {
		return nil, errFormat
	}
	plain := make([]byte, len(key.Data))
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(plain, key.Data)
	return parseDecryptedKey(plain)
}
