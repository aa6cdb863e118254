package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"time"

	"takbridge/bridge"
	"takbridge/cot"
	"takbridge/cot/ditto"
	"takbridge/internal/eventjson"
	"takbridge/internal/feed"
	"takbridge/internal/textfile"
)

const maxBody = 64 << 10

func (s *Server) inject(w http.ResponseWriter, r *http.Request, _ caller) {
	s.accept(w, r, func(*cot.Event) {})
}

// accept reads, checks and queues the event in r. It lets adjust change the event before the checks.
func (s *Server) accept(w http.ResponseWriter, r *http.Request, adjust func(*cot.Event)) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		writeError(w, http.StatusRequestEntityTooLarge, "the body is over 64 KB; send one event at a time")
		return
	} else if err != nil {
		writeError(w, http.StatusBadRequest, "the body did not arrive whole; send it again")
		return
	}
	f, err := parseFormat(r.URL.Query())
	if err != nil {
		writeError(w, http.StatusBadRequest, err.Error())
		return
	}
	now := time.Now()
	e, err := readEvent(body, f, now, adjust)
	if err != nil {
		writeError(w, http.StatusBadRequest, err.Error())
		return
	}
	echo, err := f.marshal(feed.Entry{Event: e, Received: now})
	if err != nil {
		writeError(w, http.StatusBadRequest, err.Error())
		return
	}
	switch err := s.backend.Inject(r.Context(), e); {
	case errors.Is(err, bridge.ErrNoRecipient):
		writeError(w, http.StatusBadRequest, err.Error())
	case err != nil:
		// The cause may name paths, which are for the operator alone.
		s.log.Warn("could not accept an injected event", "error", err)
		writeError(w, http.StatusServiceUnavailable, "the event could not be queued; see /ready and the log, then send it again")
	default:
		writeJSON(w, http.StatusOK, struct {
			Accepted bool            `json:"accepted"`
			Event    json.RawMessage `json:"event"`
		}{true, echo})
	}
}

// readEvent returns the body as an event that is complete and safe to send.
func readEvent(body []byte, f format, now time.Time, adjust func(*cot.Event)) (*cot.Event, error) {
	e, err := decodeEvent(body, f, now)
	if err != nil {
		return nil, err
	}
	e.Complete(now)
	adjust(e)
	e.DropFlowTags()
	wire, err := e.XML()
	if err != nil {
		return nil, err
	}
	if len(wire) > cot.MaxSendSize {
		return nil, fmt.Errorf("the event is %d bytes as XML, and some TAK servers disconnect at over %d; shorten it",
			len(wire), cot.MaxSendSize)
	}
	return e, checkHarmless(e)
}

// decodeEvent goes by the content, since tools such as curl send a wrong Content-Type unasked.
func decodeEvent(body []byte, f format, now time.Time) (*cot.Event, error) {
	text, err := textfile.Decode(body)
	if err == nil {
		body = []byte(text)
	}
	body = bytes.TrimSpace(body)
	switch {
	case bytes.HasPrefix(body, []byte("<")):
		return cot.ParseXML(body) // which also knows the encodings that XML can declare
	case err != nil:
		return nil, err
	case !bytes.HasPrefix(body, []byte("{")):
		return nil, errors.New(`the body must be one event: CoT XML, or JSON like {"uid":"a1","type":"a-f-G","lat":48.5,"lon":39.8}`)
	case f == dittoFormat || hasDittoID(body):
		return ditto.Unmarshal(body)
	}
	return eventjson.Decode(body, now)
}

func hasDittoID(object []byte) bool {
	var fields struct {
		ID  json.RawMessage `json:"_id"`
		UID json.RawMessage `json:"uid"`
	}
	return json.Unmarshal(object, &fields) == nil && fields.ID != nil && fields.UID == nil
}

// checkHarmless refuses what must not travel on the bridge's own connections.
func checkHarmless(e *cot.Event) error {
	hasEndpoint := func(el cot.Element) bool { return el.Name == "contact" && el.Attr("endpoint") != "" }
	switch {
	case feed.IsControl(e.Type):
		return fmt.Errorf("type %s is protocol control, which a server would apply to the bridge's connection", e.Type)
	case slices.ContainsFunc(e.Detail.Children, hasEndpoint):
		return errors.New("a server would take this event for the bridge's own identity; leave out the endpoint of <contact>")
	case e.Detail.Child("takv") != nil && e.Detail.Child("__group") != nil:
		return errors.New("a server would take this event for the bridge's own identity; leave out <takv> or <__group>")
	case slices.ContainsFunc(subjects(e), contactUID.MatchString):
		return errors.New("this would speak for, move or remove one of a bridge's own contacts; use uids that do not start with takbridge-")
	}
	return nil
}

// contactUID matches the uid of a bridge, and all that it derives from it for its Signal users.
var contactUID = regexp.MustCompile(`^takbridge-[0-9a-f]{8}`)

// subjects returns the uids that e stands for, speaks as or removes. A marker's author is not
// among them, so that one which a Signal user placed can be corrected.
func subjects(e *cot.Event) []string {
	chat, _ := e.Chat()
	receipt, _ := e.Receipt()
	alert, _ := e.Emergency()
	removed, _, _ := e.Deletes()
	return []string{e.UID, chat.From.UID, receipt.From.UID, alert.From.UID, removed}
}
