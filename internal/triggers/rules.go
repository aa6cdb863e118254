// Package triggers reads the file of trigger words, and calls the URLs that it names.
package triggers

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"takbridge/bridge"
	"takbridge/internal/config/value"
)

const (
	defaultCooldown = 30 * time.Second
	example         = "Roger | room: All Chat Rooms | notify: self"
)

var partNames = []string{"room", "from", "call", "notify", "cooldown"}

// Parse reads rules, one to a line:
//
//	WORD | room: NAME | from: UID, UID | call: URL | cooldown: 1m
//
// A rule has its word, and either call or notify; the other parts are optional.
// The error names every bad line, and shows no URL.
func Parse(text string) ([]bridge.Trigger, error) {
	comment := regexp.MustCompile(`^#.*|\s#(\s.*)?$`)
	var rules []bridge.Trigger
	var faults []error
	for i, line := range strings.Split(text, "\n") {
		if line = comment.ReplaceAllString(value.Clean(line), ""); line == "" {
			continue
		}
		rule, err := parseRule(line)
		if err != nil {
			faults = append(faults, fmt.Errorf("line %d: %w", i+1, err))
		}
		rules = append(rules, rule)
	}
	if faults != nil {
		return nil, errors.Join(faults...)
	}
	return rules, nil
}

func parseRule(line string) (bridge.Trigger, error) {
	parts := strings.Split(line, "|")
	rule := bridge.Trigger{Word: value.Clean(parts[0]), Cooldown: defaultCooldown}
	if rule.Word == "" {
		return rule, fmt.Errorf("the word is missing; write a rule like %q", example)
	}
	// A lost bar must not leave a rule wider than it was meant to be.
	runOn := regexp.MustCompile(`(?i)(^|\s)(` + strings.Join(partNames, "|") + `)\s*[:=]`)
	if runOn.MatchString(rule.Word) {
		return rule, fmt.Errorf("a rule starts with its word and then a |, like %q", example)
	}
	var seen []string
	for i, part := range parts[1:] {
		if strings.TrimSpace(part) == "" {
			continue
		}
		end := strings.IndexAny(part, ":=")
		name := strings.ToLower(value.Clean(part[:max(end, 0)]))
		text := value.Clean(part[end+1:])
		switch {
		case !slices.Contains(partNames, name):
			return rule, fmt.Errorf("part %d after the word must start with one of %s and a colon", i+1, strings.Join(partNames, ", "))
		case slices.Contains(seen, name):
			return rule, fmt.Errorf("%s is given twice; write a second rule instead", name)
		case strings.Trim(text, " ,;") == "":
			return rule, fmt.Errorf("%s has no value; give it one or leave it out", name)
		case runOn.MatchString(text):
			return rule, fmt.Errorf("a | is missing after the value of %s", name)
		}
		seen = append(seen, name)
		if err := setPart(&rule, name, text); err != nil {
			return rule, fmt.Errorf("%s: %w", name, err)
		}
	}
	switch {
	case rule.URL == "" && rule.Notify == "":
		return rule, fmt.Errorf("the rule does nothing; add call or notify, like %q", example)
	case rule.URL != "" && rule.Notify != "":
		return rule, errors.New("a rule has call or notify, not both; write a second rule with the same word")
	}
	return rule, nil
}

func setPart(rule *bridge.Trigger, name, text string) (err error) {
	switch name {
	case "room":
		rule.Room = text
	case "from":
		if rule.From, err = value.List(value.Text)(text); len(rule.From) == 0 {
			err = errors.New("it names nobody; list uids or leave it out")
		}
	case "call":
		rule.URL = text
		_, err = value.WebURL(text)
	case "notify":
		var chat value.Chat
		chat, err = value.SignalChat(text)
		rule.Notify = chat.ID
		if strings.Contains(text, "://") {
			err = errors.New("it takes a Signal chat; use call for a URL")
		}
	case "cooldown":
		rule.Cooldown, err = value.Duration(text)
	}
	return err
}
