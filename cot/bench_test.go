package cot_test

import (
	"bytes"
	"testing"

	"takbridge/cot"
)

func BenchmarkMarkerToXML(b *testing.B) {
	m := cot.Marker{UID: "c2f81b70-94de-4a63-b5c1-7e0d3a9f2648", Type: "a-f-G-U-C-I", Label: "truck", Point: cot.At(48.567123, 39.87897),
		Remarks: "48.567123 39.87897 truck", Byline: "Mira, 09:26 UTC", Author: bridge}
	for b.Loop() {
		must(m.Event(now).XML())
	}
}

func BenchmarkParse(b *testing.B) {
	for _, name := range []string{"presence-atak-mesh.xml", "mesh-presence.bin"} {
		b.Run(name, func(b *testing.B) {
			for data := sampleBytes(name); b.Loop(); {
				must(cot.Parse(data))
			}
		})
	}
}

func BenchmarkStream(b *testing.B) {
	s := cot.NewStreamReader(bytes.NewReader(bytes.Repeat(sampleBytes("presence-atak-mesh.xml"), b.N)))
	b.ResetTimer()
	for range b.N {
		must(s.Next())
	}
}
