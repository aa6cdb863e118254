package ditto

import (
	"cmp"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"takbridge/cot"
)

// Unmarshal returns the event in a document of version 1 or 2, in any dialect. The event is
// completed (see [cot.Event.Complete]; one with no time at all is dated now) and valid.
// A document that is marked as removed gives the event that deletes it from maps.
// The faults of a document's fields come together as a [*cot.InvalidError].
func Unmarshal(doc []byte) (*cot.Event, error) {
	fields, err := parseObject(doc)
	if err != nil {
		return nil, err
	}
	d := document{object: fields}
	e := d.event()
	if len(d.faults) > 0 {
		return nil, &cot.InvalidError{Faults: d.faults}
	}
	if err := e.Validate(); err != nil {
		return nil, err
	}
	return e, nil
}

// A document hands out its fields, noting each that is not as it should be.
type document struct {
	object
	faults []string
}

// meanings explain the short keys in errors.
var meanings = map[string]string{
	"_id": "uid", "_v": "version", "_r": "removed", "b": "time", "h": "ce", "i": "hae", "j": "lat",
	"k": "le", "l": "lon", "n": "start", "o": "stale", "p": "how", "r": "detail", "w": "type",
}

// fault notes the first thing that is wrong with a field.
func (d *document) fault(key, problem string) {
	if meaning, ok := meanings[key]; ok {
		key += " (" + meaning + ")"
	}
	if !slices.ContainsFunc(d.faults, func(f string) bool { return strings.HasPrefix(f, key+" ") }) {
		d.faults = append(d.faults, key+" "+problem)
	}
}

func (d *document) event() *cot.Event {
	e := &cot.Event{UID: d.text("_id")}
	if version, ok := d.number("_v"); ok && (version < 1 || version != math.Trunc(version)) {
		d.fault("_v", "is not 1, 2 or a later whole number")
	}
	for _, f := range textFields(e) {
		*f.value = d.text(f.key)
	}
	if e.UID == "" {
		d.fault("_id", "is missing")
	}
	e.Type = cmp.Or(e.Type, d.impliedType())
	detail := d.readDetail(e)
	d.readTimes(e, detail)
	if d.removed() && e.Type != "t-x-d-d" {
		uid := uuid.NewSHA1(uuid.NameSpaceOID, []byte("removed/"+e.UID)).String()
		return cot.NewDelete(uid, e.UID, e.Type, cmp.Or(e.Time, time.Now()))
	}
	if e.Type == "" {
		d.fault("w", "is missing")
	}
	if d.inMicros("n") && e.Access == strconv.FormatInt(e.Start.UnixMicro(), 10) {
		e.Access = "" // the Java converter puts the start there
	}
	e.Point = d.readPoint(e.Type, detail)
	attrs, _ := d.get(keyAttrs).(object)
	for _, m := range attrs {
		value, _ := scalar(m.value)
		e.Attrs = append(e.Attrs, cot.Attr{Name: m.key, Value: value})
	}
	e.Complete(time.Now())
	d.readOwnFields(e)
	return e
}

func (d *document) removed() bool {
	removed, ok := d.get("_r").(bool)
	if !ok && d.get("_r") != nil {
		d.fault("_r", "is not true or false")
	}
	return removed
}

// readDetail sets e's detail from whichever forms the document has. It returns those that are objects.
func (d *document) readDetail(e *cot.Event) object {
	key := "r"
	if r, isObject := d.get("r").(object); d.get("detail") != nil && (d.get("r") == nil || d.get("r") == "" || isObject && len(r) == 0) {
		key = "detail" // version 1
	}
	detail := unflatten(d.object)
	switch v := d.get(key).(type) {
	case nil:
	case object:
		// Flat fields beside a nested detail repeat it, for queries.
		nested := map[string]bool{}
		for _, m := range v {
			nested[m.key] = true
		}
		detail = slices.Concat(v, slices.DeleteFunc(detail, func(m member) bool { return nested[m.key] }))
	case string:
		if v == "" {
			break
		}
		var err error
		if e.Detail, err = parseDetailXML(v); err == nil && strings.TrimSpace(e.Detail.Text) == strings.TrimSpace(v) {
			err = errors.New("it has no element")
		}
		if err != nil {
			d.fault(key, "is not the XML of a detail: "+err.Error())
		}
		return detail
	default:
		d.fault(key, "is neither an object nor a string")
	}
	e.Detail = unnest(detail, true)
	return detail
}

// text returns "" for a field that is absent, noting a fault if it is not a string.
func (d *document) text(key string) string {
	s, ok := d.get(key).(string)
	if !ok && d.get(key) != nil {
		d.fault(key, "is not a string")
	}
	return s
}

// number returns a field that is present, noting a fault if it is not a number.
func (d *document) number(key string) (float64, bool) {
	value := d.get(key)
	if value == nil {
		return 0, false
	}
	number, _ := value.(json.Number)
	v, err := number.Float64()
	if err != nil {
		d.fault(key, "is not a number")
	}
	return v, err == nil
}
