// Package api serves the bridge to other software over HTTP and WebSocket: the gateway's
// routes, health and metrics. docs/api.md and openapi.json describe them.
package api

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"takbridge/bridge"
	"takbridge/cot"
	"takbridge/internal/connlimit"
	"takbridge/internal/feed"
	"takbridge/internal/status"
)

const (
	service = "takbridge"

	maxConnections = 1024 // not counting streams
	maxHeaderBytes = 32 << 10

	headerTimeout = 10 * time.Second
	readTimeout   = 30 * time.Second
	writeTimeout  = 60 * time.Second
	idleTimeout   = 60 * time.Second
	stopTimeout   = 500 * time.Millisecond
)

//go:embed openapi.json
var openAPI []byte

// A Backend is the running bridge.
type Backend interface {
	Status() status.Report
	Stats() bridge.Stats
	// Inject queues e for the TAK links, publishes it to the feed and returns once it is on disk.
	Inject(ctx context.Context, e *cot.Event) error
}

// A Server answers the API's routes.
type Server struct {
	cfg     Config
	events  *feed.Feed
	backend Backend
	log     *slog.Logger
	started time.Time

	limiter  *limiter
	idTokens *idTokens // nil without an issuer
	hub      *hub
	metrics  *metrics
}

// New returns a server for the events in a feed and the state of b. It contacts nobody.
func New(cfg Config, events *feed.Feed, b Backend, log *slog.Logger) *Server {
	s := &Server{
		cfg:     cfg,
		events:  events,
		backend: b,
		log:     log,
		started: time.Now(),
		limiter: newLimiter(cfg.Rate),
		hub:     newHub(events, log),
	}
	if cfg.OIDCIssuer != "" {
		s.idTokens = newIDTokens(cfg, log)
	}
	s.metrics = newMetrics(s)
	return s
}

// Serve answers requests on l until ctx ends, then closes l and returns nil within a second.
// Every path that is not the API's goes to console, which may be nil. Call it once.
func (s *Server) Serve(ctx context.Context, l net.Listener, console http.Handler) error {
	server := &http.Server{
		Handler:           s.handler(console),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ConnState:         connlimit.Hook(maxConnections),
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(l) }()

	var err error
	select {
	case cause := <-failed:
		err = fmt.Errorf("serving HTTP: %w", cause)
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
	defer cancel()
	s.hub.stop(grace)
	if server.Shutdown(grace) != nil {
		_ = server.Close()
	}
	return err
}

type route struct {
	method  string
	access  access
	handler func(http.ResponseWriter, *http.Request, caller)
}

func (s *Server) routes() map[string]route {
	return map[string]route{
		"/health":        {http.MethodGet, probe, s.health},
		"/ready":         {http.MethodGet, probe, s.ready},
		"/openapi.json":  {http.MethodGet, public, serveOpenAPI},
		"/metrics":       {http.MethodGet, operatorOnly, s.metrics.serve},
		"/v1/tak/status": {http.MethodGet, signedIn, s.status},
		"/v1/tak/events": {http.MethodGet, signedIn, s.listEvents},
		"/v1/tak/inject": {http.MethodPost, signedIn, s.inject},
		"/v1/tak/stream": {http.MethodGet, signedInByURL, s.stream},

		socialmeshBase + "/v1/tak/publish": {http.MethodPost, signedIn, s.socialmeshPublish},
		socialmeshBase + "/v1/tak/stream":  {http.MethodGet, signedInByURL, s.socialmeshStream},
	}
}

func (s *Server) handler(console http.Handler) http.Handler {
	routes := s.routes()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		matched, ok := routes[routePath(r)]
		switch {
		case ok:
			s.serveRoute(w, r, matched)
		case console == nil || strings.HasPrefix(r.URL.Path, "/v1/") || strings.HasPrefix(r.URL.Path, socialmeshBase+"/"):
			s.serveRoute(w, r, route{r.Method, signedIn, notFound})
		default:
			console.ServeHTTP(w, s.fromClient(r))
		}
	})
}

// serveRoute takes a request through the checks that all routes share.
func (s *Server) serveRoute(w http.ResponseWriter, r *http.Request, rt route) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	s.allowCrossOrigin(w, r)
	if r.Method == http.MethodOptions {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	if rt.access != probe && !s.withinRate(w, r) {
		return
	}
	who, ok := s.authorize(w, r, rt.access)
	if !ok {
		return
	}
	if r.Method != rt.method && (r.Method != http.MethodHead || rt.method != http.MethodGet) {
		w.Header().Set("Allow", rt.method+", "+http.MethodOptions)
		writeError(w, http.StatusMethodNotAllowed, "this route takes "+rt.method)
		return
	}
	rt.handler(w, r, who)
}

func serveOpenAPI(w http.ResponseWriter, _ *http.Request, _ caller) {
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(openAPI)
}

func notFound(w http.ResponseWriter, _ *http.Request, _ caller) {
	writeError(w, http.StatusNotFound, "there is no such route; /openapi.json lists them")
}

func writeJSON(w http.ResponseWriter, code int, body any) {
	data, err := json.Marshal(body)
	if err != nil {
		writeError(w, http.StatusInternalServerError, "the answer could not be encoded: "+err.Error())
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_, _ = w.Write(append(data, '\n')) // a client that left needs no answer
}

func writeError(w http.ResponseWriter, code int, message string) {
	writeJSON(w, code, map[string]string{"error": message})
}
