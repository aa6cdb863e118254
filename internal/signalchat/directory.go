package signalchat

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"takbridge/bridge"
	"takbridge/signal"
)

// ask makes a call about the account, within a deadline.
func ask[T any](ctx context.Context, a *Account, call func(ctx context.Context, number string) (T, error)) (T, error) {
	number, err := a.linkedNumber()
	if err != nil {
		return *new(T), err
	}
	ctx, cancel := a.withDeadline(ctx)
	defer cancel()
	return call(ctx, number)
}

// Groups returns the groups that the account is in, allowed or not.
func (a *Account) Groups(ctx context.Context) ([]bridge.Chat, error) {
	groups, err := ask(ctx, a, a.client.Groups)
	if err != nil {
		return nil, fmt.Errorf("listing the groups: %w", err)
	}
	chats := make([]bridge.Chat, len(groups))
	for i, g := range groups {
		chats[i] = groupChat(g)
	}
	return chats, nil
}

// SafetyNumber returns the current safety number of the person with this UUID or number.
func (a *Account) SafetyNumber(ctx context.Context, id string) (string, error) {
	identities, err := ask(ctx, a, a.client.Identities)
	if err != nil {
		return "", fmt.Errorf("fetching the safety number: %w", err)
	}
	found := ""
	for _, known := range identities {
		if names(known.Address, id) && (found == "" || !known.Trusted) {
			found = known.SafetyNumber
		}
	}
	if found == "" {
		return "", errors.New("the Signal API has no safety number for this person")
	}
	return found, nil
}

func names(a signal.Address, id string) bool {
	return id != "" && (strings.EqualFold(id, a.UUID) || id == a.Number)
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
	a.state.trust(id)
	a.log.Info("a changed safety number was trusted", "person", describe(bridge.Person{ID: bridge.PersonID(id)}))
	return nil
}
