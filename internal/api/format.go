package api

import (
	"encoding/json"
	"errors"
	"log/slog"
	"net/url"

	"takbridge/cot/ditto"
	"takbridge/internal/eventjson"
	"takbridge/internal/feed"
)

// A format is a way to write an event as JSON.
type format int

const (
	gatewayFormat format = iota
	dittoFormat
	socialmeshFormat // on its own stream only
	formatCount
)

func parseFormat(query url.Values) (format, error) {
	switch query.Get("format") {
	case "", "json":
		return gatewayFormat, nil
	case "ditto":
		return dittoFormat, nil
	}
	return 0, errors.New("format must be json or ditto")
}

func (f format) marshal(entry feed.Entry) ([]byte, error) {
	switch f {
	case dittoFormat:
		return ditto.Marshal(entry.Event, ditto.Options{})
	case socialmeshFormat:
		return socialmeshMessage(entry)
	default:
		return json.Marshal(eventjson.From(entry.Event, entry.Received))
	}
}

// encode is marshal for a list, in which one bad event must cost only itself.
func (f format) encode(entry feed.Entry, log *slog.Logger) ([]byte, bool) {
	data, err := f.marshal(entry)
	if err != nil {
		log.Debug("left out an event that cannot be encoded", "error", err)
	}
	return data, err == nil
}
