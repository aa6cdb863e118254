package parse_test

import (
	"fmt"

	"takbridge/parse"
)

func ExampleMessage() {
	result := parse.Message("37U EP 64845 79709 truck #hostile #vehicle #10m\n139.7451 35.6587 crane", parse.Options{})
	for _, r := range result.Reports {
		fmt.Printf("%.4f %.4f %s (%s, %v)\n", r.Lat, r.Lon, r.Label, parse.Describe(r.Type), r.Lifetime)
	}
	for _, p := range result.Problems {
		fmt.Printf("%s: try %q\n", p.Reason, p.Suggestion)
	}
	// Output:
	// 48.5671 39.8790 truck (hostile vehicle, 10m0s)
	// latitude-range: try "35.6587 139.7451 crane"
}

func ExampleParseWords() {
	words, err := parse.ParseWords("lorry, вантажівк* = vehicle")
	if err != nil {
		fmt.Println(err)
		return
	}
	result := parse.Message("48.5671 39.8790 дві вантажівки", parse.Options{Words: words})
	fmt.Println(result.Reports[0].Type)
	// Output: a-f-G-E-V
}
