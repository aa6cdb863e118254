// Package compat holds each release to the names that earlier ones published.
package compat

import (
	"encoding/json"
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"takbridge/internal/config"
	"takbridge/test/harness"
)

const listing = "surface.txt"

var update = flag.Bool("update", false, "add what is new to "+listing)

func TestMain(m *testing.M) { harness.Main(m) }

func TestNothingPublishedDisappears(t *testing.T) {
	data, err := os.ReadFile(listing)
	if err != nil {
		t.Fatal(err)
	}
	published := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
	present := slices.Concat(goAPI(t), settings(), commands(t), httpAPI(t))
	for _, line := range published {
		if !slices.Contains(present, line) {
			t.Errorf("gone or changed: %s", line)
		}
	}
	added := slices.DeleteFunc(present, func(line string) bool { return slices.Contains(published, line) })
	if *update {
		all := slices.Compact(slices.Sorted(slices.Values(append(published, added...))))
		if err := os.WriteFile(listing, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if len(added) > 0 {
		t.Errorf("new, and to be kept for ever; if that is meant, run go test ./test/compat -update:\n%s", strings.Join(added, "\n"))
	}
}

func settings() (lines []string) {
	for name, fallback := range config.Defaults() {
		lines = append(lines, "setting "+name+"="+fallback)
	}
	return lines
}

func submatches(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func commands(t *testing.T) (lines []string) {
	for _, name := range submatches(`(?m)^  (\w+) `, harness.Run(t, nil, "", "help").Stdout) {
		lines = append(lines, "command "+name)
		_, flags, _ := strings.Cut(harness.Run(t, nil, "", name, "--help").Stdout, "\nFlags:")
		for _, option := range submatches(`(?m)^  (--[\w-]+)`, flags) {
			lines = append(lines, "command "+name+" "+option)
		}
	}
	return lines
}

// httpAPI reads the routes from the OpenAPI file, which another test holds against the handlers.
func httpAPI(t *testing.T) (lines []string) {
	bridge := harness.Start(t, harness.Settings{"CLIENT_IP": harness.FreeAddr(t)})
	bridge.WaitForSignal()
	var spec struct {
		Paths      map[string]map[string]json.RawMessage
		Components struct {
			Schemas map[string]struct{ Properties map[string]json.RawMessage }
		}
	}
	_, body := bridge.Get("/openapi.json")
	if err := json.Unmarshal([]byte(body), &spec); err != nil {
		t.Fatal(err)
	}
	for path, methods := range spec.Paths {
		for method := range methods {
			lines = append(lines, "route "+strings.ToUpper(method)+" "+path)
		}
	}
	for name, schema := range spec.Components.Schemas {
		for field := range schema.Properties {
			lines = append(lines, "json "+name+"."+field)
		}
	}
	_, metrics := bridge.Get("/metrics")
	for _, metric := range submatches(`(?m)^# TYPE (takbridge_.*)`, metrics) {
		lines = append(lines, "metric "+metric)
	}
	return lines
}

func goAPI(t *testing.T) (lines []string) {
	list := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", "./...")
	list.Dir, list.Stderr = harness.Root(t), os.Stderr
	out, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	exports := map[string]string{}
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for path := range exports {
		if !strings.HasPrefix(path, "takbridge/") || regexp.MustCompile(`/(internal|test|cmd)/`).MatchString(path) {
			continue
		}
		pkg, err := compiled.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				for _, line := range describe(object) {
					lines = append(lines, "go "+strings.TrimPrefix(path, "takbridge/")+" "+line)
				}
			}
		}
	}
	return lines
}

// describe gives a line for a declaration, and one for each of its exported fields and methods.
func describe(object types.Object) []string {
	name := object.Name()
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("const %s %s = %s", name, spell(object.Type()), object.Val())}
	case *types.Func:
		return []string{"func " + name + strings.TrimPrefix(spell(object.Type()), "func")}
	case *types.Var:
		return []string{"var " + name + " " + spell(object.Type())}
	}
	var lines []string
	switch underlying := object.Type().Underlying().(type) {
	case *types.Struct:
		lines = append(lines, "type "+name+" struct")
		for field := range underlying.Fields() {
			if field.Exported() {
				lines = append(lines, "field "+name+"."+field.Name()+" "+spell(field.Type()))
			}
		}
	case *types.Interface:
		// On one line, since a further method would break those who implement it.
		var methods []string
		for method := range underlying.Methods() {
			methods = append(methods, method.Name()+strings.TrimPrefix(spell(method.Type()), "func"))
		}
		lines = append(lines, "type "+name+" interface{"+strings.Join(methods, "; ")+"}")
	default:
		lines = append(lines, "type "+name+" "+spell(underlying))
	}
	for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, "method "+name+"."+method.Obj().Name()+strings.TrimPrefix(spell(method.Type()), "func"))
		}
	}
	return lines
}

// spell writes a type without the names of a function's parameters, which callers cannot depend on.
func spell(typ types.Type) string {
	if f, ok := typ.(*types.Signature); ok {
		unnamed := func(list *types.Tuple) *types.Tuple {
			var vars []*types.Var
			for v := range list.Variables() {
				vars = append(vars, types.NewParam(token.NoPos, nil, "", v.Type()))
			}
			return types.NewTuple(vars...)
		}
		typ = types.NewSignatureType(nil, nil, nil, unnamed(f.Params()), unnamed(f.Results()), f.Variadic())
	}
	return types.TypeString(typ, (*types.Package).Name)
}
