package console

import (
	"context"
	"net/http"
)

// A Demo plays the people on both sides of the bridge, for the page's two extra panes.
type Demo interface {
	State() DemoState
	// Text sends a Signal message from the phone with that owner.
	Text(ctx context.Context, owner, text string) error
	// Chat sends GeoChat from the TAK user to one of DemoState.Rooms.
	Chat(ctx context.Context, room, text string) error
	SetEmergency(ctx context.Context, on bool) error
	// SetLink connects or cuts the TAK link.
	SetLink(ctx context.Context, up bool) error
}

// DemoState is what the demo's panes show.
type DemoState struct {
	Phones    []DemoPhone   `json:"phones"`
	Examples  []DemoExample `json:"examples"`
	Callsign  string        `json:"callsign"`
	Device    []DemoLine    `json:"device,omitempty"`
	Rooms     []string      `json:"rooms"`
	Emergency bool          `json:"emergency"`
	LinkUp    bool          `json:"linkUp"`
}

// A DemoPhone is one person's chat with the bridge.
type DemoPhone struct {
	Owner string     `json:"owner"`
	Lines []DemoLine `json:"lines,omitempty"`
}

// A DemoExample is a message that one tap sends.
type DemoExample struct {
	Name string `json:"name"`
	Text string `json:"text"`
}

// A DemoLine is something that a phone or the TAK device sent or got.
type DemoLine struct {
	ID    int    `json:"id"`
	Sent  bool   `json:"sent"`
	Title string `json:"title,omitempty"`
	Text  string `json:"text"`
}

func demoActions(demo Demo) map[string]http.Handler {
	type request struct {
		From, Room, Text string
		On               bool
	}
	do := func(f func(context.Context, request) error) http.Handler {
		return action(func(ctx context.Context, in request) (done, error) { return done{}, f(ctx, in) })
	}
	return map[string]http.Handler{
		"demo/text":      do(func(ctx context.Context, in request) error { return demo.Text(ctx, in.From, in.Text) }),
		"demo/chat":      do(func(ctx context.Context, in request) error { return demo.Chat(ctx, in.Room, in.Text) }),
		"demo/emergency": do(func(ctx context.Context, in request) error { return demo.SetEmergency(ctx, in.On) }),
		"demo/link":      do(func(ctx context.Context, in request) error { return demo.SetLink(ctx, in.On) }),
	}
}
