package cot_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"takbridge/cot"
)

// drain returns the uids that s yields, with "bad" for each bad event, and the error that ended it.
func drain(s *cot.StreamReader) (string, error) {
	var got []string
	for {
		switch e, err := s.Next(); {
		case errors.As(err, new(*cot.BadEventError)):
			got = append(got, "bad")
		case err != nil:
			return strings.Join(got, " "), err
		default:
			got = append(got, e.UID)
		}
	}
}

var errSilent = errors.New("the peer has sent nothing more")

// checkStream reads text in pieces of several sizes. If live, no end of input may be needed.
func checkStream(t *testing.T, text string, protobuf, live bool, want string) {
	t.Helper()
	wraps := []func(io.Reader) io.Reader{iotest.DataErrReader, iotest.HalfReader}
	if len(text) < cot.MaxEventSize {
		wraps = append(wraps, iotest.OneByteReader)
	}
	for _, wrap := range wraps {
		end := io.EOF
		if live {
			end = errSilent
		}
		s := cot.NewStreamReader(wrap(io.MultiReader(strings.NewReader(text), iotest.ErrReader(end))))
		if protobuf {
			s.UseProtobuf()
		}
		if got, err := drain(s); got != want || !errors.Is(err, end) {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func TestOneBadEventCostsOnlyItself(t *testing.T) {
	const declaration = `<?xml version="1.0"?>` + "\n"
	a, b, huge := withDetail("a", ""), withDetail("b", ""), strings.Repeat("x", cot.MaxEventSize)
	open := strings.TrimSuffix(a, "</detail></event>")
	for name, c := range map[string]struct {
		between, want string
		live          bool
	}{
		"nothing":                {"", "a b", true},
		"other things":           {"\r\n<auth><cot/></auth>\x00<events>junk" + declaration, "a b", true},
		"commented out":          {"<!-- " + withDetail("c", "") + " -->", "a b", true},
		"tags in CDATA":          {withDetail("c", "<r><![CDATA["+withDetail("d", "")+"]]></r><!--</event>-->"), "a c b", true},
		"a like name":            {withDetail("c", "<events></events>"), "a c b", true},
		"space in the end tag":   {strings.Replace(withDetail("c", ""), "</event>", "</event\n>", 1), "a c b", true},
		"a bare ampersand":       {withDetail("c", "<r>&</r>"), "a bad b", true},
		"a control character":    {withDetail("c", "<r>\x01</r>"), "a bad b", true},
		"an entity":              {`<!DOCTYPE e [<!ENTITY x "y">]>` + withDetail("&x;", ""), "a bad b", true},
		"no uid":                 {withDetail("", ""), "a bad b", true},
		"no start":               {a[20:], "a bad b", true},
		"no end":                 {open, "a bad b", true},
		"no content":             {`<event uid="c"/>`, "a bad b", true},
		"cut in an attribute":    {a[:30] + declaration, "a bad b", true},
		"cut in CDATA":           {open + "<![CDATA[x" + declaration, "a bad b", true},
		"cut in CDATA, bare":     {open + "<![CDATA[x", "a bad b", false},
		"cut in CDATA, busy":     {open + "<![CDATA[x" + withDetail("c", ""), "a bad c b", true},
		"two commented out":      {"<!--" + a + a + "-->", "a b", true},
		"cut in a comment":       {open + "<!-- x" + declaration, "a bad b", true},
		"an open comment":        {"<!-- x" + declaration, "a b", true},
		"an open comment, bare":  {"<!-- x", "a b", false},
		"CDATA closed by a next": {open + "<![CDATA[x" + withDetail("c", "<r><![CDATA[y]]></r>"), "a bad c b", true},
		"oversized":              {withDetail("c", huge), "a bad b", true},
		"oversized, no end":      {open + huge, "a bad b", true},
		"oversized CDATA":        {withDetail("c", "<![CDATA["+huge+"]]>"), "a bad b", true},
		"much junk":              {huge + huge, "a b", true},
	} {
		t.Run(name, func(t *testing.T) { checkStream(t, a+c.between+b, false, c.live, c.want) })
	}
	checkStream(t, a+b[:100], false, false, "a bad")
}

func TestStreamReadsEverySample(t *testing.T) {
	var text []byte
	for _, name := range sampleNames() {
		text = append(text, sampleBytes(name)...)
	}
	s := cot.NewStreamReader(iotest.OneByteReader(bytes.NewReader(text)))
	for _, name := range sampleNames() {
		equal(t, name, must(s.Next()), sample(name))
	}
}

func frame(uid string) string {
	return string(must(must(cot.ParseXML([]byte(withDetail(uid, "")))).StreamProto()))
}

func TestOneBadFrameCostsOnlyItself(t *testing.T) {
	framed := func(message string) string {
		return string(binary.AppendUvarint([]byte{0xBF}, uint64(len(message)))) + message
	}
	for name, c := range map[string]struct{ between, want string }{
		"control only": {framed(string(sampleBytes("mesh-control-only.bin")[3:])), "a b"},
		"empty":        {framed(""), "a b"},
		"malformed":    {framed("\x12\x7Fx"), "a bad b"},
		"junk":         {"junk\xBF\xFF\xFF\xFF\xFF\xFF\xBF\x70junk", "a bad b"},
		"oversized":    {framed("\x12" + strings.Repeat(frame("inner"), 6000)), "a bad b"},
	} {
		t.Run(name, func(t *testing.T) { checkStream(t, frame("a")+c.between+frame("b"), true, true, c.want) })
	}
	checkStream(t, frame("a")+frame("b")[:20], true, false, "a bad")
}

func TestProtobufMayShareAReadWithTheResponse(t *testing.T) {
	s := cot.NewStreamReader(strings.NewReader(string(sampleBytes("negotiate-response.xml")) + "\n" + string(sampleBytes("stream-chat-all.bin"))))
	equal(t, "response", must(s.Next()), sample("negotiate-response.xml"))
	s.UseProtobuf()
	equal(t, "chat", must(s.Next()), sample("chat-all-atak.xml"))
}

func TestStreamCarriesOnAfterATimeout(t *testing.T) {
	s := cot.NewStreamReader(iotest.TimeoutReader(iotest.OneByteReader(strings.NewReader(withDetail("a", "")))))
	if _, err := s.Next(); !errors.Is(err, iotest.ErrTimeout) {
		t.Fatal(err)
	}
	equal(t, "uid", must(s.Next()).UID, "a")
}

// FuzzStream checks that how reads are split changes nothing, and that no junk hides a later event.
func FuzzStream(f *testing.F) {
	f.Add([]byte(withDetail("a", "<!--x--><r><![CDATA[<event ]]></r>")), false)
	f.Add([]byte("<event <![CDATA[<!--</event ><?xml "), false)
	f.Add([]byte(frame("a")), true)
	f.Fuzz(func(t *testing.T, junk []byte, protobuf bool) {
		text := string(junk) + `<?xml version="1.0"?>` + withDetail("last", "")
		whole, bytewise := cot.NewStreamReader(strings.NewReader(text)), cot.NewStreamReader(iotest.OneByteReader(strings.NewReader(text)))
		if protobuf {
			whole.UseProtobuf()
			bytewise.UseProtobuf()
		}
		got, _ := drain(whole)
		if other, _ := drain(bytewise); got != other || !protobuf && !strings.HasSuffix(got, "last") {
			t.Fatalf("whole: %q, a byte at a time: %q", got, other)
		}
	})
}
