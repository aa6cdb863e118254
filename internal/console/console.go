// Package console serves the operator's page: first-run steps, status, people, TAK links, a map
// and recent reports. The page is at / and all else is under /console/.
package console

import (
	"cmp"
	"embed"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"takbridge/bridge"
	"takbridge/internal/feed"
	"takbridge/internal/signalchat"
	"takbridge/internal/status"
	"takbridge/internal/taknet"
)

//go:embed assets
var assets embed.FS

// Options are what the console shows and acts on.
type Options struct {
	Token   string   // signs in, as a link does
	TileURL string   // a template with {z}, {x} and {y}; empty for the plain grid
	Hosts   []string // names to answer to, beyond localhost and IP addresses

	Bridge *bridge.Bridge
	Signal *signalchat.Account
	TAK    *taknet.Network
	Feed   *feed.Feed
	Status func() status.Report
	Demo   Demo // nil outside the demo
	Log    *slog.Logger
}

// A Console is an http.Handler.
type Console struct {
	opts    Options
	gate    *gate
	policy  string
	handler http.Handler
}

// New returns a console that nobody is signed in to.
func New(opts Options) *Console {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	c := &Console{opts: opts, gate: newGate(opts.Token), policy: contentPolicy(opts.TileURL)}

	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { serveAsset(w, r, "assets/index.html") })
	mux.HandleFunc("GET /console/assets/", func(w http.ResponseWriter, r *http.Request) {
		serveAsset(w, r, strings.TrimPrefix(r.URL.Path, "/console/"))
	})
	mux.HandleFunc("POST /console/sign-in", c.signIn)
	mux.HandleFunc("POST /console/sign-out", c.signOut)
	mux.HandleFunc("POST "+linkRoute, c.issueLink)
	mux.Handle("GET /console/state", c.signedIn(http.HandlerFunc(c.serveState)))
	for name, handler := range c.actions() {
		mux.Handle("POST /console/"+name, c.signedIn(handler))
	}

	sameOrigin := http.NewCrossOriginProtection()
	sameOrigin.SetDenyHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		writeError(w, refuse(http.StatusForbidden, "That request came from another site. Behind a proxy, pass the Host header on unchanged."))
	}))
	c.handler = sameOrigin.Handler(mux)
	return c
}

func (c *Console) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", c.policy)
	h.Set("Cache-Control", "no-store")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Referrer-Policy", "strict-origin") // public tile servers refuse requests with no referrer
	h.Set("X-Content-Type-Options", "nosniff")
	if !c.answersTo(r.Host) {
		http.Error(w, "The console does not answer to this name. Open it by its IP address, or add the name to HTTP_HOSTS.", http.StatusMisdirectedRequest)
		return
	}
	c.handler.ServeHTTP(w, r)
}

// answersTo defeats DNS rebinding, where another site points its own name at this address.
func (c *Console) answersTo(hostPort string) bool {
	host := hostName(hostPort)
	if _, err := netip.ParseAddr(host); err == nil || host == "localhost" {
		return true
	}
	return slices.ContainsFunc(c.opts.Hosts, func(name string) bool { return hostName(name) == host })
}

func hostName(hostPort string) string {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		host = strings.Trim(hostPort, "[]")
	}
	return strings.ToLower(strings.TrimSuffix(host, "."))
}

var tileOrigin = regexp.MustCompile(`^(?i:https?)://[\w.\-:\[\]]+`)

// contentPolicy lets the page load nothing from elsewhere but the operator's tiles, and lets no
// string become markup.
func contentPolicy(tileURL string) string {
	images := strings.TrimSpace("'self' " + tileOrigin.FindString(tileURL))
	return "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src " + images +
		"; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
}

// assetTypes are stated here since on Windows the registry decides otherwise, and often wrongly.
var assetTypes = map[string]string{
	"html": "text/html; charset=utf-8",
	"css":  "text/css; charset=utf-8",
	"js":   "text/javascript; charset=utf-8",
	"svg":  "image/svg+xml",
}

func serveAsset(w http.ResponseWriter, r *http.Request, name string) {
	data, err := fs.ReadFile(assets, name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	_, extension, _ := strings.Cut(name, ".")
	w.Header().Set("Content-Type", assetTypes[extension])
	_, _ = w.Write(data) // a failure means that the browser has gone
}
