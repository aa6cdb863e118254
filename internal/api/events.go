package api

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"takbridge/internal/feed"
)

const (
	defaultLimit = 500
	maxLimit     = 1000
)

type eventsQuery struct {
	since  *time.Time // nil asks for the current picture
	limit  int
	format format
}

func parseEventsQuery(values url.Values) (eventsQuery, error) {
	f, err := parseFormat(values)
	if err != nil {
		return eventsQuery{}, err
	}
	q := eventsQuery{limit: defaultLimit, format: f}
	if text := values.Get("limit"); text != "" {
		n, err := strconv.ParseInt(text, 10, 64)
		if err != nil || n < 1 {
			return eventsQuery{}, errors.New("limit must be a whole number from 1 to 1000")
		}
		q.limit = int(min(n, maxLimit))
	}
	if text := values.Get("sinceUtcMs"); text != "" {
		ms, err := strconv.ParseInt(text, 10, 64)
		if err != nil || ms < 0 {
			return eventsQuery{}, errors.New("sinceUtcMs must be a whole number of milliseconds since 1970")
		}
		q.since = new(time.UnixMilli(ms))
	}
	return q, nil
}

type eventsBody struct {
	Events []json.RawMessage `json:"events"`
	Count  int               `json:"count"`
	Next   int64             `json:"nextSinceUtcMs"`
	More   bool              `json:"more"`
	Missed bool              `json:"missed"`
}

func (s *Server) listEvents(w http.ResponseWriter, r *http.Request, _ caller) {
	q, err := parseEventsQuery(r.URL.Query())
	if err != nil {
		writeError(w, http.StatusBadRequest, err.Error())
		return
	}
	var page feed.Page
	if q.since != nil {
		page = s.events.Since(*q.since, q.limit)
	} else {
		page = s.events.Latest(q.limit)
	}
	body := eventsBody{
		Events: make([]json.RawMessage, 0, len(page.Entries)),
		Next:   page.Next.UnixMilli(),
		More:   page.More,
		Missed: page.Missed,
	}
	for _, entry := range page.Entries {
		if data, ok := q.format.encode(entry, s.log); ok {
			body.Events = append(body.Events, data)
		}
	}
	body.Count = len(body.Events)
	writeJSON(w, http.StatusOK, body)
}
