package signal

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
)

// Poll fetches up to limit frames for account, outside json-rpc mode. It takes at least a second
// and holds up sends meanwhile. Attachments, stories, avatars and stickers are not downloaded.
//
// Signal forgets what is fetched, so a poll that is cancelled or ends as [Unconfirmed] may lose
// messages: let the last one finish. Frames that came before an error are returned with it.
func (c *Client) Poll(ctx context.Context, account string, limit int) ([][]byte, error) {
	path := fmt.Sprintf("/v1/receive/%s?timeout=1&max_messages=%d"+
		"&ignore_attachments=true&ignore_stories=true&ignore_avatars=true&ignore_stickers=true", url.PathEscape(account), limit)
	reply, err := c.call(ctx, http.MethodGet, path, account, nil)
	if e, ok := errors.AsType[*Error](err); ok && e.Status != 0 {
		// signal-cli may have printed frames before it failed, and the API then gives them as its error.
		return salvage([]byte(readRefusal(reply).Error)), withoutFrames(e, reply)
	}
	var list []json.RawMessage
	if json.Unmarshal(reply, &list) == nil {
		frames := make([][]byte, len(list))
		for i, frame := range list {
			frames[i] = frame
		}
		return frames, err
	}
	if err == nil && !bytes.HasPrefix(bytes.TrimSpace(reply), []byte("[")) {
		return nil, &Error{Kind: Misdirected, Status: http.StatusOK}
	}
	return salvage(reply), err
}

// withoutFrames keeps people's words from being logged, or taken for the API's.
func withoutFrames(e *Error, reply []byte) *Error {
	if bytes.Contains(reply, []byte(`\"envelope\"`)) {
		return &Error{Kind: Unexplained, Status: e.Status}
	}
	return e
}

// salvage picks the frames out of a list that holds signal-cli's error output too, or was cut short.
// A damaged frame is returned as it is, for ParseFrame to refuse. A message's own text cannot pass
// for a frame, since its quotes are escaped.
func salvage(reply []byte) [][]byte {
	opening := regexp.MustCompile(`\{\s*"(envelope|exception|account)"\s*:`)
	var frames [][]byte
	for {
		at := opening.FindIndex(reply)
		if at == nil {
			return frames
		}
		var frame json.RawMessage
		if json.NewDecoder(bytes.NewReader(reply[at[0]:])).Decode(&frame) != nil {
			frame = reply[at[0]:at[1]]
		}
		frames, reply = append(frames, frame), reply[at[0]+len(frame):]
	}
}
