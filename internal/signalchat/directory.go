package signalchat

import (
	"context"
	"fmt"

	"takbridge/bridge"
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
