package signalchat

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"takbridge/internal/connlimit"
	"takbridge/signal"
)

const (
	// The API uses one connection. Those past the limit are cut, as waiting would halt the API.
	maxWebhookConnections = 32
	webhookReadTimeout    = 10 * time.Second
	// webhookIdleTimeout is above the API's 90 s, so that we never close a connection
	// under its only attempt at a frame.
	webhookIdleTimeout = 2 * time.Minute
	webhookGrace       = 500 * time.Millisecond
)

// serveWebhook starts the webhook, if one is set, and returns what stops it.
func (r *receiver) serveWebhook() (stop func(), err error) {
	if r.cfg.WebhookListen == "" {
		return func() {}, nil
	}
	listener, err := net.Listen("tcp", r.cfg.WebhookListen)
	if err != nil {
		return nil, fmt.Errorf("SIGNAL_WEBHOOK_LISTEN cannot be used (%w); choose a free port on this machine and name it in the API's RECEIVE_WEBHOOK_URL", err)
	}
	server := &http.Server{
		Handler:        signal.Webhook(func(frame []byte) bool { return r.queue.put(frame, byWebhook) }),
		ReadTimeout:    webhookReadTimeout,
		IdleTimeout:    webhookIdleTimeout,
		MaxHeaderBytes: 8 << 10,
		ConnState:      connlimit.Hook(maxWebhookConnections),
		ErrorLog:       slog.NewLogLogger(r.log.Handler(), slog.LevelDebug),
	}
	served := make(chan struct{})
	go func() {
		defer close(served)
		_ = server.Serve(listener) // it retries what can pass, and ends when stopped
	}()
	return func() {
		ctx, cancel := context.WithTimeout(context.Background(), webhookGrace)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			server.Close()
		}
		<-served
	}, nil
}
