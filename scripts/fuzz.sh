#!/usr/bin/env bash
# Runs every fuzz target in turn, each for the given time: fuzz.sh 30s
set -euo pipefail
cd "$(dirname "$0")/.."

# go test lists a package's targets before the line that names the package.
targets=$(go test -list '^Fuzz' ./... | awk '/^Fuzz/ { t[++n] = $1 } /^ok/ { for (i = 1; i <= n; i++) print $2, t[i]; n = 0 }')
status=0
while read -r package target; do
  echo "== $package $target"
  go test -run '^$' -fuzz "^$target\$" -fuzztime "$1" "$package" </dev/null || status=1
done <<<"$targets"
exit $status
