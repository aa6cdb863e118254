package bridge

import (
	"context"
	"crypto/rand"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// tickInterval is how often deadlines are looked at.
const tickInterval = 500 * time.Millisecond

// A Bridge carries reports and chat between a messenger and TAK. It is safe for concurrent use.
type Bridge struct {
	cfg   Config
	ports Ports
	log   *slog.Logger
	uid   string // of the bridge's own contact

	// mu guards all that follows. It is never held during I/O.
	mu      sync.Mutex
	journal *journal
	self    *selfRecord
	ids     *idMaker

	selves     *table[selfRecord]
	seen       *table[sighting]
	grants     *table[grant]
	chats      *table[chat]
	people     *table[person]
	takUsers   *table[takUser]
	reports    *table[report]
	dispatches *table[dispatch]
	parcels    *table[parcel]
	replies    *table[reply]
	threads    *table[thread]
	awaited    *table[awaitedReceipt]
	alerts     *table[alert]

	links      []string
	outbox     outbox
	sender     sender
	listed     map[string]bool // the ids and aliases of Config.Allow
	limiters   map[PersonID]*rate.Limiter
	turnedAway []RosterEntry
	recent     []*recentReport
	deafSince  time.Time
	stats      Stats
	lastTick   time.Time

	hookCalls   []func()
	vanishing   []vanishingEvent
	shown       map[string]bool // the contacts whose position the OnEvent hook has seen
	showAgainAt time.Time
}

// A selfRecord is what the bridge knows of itself. Its table has one row.
type selfRecord struct {
	// Secret keys every id that goes to TAK.
	Secret []byte `json:"secret"`
	// HeardUntil is the last moment at which a lossy transport was known to be listening.
	HeardUntil time.Time `json:"heardUntil,omitzero"`
	// FetchedAt is the same for a transport that loses only what it is fetching at a crash.
	FetchedAt time.Time `json:"fetchedAt,omitzero"`
	// Running is cleared by a run's last commit. CrashNoticed is when a start last found it set.
	Running      bool      `json:"running,omitempty"`
	CrashNoticed time.Time `json:"crashNoticed,omitzero"`
	// LinkedSince holds when each link was first set; chat from before that is history.
	LinkedSince map[string]time.Time `json:"linkedSince,omitempty"`
}

func (selfRecord) due() time.Time { return time.Time{} }

func (b *Bridge) saveSelf() { b.selves.put("self", b.self) }

// New returns a bridge with everything that the store holds. It takes messages at once, and
// sends nothing until [Bridge.Run].
func New(cfg Config, ports Ports) (*Bridge, error) {
	b := newBridge(cfg, ports)
	if err := b.restore(); err != nil {
		return nil, err
	}
	return b, nil
}

func newBridge(cfg Config, ports Ports) *Bridge {
	if ports.Log == nil {
		ports.Log = slog.New(slog.DiscardHandler)
	}
	cfg = cfg.withDefaults()
	j := &journal{log: ports.Log, wake: newBell(), hurry: newBell(), tried: make(chan struct{})}
	return &Bridge{
		cfg: cfg, ports: ports, log: ports.Log, journal: j,

		selves:     newTable[selfRecord](j, "self"),
		seen:       newTable[sighting](j, "seen"),
		grants:     newTable[grant](j, "grants"),
		chats:      newTable[chat](j, "chats"),
		people:     newTable[person](j, "people"),
		takUsers:   newTable[takUser](j, "tak-users"),
		reports:    newTable[report](j, "reports"),
		dispatches: newTable[dispatch](j, "dispatches"),
		parcels:    newTable[parcel](j, "parcels"),
		replies:    newTable[reply](j, "replies"),
		threads:    newTable[thread](j, "threads"),
		awaited:    newTable[awaitedReceipt](j, "awaited-receipts"),
		alerts:     newTable[alert](j, "alerts"),

		outbox:   newOutbox(),
		sender:   newSender(cfg.SendRate),
		listed:   cfg.Allow.ids(),
		limiters: map[PersonID]*rate.Limiter{},
		stats:    newStats(),
	}
}

func (b *Bridge) restore() error {
	for _, t := range b.journal.tables {
		if err := t.load(b.ports.Store); err != nil {
			return err
		}
	}
	if b.self = b.selves.get("self"); b.self == nil {
		b.self = &selfRecord{Secret: []byte(rand.Text())}
	}
	b.noticeCrash(time.Now())
	b.saveSelf()
	b.ids = newIDMaker(b.self.Secret)
	b.uid = b.ids.bridgeUID()
	b.deafSince = b.self.HeardUntil
	b.restoreParcels()
	b.restoreReplies()
	b.setLinks(b.ports.Network.Links())
	b.reviewAccess()
	b.tick(time.Now())
	// The secret must be on disk before the first uid is made from it.
	return b.commit()
}

// Run sends and saves until ctx ends, then saves once more. Stop the messenger's receiving first.
func (b *Bridge) Run(ctx context.Context) error {
	var workers sync.WaitGroup
	b.update(func() { b.startLanes(ctx, &workers) })
	workers.Go(func() { b.keepJournal(ctx) })
	workers.Go(func() { b.sendReplies(ctx) })
	for pause(ctx, tickInterval) {
		b.update(func() { b.tick(time.Now()) })
	}
	b.update(b.stopLanes)
	workers.Wait()
	b.update(b.noteCleanEnd)
	if err := b.commit(); err != nil || b.recordCount() > maxScrubbedAtStop {
		return err
	}
	return b.ports.Store.Scrub()
}

// update runs change under the lock, and then the hooks that it asked for. In a burst those wait
// until its markers have left.
func (b *Bridge) update(change func()) {
	for _, call := range b.locked(change) {
		call()
	}
}

func (b *Bridge) locked(change func()) (hookCalls []func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
	if !b.journal.inBurst() {
		hookCalls, b.hookCalls = b.hookCalls, nil
	}
	return hookCalls
}

// tick does whatever has fallen due.
func (b *Bridge) tick(now time.Time) {
	if !b.lastTick.IsZero() {
		b.noticeClockJump(now, now.Round(0).Sub(b.lastTick.Round(0))-now.Sub(b.lastTick))
	}
	b.lastTick = now

	b.parcels.sweep(now, b.expireParcel)
	b.dispatches.sweep(now, b.reviewDispatch)
	b.replies.sweep(now, b.expireReply)
	b.reports.sweep(now, b.expireReport)
	b.people.sweep(now, b.reviewPerson)
	b.chats.sweep(now, b.reviewChat)
	b.seen.prune(now)
	b.takUsers.prune(now)
	b.threads.prune(now)
	b.awaited.prune(now)
	b.alerts.prune(now)
	b.forgetVanished(now)
	b.forgetIdleLimiters(now)
	b.noteHearing(now)
	if reached(b.showAgainAt, now) {
		b.announce()
	}
}

// idsUntil is how long the ids in a message are remembered: for as long as a repeat could be acted on.
func (b *Bridge) idsUntil(now time.Time) time.Time {
	return now.Add(max(b.cfg.MaxAge, b.cfg.Retention))
}

// A bell wakes one goroutine. Rings that it has not yet heard count as one.
type bell chan struct{}

func newBell() bell { return make(bell, 1) }

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// pause waits for d, and says whether ctx is still alive.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}

// backoff is the wait after so many failures in a row.
func backoff(failures int, first, longest time.Duration) time.Duration {
	return min(first<<min(failures-1, 16), longest)
}
