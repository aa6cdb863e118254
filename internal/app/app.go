// Package app puts the bridge together from its parts, and starts and stops them in order.
package app

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"time"

	"takbridge/bridge"
	"takbridge/cot"
	"takbridge/internal/api"
	"takbridge/internal/config"
	"takbridge/internal/console"
	"takbridge/internal/feed"
	"takbridge/internal/signalchat"
	"takbridge/internal/status"
	"takbridge/internal/store"
	"takbridge/internal/taknet"
	"takbridge/internal/triggers"
)

// feedWindow is how far back the API's history reaches, unless the retention is shorter.
const feedWindow = time.Hour

// Options are what the settings do not say.
type Options struct {
	Log *slog.Logger
	QR  io.Writer // where the linking code is shown; may be nil

	// These are for the demo.
	InMemory bool         // use no file at all; the token is that of the settings
	Listener net.Listener // in place of HTTP_LISTEN
	Demo     console.Demo
}

// An App is a whole bridge.
type App struct {
	Bridge  *bridge.Bridge
	Signal  *signalchat.Account
	TAK     *taknet.Network
	Feed    *feed.Feed
	Console *console.Console

	log      *slog.Logger
	store    *store.Store
	api      *api.Server
	listener net.Listener // nil if HTTP is off
}

// New opens the store and the HTTP port, which Run closes.
func New(settings *config.Config, opts Options) (_ *App, err error) {
	cfg := *settings
	if opts.Log == nil {
		opts.Log = slog.New(slog.DiscardHandler)
	}
	a := &App{log: opts.Log, listener: opts.Listener, Feed: feed.New(min(feedWindow, cfg.Bridge.Retention))}
	if opts.InMemory {
		cfg.TAK.DataDir = ""
		a.store, err = store.InMemory()
	} else {
		a.store, err = store.Open(cfg.DataDir)
	}
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = a.store.Close()
		}
	}()

	if !opts.InMemory {
		if cfg.API.Token, err = cfg.Token(true); err != nil {
			return nil, err
		}
	}
	if a.Signal, err = signalchat.New(cfg.Signal, opts.QR, a.log); err != nil {
		return nil, err
	}
	if a.TAK, err = taknet.New(cfg.TAK, a.log); err != nil {
		return nil, err
	}
	a.Bridge, err = bridge.New(cfg.Bridge, bridge.Ports{
		Messenger: a.Signal, Network: network{a.TAK}, Store: a.store, Caller: triggers.NewCaller(), Log: a.log,
		OnEvent: a.Feed.Publish, OnForget: a.Feed.Forget,
		OnMarkerSent: func(delay time.Duration) { a.api.ObserveMarker(delay) },
	})
	if err != nil {
		return nil, err
	}
	a.api = api.New(cfg.API, a.Feed, backend{a.Bridge, a}, a.log)
	a.Console = console.New(console.Options{
		Token: cfg.API.Token, TileURL: cfg.TileURL, Hosts: cfg.Hosts,
		Bridge: a.Bridge, Signal: a.Signal, TAK: a.TAK, Feed: a.Feed, Status: a.Status, Demo: opts.Demo, Log: a.log,
	})
	if a.listener == nil && cfg.HTTPListen != "" {
		if a.listener, err = net.Listen("tcp", cfg.HTTPListen); err != nil {
			return nil, fmt.Errorf("HTTP_LISTEN: %w; set it to a free address, or to off", err)
		}
	}
	return a, nil
}

// Run runs until ctx ends or a part fails. Then the parts stop in the order in which a message
// passes through them, so that the bridge saves whatever the others handed it last.
func (a *App) Run(ctx context.Context) error {
	ctx, fail := context.WithCancel(ctx)
	defer fail()
	start := func(run func(context.Context) error) (stop func() error) {
		partCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
		result := make(chan error, 1)
		go func() {
			result <- run(partCtx)
			fail()
		}()
		return func() error {
			cancel()
			return <-result
		}
	}

	stopBridge := start(a.Bridge.Run)
	stopTAK := start(func(ctx context.Context) error { return a.TAK.Run(ctx, takHandler{a.Bridge, a.Feed}) })
	stopSignal := start(func(ctx context.Context) error { return a.Signal.Run(ctx, a.Bridge) })
	stopHTTP := func() error { return nil }
	if a.listener != nil {
		stopHTTP = start(func(ctx context.Context) error { return a.api.Serve(ctx, a.listener, a.Console) })
		a.log.Info(`the console is up; "takbridge console" prints a link that signs in`, "address", LocalURL(a.listener.Addr().String()))
	}
	if len(a.TAK.Links()) == 0 {
		a.log.Warn(status.NoLinks.String())
	}

	<-ctx.Done()
	a.log.Info("stopping")
	return errors.Join(stopSignal(), stopHTTP(), stopTAK(), stopBridge(), a.store.Close())
}

// LocalURL is how this machine reaches a server that listens on address.
func LocalURL(address string) string {
	host, port, _ := net.SplitHostPort(address)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, port)
}

// backend is the bridge as the API sees it.
type backend struct {
	*bridge.Bridge
	app *App
}

func (b backend) Status() status.Report { return b.app.Status() }

// takHandler shows the feed what the bridge hears.
type takHandler struct {
	*bridge.Bridge
	feed *feed.Feed
}

func (h takHandler) HandleEvent(route string, e *cot.Event) {
	h.Bridge.HandleEvent(route, e)
	h.feed.Publish(e)
}
