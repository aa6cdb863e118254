package bridge_test

import (
	"fmt"

	"takbridge/bridge"
)

func ExampleConfig_Preview() {
	fmt.Println(bridge.Config{}.Preview("48.567123 39.87897 truck #10m").Answer)
	// Output:
	// truck (friendly infantry, 10 min)
	// 48.567123, 39.878970
	// 37U EP 64845 79709
}
