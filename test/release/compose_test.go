//go:build release

package release

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"takbridge/internal/config"
	"takbridge/test/harness"
	"takbridge/test/peers"
)

const (
	natFile  = "docker-compose.yml"
	hostFile = "docker-compose.host.yml"
)

// A project is the YAML that "docker-compose config" prints.
type project string

func resolve(t *testing.T, dotEnv string, files ...string) project {
	t.Helper()
	dir := t.TempDir()
	if dotEnv != "" {
		must(t, os.WriteFile(filepath.Join(dir, ".env"), []byte(dotEnv), 0o600))
	}
	var args []string
	for _, file := range files {
		text, err := os.ReadFile(filepath.Join(harness.Root(t), file))
		must(t, err)
		must(t, os.WriteFile(filepath.Join(dir, file), text, 0o600))
		args = append(args, "-f", file)
	}
	cmd := exec.CommandContext(t.Context(), peers.Need(t, "docker-compose"), append(args, "config")...)
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH")}
	return project(output(t, cmd))
}

// lines returns what stands under a key of a service.
func (p project) lines(service, key string) []string {
	_, body, _ := strings.Cut(string(p), "\n  "+service+":")
	body = regexp.MustCompile(`^(\n    .*)*`).FindString(body)
	block := regexp.MustCompile(`\n    ` + key + `:(.*(\n    [ -].*)*)`).FindStringSubmatch(body)
	if block == nil {
		return nil
	}
	var lines []string
	for line := range strings.Lines(strings.TrimSpace(block[1])) {
		lines = append(lines, strings.Trim(line, " -\n"))
	}
	return lines
}

func (p project) environment(service string) map[string]string {
	values := map[string]string{}
	for _, line := range p.lines(service, "environment") {
		if name, value, _ := strings.Cut(line, ": "); value != "null" {
			values[name] = strings.Trim(value, `'"`)
		}
	}
	return values
}

func TestNoDotEnvBreaksTheAddressesInside(t *testing.T) {
	example, err := os.ReadFile(filepath.Join(harness.Root(t), "config.example.env"))
	must(t, err)
	for name, dotEnv := range map[string]string{
		"none":       "",
		"example":    regexp.MustCompile(`(?m)^#([A-Z_]+=)`).ReplaceAllString(string(example), "$1"),
		"Python bot": "\uFEFFPHONE_NUMBER=+15550100001\r\nSIGNAL_SERVICE=localhost:9999\r\nCLIENT_IP=127.0.0.2\r\nCLIENT_PORT=4242\r\n",
	} {
		for file, want := range map[string]string{
			natFile:  "http://signal-api:8080 :8082 :8080 :4242 /data",
			hostFile: "http://127.0.0.1:8081 127.0.0.1:8082 127.0.0.1:8080  /data",
		} {
			c, err := config.FromMap(resolve(t, dotEnv, file).environment("takbridge"))
			must(t, err)
			got := strings.Join([]string{c.Signal.Service, c.Signal.WebhookListen, c.HTTPListen, c.TAK.Listen, c.DataDir}, " ")
			if got != want || c.Warnings != nil {
				t.Errorf("%s with .env %q: got %q and %q, want %q", file, name, got, c.Warnings, want)
			}
		}
	}
}

func TestEveryOtherSettingReachesTheBridge(t *testing.T) {
	dotEnv := ""
	for name := range config.Defaults() {
		dotEnv += name + "=mine\n"
	}
	for file, want := range map[string][]string{
		natFile:  {"DATA_DIR", "HTTP_LISTEN", "SIGNAL_SERVICE", "SIGNAL_WEBHOOK_LISTEN", "TAK_LISTEN"},
		hostFile: {"DATA_DIR", "HTTP_LISTEN", "SIGNAL_SERVICE", "SIGNAL_WEBHOOK_LISTEN"},
	} {
		got := resolve(t, dotEnv, file).environment("takbridge")
		withheld := slices.DeleteFunc(slices.Sorted(maps.Keys(config.Defaults())), func(name string) bool { return got[name] == "mine" })
		if !slices.Equal(withheld, want) || len(got) != len(config.Defaults()) {
			t.Errorf("%s passes %d settings and withholds %v; want only %v withheld", file, len(got), withheld, want)
		}
	}
}

func TestOnlyTAKsPortIsOpenToTheNetwork(t *testing.T) {
	nat, host := resolve(t, "DOCKER_TAK_PORT=4243\nDOCKER_HTTP_PORT=9090", natFile), resolve(t, "", hostFile)
	for _, c := range []struct {
		project            project
		service, key, want string
	}{
		{nat, "takbridge", "ports", "[127.0.0.1:9090:9090/tcp protocol: tcp published: 4243 target: 4243 protocol: udp published: 4243 target: 4243]"},
		{nat, "signal-api", "ports", "[127.0.0.1:8081:8080/tcp]"},
		{host, "takbridge", "network_mode", "[host]"},
		{host, "takbridge", "ports", "[]"},
		{host, "signal-api", "network_mode", "[]"},
		{host, "signal-api", "ports", "[127.0.0.1:8081:8080/tcp]"},
		{host, "webhook-in", "network_mode", "[]"},
		{host, "webhook-in", "ports", "[]"},
	} {
		if got := fmt.Sprint(c.project.lines(c.service, c.key)); got != c.want {
			t.Errorf("%s of %s: got %s, want %s", c.key, c.service, got, c.want)
		}
	}
}

func TestTheHostFileDiffersOnlyInItsNetwork(t *testing.T) {
	nat, host := resolve(t, "", natFile), resolve(t, "", hostFile)
	for _, key := range []string{"image", "volumes", "environment"} {
		a := fmt.Sprint(nat.lines("signal-api", key))
		b := strings.ReplaceAll(fmt.Sprint(host.lines("signal-api", key)), "webhook-in", "takbridge")
		if a != b || a == "[]" {
			t.Errorf("the API's %s: %s, but %s", key, a, b)
		}
	}
	stacked := resolve(t, "", natFile, hostFile)
	if got, want := stacked.environment("takbridge"), host.environment("takbridge"); !maps.Equal(got, want) {
		t.Errorf("as an override: got %v, want %v", got, want)
	}
}
