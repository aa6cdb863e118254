//go:build interop

package cot_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"takbridge/cot"
	"takbridge/test/peers"
)

// takproto runs takproto_peer.py, which takes and gives a JSON list.
func takproto[Out any](t *testing.T, mode string, in [][]byte) (out []Out) {
	cmd := exec.CommandContext(t.Context(), filepath.Join(peers.Python(t), "python"), "takproto_peer.py", mode)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(must(json.Marshal(in))), t.Output()
	if err := json.Unmarshal(must(cmd.Output()), &out); err != nil || len(out) != len(in) {
		t.Fatalf("%d answers to %d inputs: %v", len(out), len(in), err)
	}
	return out
}

func samples() (documents [][]byte) {
	for _, path := range must(filepath.Glob(samplePath("*.xml"))) {
		if filepath.Base(path) != "out-auth.xml" {
			documents = append(documents, must(os.ReadFile(path)))
		}
	}
	return documents
}

// canonical removes what protobuf does not keep: the order of the detail, and how numbers are spelt.
func canonical(e *cot.Event) *cot.Event {
	if track, ok := e.Track(); ok {
		e.Detail.Set(track.Element())
	}
	slices.SortStableFunc(e.Detail.Children, func(a, b cot.Element) int { return cmp.Compare(a.Name, b.Name) })
	for _, el := range e.Detail.Children {
		slices.SortFunc(el.Attrs, func(a, b cot.Attr) int { return cmp.Compare(a.Name, b.Name) })
	}
	return e
}

func TestTakprotoReadsOurProtobuf(t *testing.T) {
	events := built()
	for _, document := range samples() {
		events = append(events, must(cot.ParseXML(document)))
	}
	var messages [][]byte
	for _, e := range events {
		messages = append(messages, must(e.MeshProto()), must(e.StreamProto()))
	}
	for i, seen := range takproto[string](t, "read", messages) {
		got, want := canonical(must(cot.ParseXML([]byte(seen)))), canonical(must(cot.ParseXML(must(events[i/2].XML()))))
		for _, e := range []*cot.Event{got, want} { // XML rounds what protobuf carries exactly
			*e = *must(cot.ParseXML(must(e.XML())))
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("takproto read\n%+v\nfrom\n%+v", got, want)
		}
	}
}

func TestWeReadTakprotosOutput(t *testing.T) {
	// takproto itself drops part of these: attributes that its typed fields lack, and chat with a raw newline.
	documents := slices.DeleteFunc(samples(), func(document []byte) bool {
		return slices.ContainsFunc([]string{`phone=""`, "readiness=", "\nsecond line"}, func(s string) bool {
			return strings.Contains(string(document), s)
		})
	})
	for i, framed := range takproto[struct{ Mesh, Stream []byte }](t, "write", documents) {
		stream := cot.NewStreamReader(bytes.NewReader(framed.Stream))
		stream.UseProtobuf()
		want := canonical(must(cot.ParseXML(documents[i])))
		for _, got := range []*cot.Event{must(cot.Parse(framed.Mesh)), must(stream.Next())} {
			if !reflect.DeepEqual(canonical(got), want) {
				t.Errorf("we read\n%+v\nfrom\n%+v", got, want)
			}
		}
	}
}
