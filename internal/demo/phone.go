package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"takbridge/bridge"
	"takbridge/internal/console"
	"takbridge/signal/signaltest"
)

// A phone is somebody's Signal chat with the bridge.
type phone struct {
	pane   pane
	person signaltest.Person
}

// The first phone is allowed from the start, and sends what is typed in the terminal.
var phones = []phone{{"Ann", signaltest.Ann}, {"Ben, a stranger", signaltest.Ben}}

var examples = []console.DemoExample{
	{Name: "Position", Text: "48.567123 39.87897 truck #hostile #vehicle #1h"},
	{Name: "MGRS", Text: "37U EP 62750 78900 first aid point #medical #1h"},
	{Name: "Map link", Text: "movement https://maps.google.com/?q=48.5752,39.8561 #unknown #1h"},
	{Name: "Mistake", Text: "91.5000 20.1234 camp"},
	{Name: "Chat", Text: "Is the north road clear?"},
	{Name: "/help", Text: "/help"},
}

// Text implements [console.Demo].
func (d *demo) Text(_ context.Context, owner, text string) error {
	i := slices.IndexFunc(phones, func(p phone) bool { return p.pane == pane(owner) })
	if i < 0 {
		return fmt.Errorf("%q has no phone here", owner)
	}
	if err := checkMessage(text); err != nil {
		return err
	}
	d.write(phones[i], text)
	return nil
}

func checkMessage(text string) error {
	if strings.TrimSpace(text) == "" {
		return errors.New("type a message first")
	}
	return checkLength(text)
}

func (p phone) firstName() string {
	name, _, _ := strings.Cut(p.person.Name, " ")
	return name
}

func (d *demo) write(from phone, text string) {
	allowed := d.app.Bridge.Allows(bridge.ChatID(from.person.UUID))
	d.mu.Lock()
	d.written++
	d.transcript.show(from.pane, console.DemoLine{Sent: true, Text: text})
	d.transcript.print(from.firstName()+" writes", text)
	if !allowed {
		d.transcript.show(from.pane, console.DemoLine{
			Title: "No answer comes",
			Text:  "The bridge does not read strangers. Allow " + from.person.Name + " under People, below, and write again.",
		})
	}
	d.mu.Unlock()
	d.signal.Deliver(signaltest.Message{From: from.person, Text: text})
}

func (d *demo) phoneGot(sent signaltest.Sent) {
	text := cmp.Or(sent.Text, sent.Reaction)
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, p := range phones {
		if sent.To == p.person.UUID || sent.To == p.person.Number {
			d.transcript.show(p.pane, console.DemoLine{Text: text})
			d.transcript.print(p.firstName()+" gets", text)
		}
	}
}
