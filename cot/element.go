package cot

import "slices"

// An Element is a node of an event's detail. Names keep their namespace prefix.
// The methods that only look accept a nil receiver, so look-ups can be chained.
type Element struct {
	Name     string
	Attrs    []Attr
	Text     string // the text before the first child
	Children []Element
	Tail     string // the text between this element and its next sibling
}

// An Attr is one attribute.
type Attr struct{ Name, Value string }

// Attr returns the value of the named attribute, or "".
func (el *Element) Attr(name string) string {
	if el == nil {
		return ""
	}
	for _, a := range el.Attrs {
		if a.Name == name {
			return a.Value
		}
	}
	return ""
}

// Child returns the first child with that name, or nil.
func (el *Element) Child(name string) *Element {
	for child := range el.named(name) {
		return child
	}
	return nil
}

// Set replaces the first child that has child's name, or else adds child at the end.
func (el *Element) Set(child Element) {
	if old := el.Child(child.Name); old != nil {
		*old = child
		return
	}
	el.Children = append(el.Children, child)
}

// Remove removes every child with that name.
func (el *Element) Remove(name string) {
	el.Children = slices.DeleteFunc(el.Children, func(c Element) bool { return c.Name == name })
}

// named yields each child with that name.
func (el *Element) named(name string) func(yield func(*Element) bool) {
	return func(yield func(*Element) bool) {
		if el == nil {
			return
		}
		for i := range el.Children {
			if el.Children[i].Name == name && !yield(&el.Children[i]) {
				return
			}
		}
	}
}

func (el *Element) text() string {
	if el == nil {
		return ""
	}
	return el.Text
}

func (el *Element) clone() Element {
	c := *el
	c.Attrs = slices.Clone(el.Attrs)
	c.Children = slices.Clone(el.Children)
	for i := range c.Children {
		c.Children[i] = c.Children[i].clone()
	}
	return c
}

// element makes an element from pairs of attribute name and value, leaving out empty values.
func element(name string, pairs ...string) Element {
	el := Element{Name: name}
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] == "" {
			continue
		}
		if el.Attrs == nil {
			el.Attrs = make([]Attr, 0, (len(pairs)-i)/2)
		}
		el.Attrs = append(el.Attrs, Attr{pairs[i], pairs[i+1]})
	}
	return el
}

func (el Element) with(children ...Element) Element {
	el.Children = children
	return el
}
