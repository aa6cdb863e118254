package signal

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
)

// Webhook returns a handler for the API's RECEIVE_WEBHOOK_URL, which unlike the WebSocket gets
// every frame of a burst, for all of the API's accounts.
//
// The API stands still until accept returns, so accept should only queue the frame; calling the
// API from it deadlocks. If it reports false, the API logs the frame as not delivered.
//
// The webhook has no credentials: whoever can reach it can speak as anyone. The handler refuses
// what a web page can make a browser send, and the rest is up to where it listens.
func Webhook(accept func(frame []byte) bool) http.Handler {
	const wrapping = 1 << 10
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if status, why := vet(r); status != http.StatusOK {
			w.Header().Set("Allow", http.MethodPost)
			http.Error(w, why, status)
			return
		}
		var call struct {
			Method string          `json:"method"`
			Params json.RawMessage `json:"params"`
		}
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, MaxFrameSize+wrapping))
		switch {
		case errors.As(err, new(*http.MaxBytesError)):
			http.Error(w, "the frame is too large", http.StatusRequestEntityTooLarge)
		case err != nil || json.Unmarshal(body, &call) != nil || call.Method != "receive" || len(call.Params) == 0:
			http.Error(w, `the body must be a JSON-RPC "receive" call`, http.StatusBadRequest)
		case isSecondCopy(call.Params):
		case !accept(call.Params):
			http.Error(w, "the frame was not taken", http.StatusServiceUnavailable)
		}
	})
}

func vet(r *http.Request) (status int, why string) {
	// A page's POST always names its origin, even when DNS rebinding makes that our own.
	_, hasOrigin := r.Header["Origin"]
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	switch {
	case r.Method != http.MethodPost:
		return http.StatusMethodNotAllowed, "this is a webhook for the Signal API"
	case hasOrigin || r.Header.Get("Sec-Fetch-Site") != "":
		return http.StatusForbidden, "browsers may not call this webhook"
	case mediaType != "application/json":
		return http.StatusUnsupportedMediaType, "the body must be application/json"
	}
	return http.StatusOK, ""
}

// isSecondCopy spots the wrapped repeat of each frame that signal-cli adds from linking until its restart.
func isSecondCopy(params []byte) bool {
	if !bytes.Contains(params, []byte(`"subscription"`)) {
		return false
	}
	var wrapped struct{ Result json.RawMessage }
	return json.Unmarshal(params, &wrapped) == nil && wrapped.Result != nil
}
