package value

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/google/uuid"

	"takbridge/bridge"
	"takbridge/signal"
)

// Phone reads an international number as people write it, and returns it as +15550100001.
func Phone(s string) (string, error) {
	number, ok := dialled(s)
	switch {
	case !ok:
		return "", fmt.Errorf("%s is not a phone number; write it like +15550100001", Quote(s))
	case number[0] != '+' || strings.HasPrefix(number, "+0"):
		return "", fmt.Errorf("%s must start with + and the country code, like +15550100001", Quote(s))
	case len(number) < 1+7 || len(number) > 1+15:
		return "", fmt.Errorf("%s has %d digits; a phone number has 7 to 15", Quote(s), len(number)-1)
	}
	return number, nil
}

// dialled returns s without its punctuation, and whether that leaves digits after an optional plus.
func dialled(s string) (string, bool) {
	s = strings.Replace(s, "(0)", "", 1) // as in +44 (0)20, dialled only at home
	s = strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Pd, r) || strings.ContainsRune("()./", r) {
			return -1
		}
		return r
	}, s)
	digits := strings.TrimPrefix(s, "+")
	return s, digits != "" && strings.Trim(digits, "0123456789") == ""
}

// A Chat is a conversation that an operator named.
type Chat struct {
	ID    bridge.ChatID
	Group bool
}

// SignalChat reads a phone number, a UUID, a group id in either form, or "self".
func SignalChat(s string) (Chat, error) {
	if strings.EqualFold(s, string(bridge.SelfChat)) {
		return Chat{ID: bridge.SelfChat}, nil
	}
	if id, err := uuid.Parse(s); err == nil {
		return Chat{ID: bridge.ChatID(id.String())}, nil
	}
	if _, ok := dialled(s); ok {
		number, err := Phone(s)
		return Chat{ID: bridge.ChatID(number)}, err
	}
	if id, ok := signal.GroupRecipient(s); ok {
		return Chat{ID: bridge.ChatID(id), Group: true}, nil
	}
	return Chat{}, fmt.Errorf("%s names no Signal chat; use a number like +15550100001, a UUID, a group id or self (names and links cannot be used)", Quote(s))
}
