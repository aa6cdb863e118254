# "make" builds bin/takbridge. "make test" needs only Go; .ci/run installs what the other targets need.

FUZZTIME  ?= 30s
PLATFORMS ?= linux-amd64 linux-arm64 linux-armv7 darwin-amd64 darwin-arm64 windows-amd64
# Further flags for go test, such as -short or -v.
TESTFLAGS ?=
# The samples that may not be copied into this repository.
export TAKBRIDGE_SHARED ?= $(abspath ../shared)

tags           := interop,faults,bench,browser,release
golangci       := 2.15.0
python_linters := ruff==0.17.8 mypy==2.5.0

.PHONY: build test race vet lint lint-go lint-python lint-js interop browser faults bench fuzz dist release-check clean

build:
	bash scripts/build.sh bin/takbridge$(shell go env GOEXE)

test:
	go test $(TESTFLAGS) ./...

# Through GOFLAGS the detector also reaches the binary that the end-to-end tests build.
race:
	CGO_ENABLED=1 GOFLAGS="$$(go env GOFLAGS) -race" go test $(TESTFLAGS) ./...

interop:
	go test -tags interop $(TESTFLAGS) ./test/interop/...

browser: test/browser/node_modules
	go test -tags browser $(TESTFLAGS) ./test/browser/...

faults:
	go test -tags faults -timeout 60m $(TESTFLAGS) ./test/faults/...

bench:
	go run -tags bench ./test/bench

fuzz:
	bash scripts/fuzz.sh $(FUZZTIME)

dist:
	bash scripts/dist.sh $(PLATFORMS)

# Checks the last commit as users get it: the compose files, an archive, and an install from a clone.
release-check:
	go test -tags release -count 1 $(TESTFLAGS) ./test/release/...

clean:
	rm -rf bin dist .cache test/browser/node_modules

vet:
	go vet -tags $(tags) ./...

lint: lint-go lint-python lint-js

# The linters are pinned, and go into .cache unless the PATH has the right one.
golangci_lint := $(if $(findstring version $(golangci) ,$(shell golangci-lint version 2>/dev/null)),$(shell command -v golangci-lint),.cache/golangci-$(golangci)/golangci-lint)

lint-go: $(golangci_lint)
	$< run --build-tags $(tags) ./...

.cache/golangci-$(golangci)/golangci-lint:
	GOBIN="$(CURDIR)/$(@D)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(golangci)

lint-python: .cache/lint/installed
	.cache/lint/bin/ruff check --cache-dir .cache/ruff .
	.cache/lint/bin/mypy --cache-dir .cache/mypy --disallow-untyped-defs --ignore-missing-imports test/bench

.cache/lint/installed: Makefile
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check $(python_linters)
	touch $@

lint-js: test/browser/node_modules
	npm --prefix test/browser run lint
	npm --prefix test/browser run typecheck

test/browser/node_modules: test/browser/package-lock.json
	npm --prefix test/browser ci --no-audit --no-fund
	touch $@
