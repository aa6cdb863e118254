package demo

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"takbridge/internal/console"
)

const (
	linesKept    = 100
	headingWidth = 16
)

// A pane is a phone, named by its owner, or the TAK device.
type pane string

const devicePane pane = "device"

// A transcript tells what happens, both in the terminal and in the console's panes.
type transcript struct {
	out   io.Writer
	count int
	panes map[pane][]console.DemoLine
}

func newTranscript(out io.Writer) transcript {
	return transcript{out: out, panes: map[pane][]console.DemoLine{}}
}

func (t *transcript) show(in pane, line console.DemoLine) {
	t.count++
	line.ID = t.count
	lines := append(t.panes[in], line)
	t.panes[in] = lines[max(0, len(lines)-linesKept):]
}

func (t *transcript) lines(in pane) []console.DemoLine { return slices.Clone(t.panes[in]) }

// print keeps people's text from steering the terminal.
func (t *transcript) print(heading, text string) {
	text = strings.Map(func(r rune) rune {
		if r != '\n' && r != '\t' && unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
	for part := range strings.SplitSeq(text, "\n") {
		fmt.Fprintln(t.out, strings.TrimRight(fmt.Sprintf("%-*s %s", headingWidth, heading, part), " "))
		heading = ""
	}
}

func (d *demo) note(text string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	fmt.Fprintf(d.transcript.out, "\n%s\n", text)
}

// State implements [console.Demo].
func (d *demo) State() console.DemoState {
	rooms := []string{allChatRooms}
	for _, contact := range d.people() {
		rooms = append(rooms, contact.Callsign)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	state := console.DemoState{
		Examples: examples, Callsign: otter.Callsign, Device: d.transcript.lines(devicePane),
		Rooms: rooms, Emergency: d.user.emergency, LinkUp: !d.linkCut,
	}
	for _, p := range phones {
		state.Phones = append(state.Phones, console.DemoPhone{Owner: string(p.pane), Lines: d.transcript.lines(p.pane)})
	}
	return state
}
