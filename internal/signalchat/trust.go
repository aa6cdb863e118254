package signalchat

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"takbridge/signal"
)

const maxUntrusted = 500

// SafetyNumber returns the current safety number of the person with this UUID or number.
func (a *Account) SafetyNumber(ctx context.Context, id string) (string, error) {
	identities, err := ask(ctx, a, a.client.Identities)
	if err != nil {
		return "", fmt.Errorf("fetching the safety number: %w", err)
	}
	found := ""
	for _, known := range identities {
		if samePerson(known.Address, addressOf(id)) && (found == "" || !known.Trusted) {
			found = known.SafetyNumber
		}
	}
	if found == "" {
		return "", errors.New("the Signal API has no safety number for this person")
	}
	return found, nil
}

// Trust accepts a person's changed key, if it still has the safety number that the operator saw.
func (a *Account) Trust(ctx context.Context, id, safetyNumber string) error {
	if !isPerson(id) || strings.TrimSpace(safetyNumber) == "" {
		return errors.New("trusting needs a person's id and the safety number that was compared")
	}
	_, err := ask(ctx, a, func(ctx context.Context, number string) (any, error) {
		return nil, a.client.Trust(ctx, number, id, safetyNumber)
	})
	if err != nil {
		return fmt.Errorf("the safety number was not trusted; it may have changed again: %w", err)
	}
	a.state.trust(addressOf(id), time.Now())
	a.log.Info("a changed safety number was trusted", "person", describe(addressOf(id), ""))
	return nil
}

// An untrustedPerson is someone whose safety number changed.
type untrustedPerson struct {
	signal.Address
	name  string
	noted time.Time
}

// distrust names a person to the operator. Each source may know only one of their ids.
func (s *state) distrust(who signal.Address, name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.IndexFunc(s.untrusted, func(p untrustedPerson) bool { return samePerson(p.Address, who) })
	if i >= 0 {
		p := &s.untrusted[i]
		p.UUID, p.Number = cmp.Or(who.UUID, p.UUID), cmp.Or(who.Number, p.Number)
		p.name, p.noted = cmp.Or(name, p.name), time.Now()
		return
	}
	problem := safetyNumberChanged(who, name)
	s.log.Warn("a safety number changed", "cause", problem.Cause, "mend", problem.Mend)
	s.untrusted = append(s.untrusted[max(0, len(s.untrusted)-maxUntrusted):], untrustedPerson{who, name, time.Now()})
}

// trust takes a person off the list, unless they were put on it after the news of asOf.
func (s *state) trust(who signal.Address, asOf time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.untrusted = slices.DeleteFunc(s.untrusted, func(p untrustedPerson) bool {
		return samePerson(p.Address, who) && !p.noted.After(asOf)
	})
}

func samePerson(a, b signal.Address) bool {
	return (a.UUID != "" && a.UUID == b.UUID) || (a.Number != "" && a.Number == b.Number)
}

func addressOf(id string) signal.Address {
	if strings.HasPrefix(id, "+") {
		return signal.Address{Number: id}
	}
	return signal.Address{UUID: strings.ToLower(id)}
}
