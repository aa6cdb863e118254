package signalchat

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"takbridge/bridge"
	"takbridge/signal"
)

const (
	// routine is the time between two looks at groups and safety numbers that nothing asked for.
	// Their changes can be missed: a frame is lost, or the API hides that a send failed for one member.
	routine     = 10 * time.Minute
	maxErasures = 1000
	eraseTries  = 5
)

// chores are the calls to the API that frames give rise to, made off the receiving path.
type chores struct {
	*Account
	inbox     Inbox
	groupsDue chan struct{}
	erasures  chan string                      // attachment ids
	members   atomic.Pointer[[]signal.Address] // of all allowed groups
}

func newChores(a *Account, inbox Inbox) *chores {
	c := &chores{Account: a, inbox: inbox, groupsDue: make(chan struct{}, 1), erasures: make(chan string, maxErasures)}
	c.members.Store(new([]signal.Address))
	return c
}

// catchUp looks for what changed while nothing was heard.
func (c *chores) catchUp() {
	wake(c.groupsDue)
	wake(c.identitiesDue)
}

func (c *chores) refreshGroups() { wake(c.groupsDue) }

// erase has the API delete its copies of view-once media.
func (c *chores) erase(files []signal.Attachment) {
	for _, file := range files {
		select {
		case c.erasures <- file.ID:
		default:
			c.state.noteEvent(aboutViewOnce, viewOnceKept)
		}
	}
}

func (c *chores) run(ctx context.Context) {
	var workers sync.WaitGroup
	workers.Go(func() { c.repeat(ctx, "the members of groups", c.groupsDue, c.fetchMembers) })
	workers.Go(func() { c.repeat(ctx, "safety numbers", c.identitiesDue, c.fetchIdentities) })
	workers.Go(func() { c.eraseQueued(ctx) })
	workers.Wait()
}

// repeat fetches whenever it is due, as a routine, and again after a failure, less and less often.
func (c *chores) repeat(ctx context.Context, what string, due <-chan struct{}, fetch func(context.Context) error) {
	retry := c.timing.retryChore
	for wait := routine; sleep(ctx, wait, due); {
		if err := fetch(ctx); err != nil {
			c.log.Debug("could not fetch "+what+" from the Signal API", "error", err)
			wait, retry = retry, min(2*retry, routine)
		} else {
			wait, retry = routine, c.timing.retryChore
		}
	}
}

func (c *chores) fetchMembers(ctx context.Context) error {
	groups, err := ask(ctx, c.Account, c.client.Groups)
	if err != nil {
		return err
	}
	var everyone []signal.Address
	for _, g := range groups {
		// No group is empty: signal-cli lists none of its members until it has fetched them.
		if len(g.Members) == 0 || !c.inbox.Allows(bridge.ChatID(g.ID)) {
			continue
		}
		var ids []string
		for _, member := range g.Members {
			ids = append(ids, member.UUID, member.Number)
		}
		c.inbox.HandleMembers(groupChat(g), slices.DeleteFunc(ids, func(id string) bool { return id == "" }))
		everyone = append(everyone, g.Members...)
	}
	if before := c.members.Swap(&everyone); !slices.Equal(*before, everyone) {
		wake(c.identitiesDue)
	}
	return nil
}

// concerns reports whether the operator should hear of a person: the owner's private contacts are not ours to name.
func (c *chores) concerns(who signal.Address) bool {
	return c.inbox.Knows(person(who)) ||
		slices.ContainsFunc(*c.members.Load(), func(member signal.Address) bool { return samePerson(member, who) })
}

func (c *chores) fetchIdentities(ctx context.Context) error {
	asked := time.Now()
	identities, err := ask(ctx, c.Account, c.client.Identities)
	for _, known := range identities {
		if known.Trusted {
			c.state.trust(known.Address, asked)
		} else if c.concerns(known.Address) {
			c.state.distrust(known.Address, "")
		}
	}
	return err
}

func (c *chores) eraseQueued(ctx context.Context) {
	for {
		select {
		case id := <-c.erasures:
			c.eraseFile(ctx, id)
		case <-ctx.Done():
			return
		}
	}
}

func (c *chores) eraseFile(ctx context.Context, id string) {
	for range eraseTries {
		limited, cancel := context.WithTimeout(ctx, c.timing.probe)
		err := c.client.DeleteAttachment(limited, id)
		cancel()
		if err == nil || !sleep(ctx, c.timing.retryChore, nil) {
			return
		}
	}
	c.state.noteEvent(aboutViewOnce, viewOnceKept)
}
