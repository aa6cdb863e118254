package demo

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"
	"time"

	"takbridge/cot"
	"takbridge/internal/console"
	"takbridge/parse"
	"takbridge/takclient/taktest"
)

// deviceGot tells of each event as it came off the wire.
func (d *demo) deviceGot(got taktest.Received) {
	d.mu.Lock()
	defer d.mu.Unlock()
	tell := func(title, text string) {
		d.transcript.show(devicePane, console.DemoLine{Title: title, Text: text})
		d.transcript.print("TAK gets", title+": "+text)
	}
	if chat, ok := got.Chat(); ok {
		tell(chat.From.Callsign+" to "+chat.Room.Name, chat.Text)
		d.user.hear(chat)
	} else if receipt, ok := got.Receipt(); ok {
		d.user.acknowledged(receipt.MessageID)
	} else if alert, ok := got.Emergency(); ok {
		if news := describeAlert(alert); d.user.alerts[alert.UID] != news { // an alert is repeated while it stands
			d.user.alerts[alert.UID] = news
			tell("Emergency", news)
		}
	} else if uid, _, ok := got.Deletes(); ok {
		if label, ok := d.user.markers[uid]; ok {
			delete(d.user.markers, uid)
			tell("Marker removed", label)
		}
	} else if _, known := d.user.markers[got.UID]; !known && taktest.IsMarker(got.Event) { // a known one only precedes its removal
		d.user.markers[got.UID] = got.Callsign()
		d.tellOfMarker(got.Event)
	}
}

func (d *demo) tellOfMarker(e *cot.Event) {
	lifetime := e.Stale.Sub(e.Start).Round(time.Second)
	d.transcript.show(devicePane, console.DemoLine{
		Title: "Marker",
		Text:  fmt.Sprintf("%s, %s\n%s\n%s", e.Callsign(), parse.Describe(e.Type), degrees(e.Point), e.Type),
	})
	d.transcript.print("TAK gets", fmt.Sprintf("Marker: type %s, position %s, label \"%s\", stale in %.0f s",
		e.Type, degrees(e.Point), e.Callsign(), lifetime.Seconds()))
}

func describeAlert(alert cot.Emergency) string {
	if alert.Cancel {
		return cmp.Or(alert.From.Callsign, "Someone") + " is all clear"
	}
	where := "no position"
	if alert.Point.Known() {
		where = degrees(alert.Point)
	}
	return alert.From.Callsign + ", " + alert.Kind + ", " + where
}

// degrees keeps seven decimals, a centimetre, and drops the zeros at the end.
func degrees(p cot.Point) string {
	format := func(value float64) string { return strconv.FormatFloat(math.Round(value*1e7)/1e7, 'f', -1, 64) }
	return format(p.Lat) + ", " + format(p.Lon)
}

// SetLink implements [console.Demo] by closing and opening the device's port.
func (d *demo) SetLink(ctx context.Context, up bool) error {
	if !up {
		d.drainDevice(ctx) // closing the port would lose what it has not read yet
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if up != d.linkCut {
		return nil
	}
	if up {
		if err := d.device.Up(); err != nil {
			return fmt.Errorf("the device's port did not open again: %w", err)
		}
		d.transcript.print("TAK link", "back")
	} else {
		d.device.Down()
		d.transcript.print("TAK link", "cut")
	}
	d.linkCut = !up
	d.user.wake()
	return nil
}
