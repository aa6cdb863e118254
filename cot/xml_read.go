package cot

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const xmlSpace = " \t\r\n"

var errTooLarge = fmt.Errorf("event is larger than %d KiB", MaxEventSize>>10)

// ParseXML reads one event. It needs a uid, a type, and a lat and lon in range; their faults come
// as an [*InvalidError]. Whatever else is missing stays zero (see [Event.Complete]), except
// that a missing or meaningless height or error becomes [Unknown].
func ParseXML(data []byte) (*Event, error) {
	if len(data) > MaxEventSize {
		return nil, errTooLarge
	}
	root, err := parseTree(data, 1)
	if err != nil {
		return nil, err
	}
	if root.Name != "event" {
		return nil, fmt.Errorf("the document is <%.40s>, not <event>", root.Name)
	}
	var e Event
	var f faults
	for _, a := range root.Attrs {
		f.setAttr(&e, a)
	}
	var points int
	for range root.named("point") {
		points++
	}
	if points != 1 {
		f.add("there must be one <point>, not %d", points)
	} else {
		number := func(name string) float64 { return parseNumber(root.Child("point").Attr(name)) }
		e.Point = Point{number("lat"), number("lon"), number("hae"), number("ce"), number("le")}
	}
	if detail := root.Child("detail"); detail != nil {
		e.Detail.Attrs, e.Detail.Text = detail.Attrs, detail.leadingText()
	}
	for detail := range root.named("detail") {
		e.Detail.Children = append(e.Detail.Children, detail.Children...)
	}
	return f.accept(&e)
}

func (f *faults) setAttr(e *Event, a Attr) {
	if field := e.field(a.Name); field != nil {
		*field = a.Value
	} else if field := e.timeField(a.Name); field != nil {
		var ok bool
		if *field, ok = parseTime(a.Value); !ok && a.Value != "" {
			f.add("%s %.40q is not a time like 2026-03-14T09:26:53Z", a.Name, a.Value)
		}
	} else {
		e.Attrs = append(e.Attrs, a)
	}
}

// accept applies the little that is asked of an incoming event.
func (f *faults) accept(e *Event) (*Event, error) {
	if e.UID == "" {
		f.add("uid is missing")
	}
	if e.Type == "" {
		f.add("type is missing")
	}
	f.checkPosition(e.Point)
	if err := f.err(); err != nil {
		return nil, err
	}
	e.Point = e.Point.normalized()
	return e, nil
}

// A treeReader builds elements from tokens, within the package's limits.
type treeReader struct {
	decoder  *xml.Decoder
	elements int
}

// parseTree reads a document whose root counts as being at the given depth.
func parseTree(data []byte, depth int) (*Element, error) {
	data = bytes.Trim(bytes.TrimPrefix(data, []byte("\uFEFF")), xmlSpace+"\x00")
	r := treeReader{decoder: xml.NewDecoder(bytes.NewReader(data))}
	r.decoder.CharsetReader = func(label string, input io.Reader) (io.Reader, error) {
		switch {
		case utf8.Valid(data): // whatever it says: .NET declares UTF-16 and sends UTF-8
			return input, nil
		case strings.EqualFold(label, "ISO-8859-1"), strings.EqualFold(label, "windows-1252"):
			return charmap.Windows1252.NewDecoder().Reader(input), nil
		}
		return nil, errors.New("send UTF-8 instead")
	}
	var document Element
	if err := r.readContent(&document, depth-1); err != nil {
		return nil, err
	}
	switch {
	case len(document.Children) == 0:
		return nil, errors.New("no XML element found")
	case len(document.Children) > 1:
		return nil, errors.New("more than one event or element where one was expected")
	}
	return &document.Children[0], nil
}

// readContent reads up to el's end tag, or to the end of input if el is the nameless document.
func (r *treeReader) readContent(el *Element, depth int) error {
	var text []byte
	for {
		token, err := r.decoder.RawToken()
		switch {
		case errors.Is(err, io.EOF) && el.Name == "":
			return nil
		case errors.Is(err, io.EOF):
			return fmt.Errorf("<%.40s> is never closed", el.Name)
		case err != nil:
			return reword(err)
		}
		switch token := token.(type) {
		case xml.CharData:
			text = append(text, token...)
		case xml.Directive:
			return errors.New("a DOCTYPE or other declaration is not allowed")
		case xml.StartElement:
			el.addText(text)
			text = text[:0]
			if err := r.readChild(el, token, depth+1); err != nil {
				return err
			}
		case xml.EndElement:
			if name := rawName(token.Name); name != el.Name {
				return fmt.Errorf("</%.40s> does not match the element that is open", name)
			}
			el.addText(text)
			el.dropIndentation()
			return nil
		}
	}
}

func (r *treeReader) readChild(parent *Element, start xml.StartElement, depth int) error {
	child := Element{Name: rawName(start.Name)}
	switch r.elements++; {
	case depth > MaxDepth:
		return fmt.Errorf("elements nest deeper than %d levels", MaxDepth)
	case r.elements > maxElements:
		return fmt.Errorf("more than %d elements", maxElements)
	case len(start.Attr) > maxAttrs:
		return fmt.Errorf("<%.40s> has more than %d attributes", child.Name, maxAttrs)
	}
	child.Attrs = slices.Grow(child.Attrs, len(start.Attr))
	for _, a := range start.Attr {
		child.Attrs = append(child.Attrs, Attr{rawName(a.Name), a.Value})
	}
	if name, ok := repeatedAttr(child.Attrs); ok {
		return fmt.Errorf("<%.40s> has the attribute %.40q twice", child.Name, name)
	}
	parent.Children = append(parent.Children, child)
	return r.readContent(&parent.Children[len(parent.Children)-1], depth)
}

// reword says which line a decoder error means, and keeps the event's text out of it: errors are logged.
func reword(err error) error {
	syntax, ok := errors.AsType[*xml.SyntaxError](err)
	if !ok {
		return err
	}
	cause := syntax.Msg
	if strings.HasPrefix(cause, "invalid character entity") {
		cause = "a bare & or an unknown entity; write & as &amp;"
	}
	return fmt.Errorf("malformed XML on line %d of the event: %.100s", syntax.Line, cause)
}

func rawName(n xml.Name) string {
	if n.Space == "" {
		return n.Local
	}
	return n.Space + ":" + n.Local
}

// addText puts text after what el holds so far.
func (el *Element) addText(text []byte) {
	if n := len(el.Children); n > 0 {
		el.Children[n-1].Tail = string(text)
	} else {
		el.Text = string(text)
	}
}

// dropIndentation removes the white space around children, unless there is other text among them.
func (el *Element) dropIndentation() {
	hasTail := func(c Element) bool { return blankToEmpty(c.Tail) != "" }
	if len(el.Children) == 0 || blankToEmpty(el.Text) != "" || slices.ContainsFunc(el.Children, hasTail) {
		return
	}
	el.Text = ""
	for i := range el.Children {
		el.Children[i].Tail = ""
	}
}

// leadingText returns a detail's own text. White space alone only lays out an empty detail.
func (el *Element) leadingText() string {
	if len(el.Children) > 0 {
		return el.Text
	}
	return blankToEmpty(el.Text)
}

func blankToEmpty(s string) string {
	if strings.Trim(s, xmlSpace) == "" {
		return ""
	}
	return s
}
