#!/usr/bin/env bash
# Writes an archive for each platform to dist/, and SHA256SUMS: dist.sh linux-amd64 linux-armv7 ...
# git archive packs them, as it dates every file by the commit and records no owner.
set -euo pipefail
cd "$(dirname "$0")/.."

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
rm -rf dist
mkdir dist

for platform; do
  os=${platform%-*} arch=${platform#*-} binary=takbridge format=tar.gz
  [[ $os != windows ]] || binary=takbridge.exe format=zip
  name=takbridge-$platform
  echo "dist/$name.$format"
  GOOS=$os GOARCH=${arch%v7} GOARM=7 GOAMD64=v1 GOARM64=v8.0 bash scripts/build.sh "$stage/$binary"
  TZ=UTC git -c tar.umask=022 -c core.autocrlf=false archive --output "dist/$name.$format" \
    --prefix "$name/" --add-file "$stage/$binary" HEAD README.md LICENSE config.example.env deploy docs examples
done

cd dist
sum=(sha256sum)
command -v sha256sum >/dev/null || sum=(shasum -a 256)
LC_ALL=C
"${sum[@]}" takbridge-* >SHA256SUMS
