package takclient

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"takbridge/cot"
)

func TestSieveDropsOnlyWhatACompanionIgnores(t *testing.T) {
	addressed := marker("addressed")
	addressed.Detail.Set(cot.Marti{Callsigns: []string{"Anna"}}.Element())
	input := slices.Concat(
		xmlOf(t, marker("dropped")),
		xmlOf(t, allChat("chat")),
		xmlOf(t, cot.NewPresence(anna, cot.StreamEndpoint, time.Now())),
		xmlOf(t, addressed),
		xmlOf(t, cot.Emergency{UID: "alert", From: anna}.Event(time.Now())),
		bytes.Replace(xmlOf(t, allChat("quoted")), []byte("hello"), []byte("<![CDATA[a </event> b]]>"), 1),
		xmlOf(t, marker("dropped")),
	)
	want := []string{allChat("chat").UID, "addressed", "alert", allChat("quoted").UID}
	// Long events, whose end tags fall on either side of the sieve's limit.
	short := xmlOf(t, allChat("long"))
	for size := sieveSize - 10; size < sieveSize+10; size++ {
		input = append(input, bytes.Replace(short, []byte("hello"), []byte(strings.Repeat("x", size-len(short)+5)), 1)...)
		input = append(input, xmlOf(t, marker("dropped"))...)
		want = append(want, allChat("long").UID)
	}

	for _, source := range []io.Reader{bytes.NewReader(input), iotest.OneByteReader(bytes.NewReader(input))} {
		var got []string
		events := cot.NewStreamReader(newSieve(source))
		for e, err := events.Next(); !errors.Is(err, io.EOF); e, err = events.Next() {
			must(t, err)
			got = append(got, e.UID)
		}
		if !slices.Equal(got, want) {
			t.Errorf("passed %q, want %q", got, want)
		}
	}
}
