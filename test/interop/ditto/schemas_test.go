//go:build interop

// Package ditto_test holds our documents against Ditto's own JSON schemas.
package ditto_test

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"takbridge/cot"
	"takbridge/cot/ditto"
	"takbridge/test/peers"
)

type validation struct {
	Kind     string
	Document json.RawMessage
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func validate(t *testing.T, cases []validation) (faults [][]string) {
	schemas := filepath.Join(peers.Shared(t), "samples/ditto")
	cmd := exec.CommandContext(t.Context(), filepath.Join(peers.Python(t), "python"), "validate.py", schemas)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(must(json.Marshal(cases))), t.Output()
	if err := json.Unmarshal(must(cmd.Output()), &faults); err != nil || len(faults) != len(cases) {
		t.Fatalf("%d answers to %d documents: %v", len(faults), len(cases), err)
	}
	return faults
}

// The root schema accepts nothing, since every valid document fits more than one kind.
// So each sample is written as each kind, and held against that kind's schema.
func TestDocumentsAreValidAgainstTheSchemas(t *testing.T) {
	types := map[string]string{"api": "t-x-c-t", "chat": "b-t-f", "file": "b-f-t-f", "mapitem": "a-h-G", "generic": "b-m-p-s-m"}
	var cases []validation
	for _, path := range must(filepath.Glob("../../../cot/testdata/*.xml")) {
		if filepath.Base(path) == "out-auth.xml" {
			continue
		}
		for kind, cotType := range types {
			asItIs := must(cot.ParseXML(must(os.ReadFile(path))))
			retyped := asItIs.Clone()
			retyped.Type = cotType
			cases = append(cases,
				validation{kind, must(ditto.Marshal(asItIs, ditto.Options{}))},
				validation{kind, must(ditto.Marshal(retyped, ditto.Options{}))},
				validation{kind, must(ditto.Marshal(retyped, ditto.Options{Detail: ditto.Flat, Microseconds: true}))})
		}
	}
	// The plugin's form shows that the schemas can refuse.
	refused := validation{"generic", must(ditto.Marshal(must(ditto.Unmarshal(cases[0].Document)), ditto.Options{Detail: ditto.XMLString}))}
	for i, faults := range validate(t, append(cases, refused)) {
		switch {
		case i == len(cases) && len(faults) == 0:
			t.Error("the schema took a string as the detail")
		case i < len(cases) && len(faults) > 0:
			t.Errorf("%s: %q\n%s", cases[i].Kind, faults, cases[i].Document)
		}
	}
}
