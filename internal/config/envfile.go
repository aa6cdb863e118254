package config

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/joho/godotenv"

	"takbridge/internal/spelling"
	"takbridge/internal/textfile"
)

const defaultEnvFile = ".env"

// An envFile is what a .env file holds, and what is wrong with its lines.
type envFile struct {
	values           map[string]string
	faults, warnings []string
}

func readEnvFile(path string) envFile {
	file := envFile{values: map[string]string{}}
	if path == "" {
		path = defaultEnvFile
		if info, err := os.Stat(path); os.IsNotExist(err) || err == nil && info.IsDir() { // Python's virtual environments go by that name
			if _, err := os.Stat(path + ".txt"); err == nil {
				file.warnings = []string{".env.txt is not read; rename it to .env"}
			}
			return file
		}
	}
	text, err := textfile.Read(expandHome(path))
	if err != nil {
		file.faults = []string{err.Error()}
	}
	for i, line := range strings.Split(text, "\n") {
		if line = strings.Trim(line, " \t\u00A0\u200B"); line == "" || line[0] == '#' {
			continue
		}
		where := fmt.Sprintf("%s, line %d: ", path, i+1)
		name, text, comment, ok := parseLine(line)
		if !ok { // the line is not shown: it may be a secret
			file.faults = append(file.faults, where+"write it as NAME=value, and close any quote on the same line")
			continue
		}
		if earlier := file.values[name]; earlier != "" && earlier != text {
			file.warnings = append(file.warnings, where+"this replaces an earlier line with the same name; put a list on one line, with commas")
		}
		if len(comment) > 1 && comment[1] != ' ' && comment[1] != '#' {
			file.warnings = append(file.warnings, where+"all from the # on is taken for a comment; if it belongs to the value, put the value in quotes")
		}
		file.values[name] = text
	}
	return file
}

var (
	// godotenv would expand $WORD in a password and \n in a Windows path, so it sees neither.
	// No decoded text holds a zero.
	hideSpecials    = strings.NewReplacer(`$`, "\x00d", `\`, "\x00b")
	restoreSpecials = strings.NewReplacer("\x00d", `$`, "\x00b", `\`)
)

// parseLine reads NAME=value. It returns the comment after a value only if that is unquoted.
func parseLine(line string) (name, text, comment string, ok bool) {
	// godotenv would end an unquoted value at its last comment sign, and not see one that comes first.
	if start := strings.IndexAny(line, "=:") + 1; start > 0 && strings.IndexAny(strings.TrimSpace(line[start:]), `"'`) != 0 {
		if i := strings.Index(strings.ReplaceAll(line[start:], "\t", " "), " #"); i >= 0 {
			line, comment = line[:start+i], line[start+i+1:]
		}
	}
	pairs, err := godotenv.Unmarshal(hideSpecials.Replace(line))
	if err != nil || len(pairs) != 1 {
		return "", "", "", false
	}
	for name, text = range pairs {
		text = restoreSpecials.Replace(text)
	}
	return name, text, comment, name != "" && !strings.ContainsAny(name, " \t")
}

// unknownName returns a warning about a name that is not a setting, or "" if none is due.
func unknownName(name string, known []string) string {
	if slices.Contains(known, name) || name == "TZ" || strings.HasPrefix(name, "COMPOSE_") || strings.HasPrefix(name, "DOCKER_") {
		return ""
	}
	upper := strings.ToUpper(name)
	nearest := slices.MinFunc(known, func(a, b string) int { return spelling.Distance(upper, a) - spelling.Distance(upper, b) })
	switch {
	case spelling.Distance(upper, nearest) <= max(len(upper), len(nearest))/3:
		return fmt.Sprintf("%s is not a setting and is ignored; did you mean %s?", name, nearest)
	case regexp.MustCompile(`^[A-Z]+(_[A-Z0-9]+)*$`).MatchString(name):
		return name + " is not a setting and is ignored; docs/settings.md lists them"
	}
	return "a name that is not a setting is ignored; it is not shown, as it may be a secret pasted on a line of its own"
}
