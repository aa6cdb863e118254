// Package e2e tests the built binary between stand-ins for Signal and TAK.
package e2e

import (
	"testing"

	"takbridge/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
