#!/bin/sh
# Makes the files beside it with OpenSSL 3 and keytool, in the ways that TAK servers'
# administrators do. They last a hundred years and protect nothing.
set -eu
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
rm -f ./*.p12 ./*.pem ./*.key ./*.der ./*.jks
pass=pass:atakatak

openssl req -x509 -newkey rsa:2048 -nodes -days 36500 -subj /O=TAK/CN=root -keyout "$work/ca.key" -out ca.pem
issue() { # name, extensions, issuer's certificate, issuer's key
	echo "$2" >"$work/ext"
	openssl req -newkey rsa:2048 -nodes -subj "/O=TAK/CN=$1" -keyout "$work/$1.key" |
		openssl x509 -req -days 36500 -CA "$3" -CAkey "$4" -extfile "$work/ext" -out "$work/$1.pem"
}
issue intermediate basicConstraints=critical,CA:TRUE ca.pem "$work/ca.key"
issue client extendedKeyUsage=clientAuth "$work/intermediate.pem" "$work/intermediate.key"
cat "$work/intermediate.pem" ca.pem >"$work/chain.pem"
cat "$work/client.pem" "$work/chain.pem" >client.pem

cp "$work/client.key" client.key
openssl rsa -in client.key -traditional -out client-pkcs1.key
openssl rsa -in client.key -traditional -aes256 -passout $pass -out client-traditional.key
openssl pkcs8 -topk8 -in client.key -v2 des3 -passout $pass -out client-3des.key
openssl pkcs8 -topk8 -in client.key -v2 aes256 -passout $pass -out client-aes.key
openssl x509 -in ca.pem -outform der -out ca.der
openssl x509 -in ca.pem -addtrust clientAuth -addtrust serverAuth -setalias root -out ca-trusted.pem

client() { openssl pkcs12 -export -in "$work/client.pem" -inkey client.key -passout $pass "$@"; }
client -certfile "$work/chain.pem" -legacy -out client-rc2.p12
client -certfile "$work/chain.pem" -legacy -descert -out client-3des.p12
client -certfile "$work/chain.pem" -out client-aes.p12
client -certfile "$work/chain.pem" -passout pass: -out client-nopassword.p12
client -certfile "$work/chain.pem" -passout 'pass:pässwörd 1' -out client-umlaut.p12
client -legacy -out client-alone.p12

store() { openssl pkcs12 -export -nokeys -passout $pass "$@"; }
store -in ca-trusted.pem -legacy -caname root -out truststore-rc2.p12
store -in ca.pem -legacy -descert -out truststore-3des.p12
store -in ca.pem -out truststore-aes.p12
store -in ca.pem -passout pass: -out truststore-nopassword.p12
store -in "$work/chain.pem" -legacy -out truststore-intermediate.p12

import() { keytool -importcert -noprompt -file ca.pem -storepass atakatak "$@"; }
import -storetype PKCS12 -keystore truststore-keytool.p12
import -storetype PKCS12 -keystore truststore-keytool-legacy.p12 -J-Dkeystore.pkcs12.legacy
import -storetype JKS -keystore truststore.jks
keytool -importkeystore -srckeystore client-aes.p12 -srcstorepass atakatak \
	-destkeystore client-keytool.p12 -deststoretype PKCS12 -deststorepass atakatak
