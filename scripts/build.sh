#!/usr/bin/env bash
# Builds a static takbridge that names its commit: build.sh OUTPUT
# The same source and Go version give the same bytes. GOOS, GOARCH and VERSION are honoured.
set -euo pipefail
cd "$(dirname "$0")/.."

commit=
if [[ -e .git ]]; then
  commit=$(git rev-parse HEAD)
  [[ -z $(git status --porcelain) ]] || commit+=-dirty
  : "${VERSION:=$(git describe --tags 2>/dev/null || true)}"
fi
info=takbridge/internal/buildinfo
CGO_ENABLED=0 go build -trimpath -buildvcs=false -o "$1" \
  -ldflags "-s -w -X $info.version=${VERSION:-} -X $info.commit=$commit" ./cmd/takbridge
