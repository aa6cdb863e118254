package console

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

const (
	maxRequest = 256 << 10
	// actionTimeout is shorter than the page's patience, so that the operator reads our reason.
	actionTimeout = 30 * time.Second
)

// A refusal is an error with its HTTP status, in sentences for the operator.
type refusal struct {
	status  int
	message string
}

func (r refusal) Error() string { return r.message }

func refuse(status int, message string) error { return refusal{status, message} }

// done is the answer of an action that has nothing to tell.
type done struct{}

// action makes a handler of a function from a JSON request to a JSON answer.
func action[In, Out any](do func(context.Context, In) (Out, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var in In
		if err := readJSON(w, r, &in); err != nil {
			writeError(w, err)
			return
		}
		respond(w, r, func(ctx context.Context) (Out, error) { return do(ctx, in) })
	})
}

func respond[Out any](w http.ResponseWriter, r *http.Request, do func(context.Context) (Out, error)) {
	ctx, cancel := context.WithTimeout(r.Context(), actionTimeout)
	defer cancel()
	out, err := do(ctx)
	if err != nil {
		writeError(w, err)
		return
	}
	writeJSON(w, http.StatusOK, out)
}

func readJSON(w http.ResponseWriter, r *http.Request, into any) error {
	err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest)).Decode(into)
	switch {
	case errors.As(err, new(*http.MaxBytesError)):
		return refuse(http.StatusRequestEntityTooLarge, "That is too long. Send something shorter.")
	case err != nil:
		return refuse(http.StatusBadRequest, "The request was not understood. Reload the page and try again.")
	}
	return nil
}

func writeJSON(w http.ResponseWriter, status int, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // a failure means that the browser has gone
}

type errorBody struct {
	Error string `json:"error"`
}

// writeError shows any error in full, since only the operator can cause one that is not a refusal.
func writeError(w http.ResponseWriter, err error) {
	known := refusal{status: http.StatusUnprocessableEntity}
	errors.As(err, &known)
	writeJSON(w, known.status, errorBody{sentence(err.Error())})
}

func sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(text[size:], ".") + "."
}
