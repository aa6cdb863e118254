package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// The parts of OpenAPI that the file uses.
type (
	description struct {
		Paths      map[string]map[string]operation
		Components struct {
			Responses map[string]response
			Schemas   map[string]schema
		}
	}
	operation struct {
		Security    *[]any
		RequestBody response
		Responses   map[string]response
	}
	response struct {
		Ref     string `json:"$ref"`
		Content map[string]struct {
			Schema  schema
			Example json.RawMessage
		}
	}
	schema struct {
		Ref                  string `json:"$ref"`
		Type, Format         string
		Enum                 []any
		Required             []string
		Properties           map[string]schema
		AdditionalProperties bool
		Items                *schema
		AnyOf                []schema
	}
)

var described = sync.OnceValue(func() (d description) {
	if err := json.Unmarshal(openAPI, &d); err != nil {
		panic(err)
	}
	return d
})

// checkDescribed fails if a described operation gave an answer that the file does not allow.
func checkDescribed(r *http.Request, a answer) error {
	op, ok := described().Paths[r.URL.Path][strings.ToLower(r.Method)]
	if !ok {
		return nil
	}
	want, ok := op.Responses[strconv.Itoa(a.code)]
	if !ok {
		return fmt.Errorf("status %d is not listed", a.code)
	}
	if name, ok := strings.CutPrefix(want.Ref, "#/components/responses/"); ok {
		want = described().Components.Responses[name]
	}
	mediaType, _, _ := strings.Cut(a.header.Get("Content-Type"), ";")
	content, ok := want.Content[mediaType]
	if !ok && a.body != "" {
		return fmt.Errorf("content type %q is not listed", mediaType)
	}
	if mediaType != "application/json" {
		return nil
	}
	var body any
	if err := json.Unmarshal([]byte(a.body), &body); err != nil {
		return err
	}
	return content.Schema.check(body)
}

func (s schema) check(value any) error {
	if name, ok := strings.CutPrefix(s.Ref, "#/components/schemas/"); ok {
		return described().Components.Schemas[name].check(value)
	}
	var faults []error
	for _, choice := range s.AnyOf {
		err := choice.check(value)
		if err == nil {
			return nil
		}
		faults = append(faults, err)
	}
	if len(s.AnyOf) > 0 {
		return errors.Join(faults...)
	}
	fits := false
	switch v := value.(type) {
	case bool:
		fits = s.Type == "boolean"
	case float64:
		fits = s.Type == "number" || s.Type == "integer" && v == math.Trunc(v)
	case string:
		_, err := time.Parse(time.RFC3339, v)
		fits = s.Type == "string" && (s.Format != "date-time" || err == nil) && (s.Enum == nil || slices.Contains(s.Enum, value))
	case []any:
		for i := 0; s.Items != nil && i < len(v); i++ {
			faults = append(faults, s.Items.check(v[i]))
		}
		fits = s.Type == "array"
	case map[string]any:
		faults, fits = s.checkFields(v), s.Type == "object"
	}
	if !fits {
		return fmt.Errorf("%v is not the %s described", value, s.Type)
	}
	return errors.Join(faults...)
}

// checkFields is stricter than OpenAPI: a field that is not described is a fault.
func (s schema) checkFields(object map[string]any) (faults []error) {
	for _, name := range s.Required {
		if _, ok := object[name]; !ok {
			faults = append(faults, fmt.Errorf("%s is missing", name))
		}
	}
	for name, value := range object {
		if field, ok := s.Properties[name]; ok {
			faults = append(faults, field.check(value))
		} else if s.Properties != nil && !s.AdditionalProperties {
			faults = append(faults, fmt.Errorf("%s is not described", name))
		}
	}
	return faults
}

func TestOpenAPIListsTheRoutesAndWhichNeedAToken(t *testing.T) {
	f := start(t, Config{})
	f.get("/openapi.json").want(http.StatusOK, string(openAPI))
	if got, want := slices.Sorted(maps.Keys(described().Paths)), slices.Sorted(maps.Keys(f.server.routes())); !slices.Equal(got, want) {
		t.Errorf("described: %q\nserved: %q", got, want)
	}
	for path, operations := range described().Paths {
		for method, op := range operations {
			method = strings.ToUpper(method)
			if f.call(method, path, "").code == http.StatusMethodNotAllowed {
				t.Errorf("%s %s is not served", method, path)
			}
			want := http.StatusUnauthorized
			if op.Security != nil && len(*op.Security) == 0 {
				want = http.StatusOK
			}
			f.call(method, path, "", "Authorization", "").want(want)
		}
	}
}

func TestOpenAPIExamplesAreAccepted(t *testing.T) {
	f := start(t, Config{})
	examples := described().Paths["/v1/tak/inject"]["post"].RequestBody.Content
	f.inject(string(examples["application/json"].Example)).want(http.StatusOK)
	var xml string
	if err := json.Unmarshal(examples["application/xml"].Example, &xml); err != nil {
		t.Fatal(err)
	}
	f.inject(xml).want(http.StatusOK)
	position := described().Paths[publishPath]["post"].RequestBody.Content["application/json"].Example
	f.call(http.MethodPost, publishPath, string(position)).want(http.StatusOK)
}

func TestTheOpenAPICheckCanFail(t *testing.T) {
	for _, body := range []string{
		`{"ready":true}`,
		`{"ready":"yes","service":"s"}`,
		`{"ready":true,"service":"s","reasons":[1]}`,
		`{"ready":true,"service":"s","new":1}`,
	} {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "/ready", nil)
		if checkDescribed(request, answer{t, http.StatusOK, http.Header{"Content-Type": {"application/json"}}, body}) == nil {
			t.Errorf("%s passed", body)
		}
	}
}
