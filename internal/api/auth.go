package api

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net/http"
	"strings"
	"time"
)

// access says who may use a route.
type access int

const (
	probe         access = iota // anyone, at any rate
	public                      // anyone
	signedIn                    // the operator, or the holder of an ID token
	signedInByURL               // also by ?token=, as a browser's WebSocket can set no header
	operatorOnly
)

// A caller is who made a request.
type caller struct {
	operator bool
	expires  time.Time // of an ID token
}

var (
	errNoToken  = errors.New(`a token is needed: send "Authorization: Bearer TOKEN", or for the stream ?token=TOKEN`)
	errBadToken = errors.New("the token is not valid for this route")
)

// authorize answers the request itself if it returns false.
func (s *Server) authorize(w http.ResponseWriter, r *http.Request, need access) (caller, bool) {
	who, err := s.identify(r, need)
	switch {
	case err == nil:
		return who, true
	case errors.Is(err, errIssuerDown):
		writeError(w, http.StatusServiceUnavailable, err.Error())
	default:
		w.Header().Set("WWW-Authenticate", "Bearer")
		writeError(w, http.StatusUnauthorized, err.Error())
	}
	return caller{}, false
}

func (s *Server) identify(r *http.Request, need access) (caller, error) {
	if need == probe || need == public {
		return caller{}, nil
	}
	token := bearerToken(r)
	if token == "" && need == signedInByURL {
		token = r.URL.Query().Get("token")
		// A token in base64 is often pasted into the URL as it is, where a + reads as a space.
		if pasted := strings.ReplaceAll(token, " ", "+"); sameSecret(pasted, s.cfg.Token) {
			token = pasted
		}
	}
	switch {
	case token == "":
		return caller{}, errNoToken
	case sameSecret(token, s.cfg.Token):
		return caller{operator: true}, nil
	case need == operatorOnly || s.idTokens == nil:
		return caller{}, errBadToken
	}
	return s.idTokens.verify(r.Context(), token)
}

func bearerToken(r *http.Request) string {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// sameSecret compares hashes, so that the time taken does not even give away the length.
func sameSecret(a, b string) bool {
	hashA, hashB := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(hashA[:], hashB[:]) == 1
}
