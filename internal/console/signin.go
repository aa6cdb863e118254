package console

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

const linkRoute = "/console/sign-in-link"

var (
	errSignedOut      = refuse(http.StatusUnauthorized, "You are signed out. Sign in again.")
	errWrongToken     = refuse(http.StatusUnauthorized, "That is not the token. It is HTTP_TOKEN, or else in the file “token” in the bridge’s data folder.")
	errSpentLink      = refuse(http.StatusUnauthorized, "That link has been used or has expired. Get a new one.")
	errTooManyGuesses = refuse(http.StatusTooManyRequests, "Too many wrong tokens. Wait a minute, then try again.")
)

// SignInPath returns the path of a new link that signs one browser in, within LinkLifetime.
func (c *Console) SignInPath() string { return PathWithSecret(c.gate.links.issue()) }

// PathWithSecret returns the path that signs in with a link's secret or with the token. The secret
// is in the fragment, which browsers send to no server and so to no log.
func PathWithSecret(secret string) string { return "/#sign-in=" + url.QueryEscape(secret) }

type linkAnswer struct {
	Path string `json:"path"`
}

func (c *Console) issueLink(w http.ResponseWriter, r *http.Request) {
	if err := c.checkToken(r, strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")); err != nil {
		writeError(w, err)
		return
	}
	writeJSON(w, http.StatusOK, linkAnswer{c.SignInPath()})
}

// RequestSignInPath gets a SignInPath from the bridge that runs at baseURL.
func RequestSignInPath(ctx context.Context, baseURL, token string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, baseURL+linkRoute, nil)
	if err != nil {
		return "", err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	direct := &http.Transport{DisableKeepAlives: true} // the token follows no proxy and no redirect
	response, err := direct.RoundTrip(request)
	if err != nil {
		return "", fmt.Errorf("no bridge answers at %s; start it with \"takbridge run\", or check HTTP_LISTEN: %w", baseURL, err)
	}
	defer response.Body.Close()
	var answer linkAnswer
	switch {
	case response.StatusCode == http.StatusUnauthorized:
		return "", fmt.Errorf("the bridge at %s has another token; run this with the same HTTP_TOKEN and DATA_DIR as the bridge", baseURL)
	case response.StatusCode == http.StatusTooManyRequests:
		return "", errors.New("the bridge has seen too many wrong tokens from this address; wait a minute, then try again")
	case json.NewDecoder(io.LimitReader(response.Body, maxRequest)).Decode(&answer) != nil || !strings.HasPrefix(answer.Path, "/#"):
		return "", fmt.Errorf("what answers at %s is not takbridge's console (%s); check HTTP_LISTEN", baseURL, response.Status)
	}
	return answer.Path, nil
}

func (c *Console) checkToken(r *http.Request, token string) error {
	from, _ := netip.ParseAddrPort(r.RemoteAddr)
	err := c.gate.checkToken(from.Addr(), token)
	if errors.Is(err, errWrongToken) {
		c.opts.Log.Warn("refused a console sign-in", "from", from.Addr())
	}
	return err
}

func (c *Console) signIn(w http.ResponseWriter, r *http.Request) {
	var in struct {
		Secret string
		Link   bool // the secret came in the address, and was not typed
	}
	err := readJSON(w, r, &in)
	if err == nil && !c.gate.links.spend(in.Secret) {
		err = c.checkToken(r, in.Secret)
	}
	if in.Link && errors.Is(err, errWrongToken) {
		err = errSpentLink
	}
	if err != nil {
		writeError(w, err)
		return
	}
	c.gate.sessions.spend(sessionOf(r))
	http.SetCookie(w, sessionCookie(r, c.gate.sessions.issue()))
	writeJSON(w, http.StatusOK, done{})
}

func (c *Console) signOut(w http.ResponseWriter, r *http.Request) {
	c.gate.sessions.spend(sessionOf(r))
	cookie := sessionCookie(r, "")
	cookie.MaxAge = -1
	http.SetCookie(w, cookie)
	writeJSON(w, http.StatusOK, done{})
}

func (c *Console) signedIn(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !c.gate.sessions.renew(sessionOf(r)) {
			writeError(w, errSignedOut)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func sessionCookie(r *http.Request, session string) *http.Cookie {
	return &http.Cookie{
		Name:     cookieName(r),
		Value:    session,
		Path:     "/console/",
		HttpOnly: true,
		SameSite: http.SameSiteStrictMode,
		Secure:   strings.HasPrefix(r.Header.Get("Origin"), "https://"), // as behind a proxy that ends TLS
	}
}

// cookieName holds the port, since browsers share cookies among the ports of a host: without it,
// opening the demo would sign the operator out of the real bridge.
func cookieName(r *http.Request) string {
	_, port, _ := net.SplitHostPort(r.Host)
	return "takbridge" + port
}

func sessionOf(r *http.Request) string {
	cookie, err := r.Cookie(cookieName(r))
	if err != nil {
		return ""
	}
	return cookie.Value
}
