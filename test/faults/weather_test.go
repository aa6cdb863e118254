//go:build faults && linux

package faults

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
	"takbridge/test/faults/checker"
	"takbridge/test/harness"
)

// The weather is what is wrong with the links and the API. Each part deals from a shuffled deck,
// so that even a short storm has every fault.
type weather struct {
	*crowd
	deviceDeck, serverDeck, apiDeck func() string
	apiFault                        string
}

var linkFaults = map[string]taktest.Fault{"reset": taktest.Reset, "mute": taktest.Mute, "slow": taktest.Slow}

func newWeather(c *crowd, dice *rand.Rand) *weather {
	deck := func(cards ...string) func() string {
		var left []string
		return func() (card string) {
			if len(left) == 0 {
				left = slices.Clone(cards)
				dice.Shuffle(len(left), func(i, j int) { left[i], left[j] = left[j], left[i] })
			}
			card, left = left[0], left[1:]
			return card
		}
	}
	links := []string{"refused", "reset", "mute", "slow", "fine", "fine", "fine"}
	return &weather{
		crowd: c, deviceDeck: deck(links...), serverDeck: deck(links...),
		apiDeck: deck("restart", "restart", "down", "unexplained", "rate limit", "fine", "fine"),
	}
}

func (w *weather) change() { w.set(w.deviceDeck(), w.serverDeck(), w.apiDeck()) }
func (w *weather) clear()  { w.set("fine", "fine", "fine") }

func (w *weather) set(device, server, api string) {
	w.note(checker.Entry{Kind: checker.Weather, Text: fmt.Sprintf("device %s, server %s, API %s", device, server, api)})
	w.setLink(w.device, device)
	w.setLink(w.server, server)
	w.api.FailSends(0, signaltest.Failure{})
	switch w.apiFault = api; api {
	case "restart":
		w.restartAPI()
	case "down":
		w.api.FailSends(-1, signaltest.DaemonDown)
	case "rate limit":
		w.api.FailSends(-1, signaltest.RateLimited)
	case "unexplained":
		w.api.FailSends(2, signaltest.SendFailed) // after a few more the bridge gives up, as it may have been sent
	}
}

// afterKill keeps unexplained failures from adding up in the next run.
func (w *weather) afterKill() {
	if w.apiFault == "unexplained" {
		w.api.FailSends(0, signaltest.Failure{})
	}
}

type faultyLink interface {
	Up() error
	Down()
	SetFault(taktest.Fault)
}

func (w *weather) setLink(link faultyLink, fault string) {
	if fault == "refused" {
		link.Down()
		return
	}
	link.SetFault(linkFaults[fault])
	w.reopen(link.Up)
}

func (w *weather) restartAPI() {
	w.note(checker.Entry{Kind: checker.Broken})
	w.api.Close()
	for range whileAway {
		w.write()
	}
	w.reopen(w.api.Restart)
	must(w.t, w.api.WaitForClient(harness.Context(w.t)))
	w.note(checker.Entry{Kind: checker.Listening})
}
