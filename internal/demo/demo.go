// Package demo runs the real bridge between a stand-in for Signal and a stand-in TAK device, over
// loopback sockets, and plays the people on both sides. It reads no setting and writes no file.
package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strconv"
	"sync"

	"golang.org/x/sync/errgroup"

	"takbridge/internal/app"
	"takbridge/internal/config"
	"takbridge/internal/console"
	"takbridge/signal/signaltest"
	"takbridge/takclient/taktest"
)

// Options say how the demo meets its user.
type Options struct {
	In    io.Reader // each line is a Signal message; may be nil with Serve
	Out   io.Writer
	Log   *slog.Logger
	Port  int  // the console's; if it is taken, any other is used
	Serve bool // carry on when In ends
}

// A demo is the bridge and the world around it.
type demo struct {
	app    *app.App
	signal *signaltest.Server
	device *taktest.Device
	// bridgeAddr is where the device reaches the bridge. It is set before anyone can write.
	bridgeAddr string

	mu         sync.Mutex
	transcript transcript
	written    uint64 // Signal messages so far
	user       takUser
	linkCut    bool
}

// Run runs the demo until its input has ended and all that came of it is printed, or until ctx ends.
func Run(ctx context.Context, opts Options) error {
	d := &demo{transcript: newTranscript(opts.Out), user: newTAKUser()}
	var err error
	if d.signal, err = signaltest.Start(signaltest.Options{OnSend: d.phoneGot}); err != nil {
		return fmt.Errorf("starting the Signal stand-in: %w", err)
	}
	defer d.signal.Close()
	if d.device, err = taktest.NewDevice(taktest.DeviceOptions{Identity: otter, OnEvent: d.deviceGot}); err != nil {
		return fmt.Errorf("starting the TAK stand-in: %w", err)
	}
	defer d.device.Close()
	listener, err := listen(opts.Port)
	if err != nil {
		return err
	}
	defer listener.Close()
	token := rand.Text() + rand.Text()
	if d.app, err = d.newApp(token, listener, opts.Log); err != nil {
		return err
	}

	running, stop := context.WithCancel(ctx)
	defer stop()
	group, running := errgroup.WithContext(running)
	group.Go(func() error { return d.app.Run(running) })
	group.Go(func() error {
		defer stop()
		if err := d.introduce(running); err != nil {
			return fmt.Errorf("starting the demo: %w", err)
		}
		group.Go(func() error { return d.playTAKUser(running) })
		// The link holds the token, which dies with the demo, so that it works more than once.
		printWelcome(opts, "http://"+listener.Addr().String()+console.PathWithSecret(token))
		return d.converse(running, opts)
	})
	if err := group.Wait(); ctx.Err() == nil && !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

func listen(port int) (net.Listener, error) {
	if listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port))); err == nil {
		return listener, nil
	}
	return net.Listen("tcp", "127.0.0.1:0")
}

func (d *demo) newApp(token string, listener net.Listener, log *slog.Logger) (*app.App, error) {
	cfg, err := config.FromMap(map[string]string{
		"SIGNAL_SERVICE": d.signal.URL(),
		"CLIENT_IP":      d.device.Addr(),
		"HTTP_TOKEN":     token,
		// The stand-in has no rate limit to respect.
		"SENDER_RATE":      "0",
		"SIGNAL_SEND_RATE": "6000",
		"SHARE_POSITIONS":  "true",
	})
	if err != nil {
		return nil, err
	}
	cfg.TAK.Listen = "127.0.0.1:0"
	return app.New(cfg, app.Options{Log: log, QR: io.Discard, InMemory: true, Listener: listener, Demo: d})
}

func printWelcome(opts Options, consoleURL string) {
	fmt.Fprintf(opts.Out, `This is the real bridge, between a pretend Signal phone and a pretend TAK device.
Ctrl-C ends it. See it in a browser:

  %s

`, consoleURL)
	if opts.In != nil {
		fmt.Fprintf(opts.Out, "Or type a Signal message as %s and press Enter: a question, /help, or a report\nsuch as: 48.5602 39.8655 camp\n\n", phones[0].firstName())
	}
}

// converse sends the input, line by line.
func (d *demo) converse(ctx context.Context, opts Options) error {
	// The first lines wait their turn, so that each is printed with what came of it. The rest of a
	// long input is a burst, whose answers the bridge merges.
	const turns = 12
	var lines <-chan line
	if opts.In != nil {
		lines = readLines(ctx, opts.In)
	}
	var unread error
	for n := 1; ; n++ {
		var next line
		var more bool
		select {
		case next, more = <-lines:
		case <-ctx.Done():
			return nil
		}
		if !more {
			break
		}
		if next.err != nil {
			opts.Log.Error("a line was not sent", "error", next.err)
			unread = errors.New("some of the input was not sent")
			continue
		}
		d.write(phones[0], next.text)
		if n <= turns {
			_ = d.settle(ctx) // only the last wait must succeed
		}
	}
	if opts.Serve {
		<-ctx.Done()
		return nil
	}
	if err := errors.Join(d.SetLink(ctx, true), d.settle(ctx)); err != nil {
		return err
	}
	d.note("The input has ended, and so has the demo. To keep it up, add --serve.")
	return unread
}
