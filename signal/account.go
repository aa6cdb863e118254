package signal

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
)

// Accounts returns the numbers of the linked accounts. It goes through signal-cli, so unlike
// the API's own health check it fails when signal-cli is down.
func (c *Client) Accounts(ctx context.Context) ([]string, error) {
	var numbers []string
	err := c.get(ctx, "/v1/accounts", "", &numbers)
	return numbers, err
}

// LinkURI returns a new code for the phone to scan, good for about 90 s. Whoever scans it links
// their account. The API never reports the outcome: watch [Client.Accounts].
func (c *Client) LinkURI(ctx context.Context, deviceName string) (string, error) {
	var reply struct {
		URI string `json:"device_link_uri"`
	}
	err := c.get(ctx, "/v1/qrcodelink/raw?device_name="+url.QueryEscape(deviceName), "", &reply)
	if err == nil && reply.URI == "" {
		err = &Error{Kind: Unexplained, cause: errors.New("its reply holds no code")}
	}
	return strings.TrimSpace(reply.URI), err
}

// A Group is a group chat.
type Group struct {
	ID      string // as [GroupRecipient] gives it
	Name    string
	Members []Address // only from [Client.Groups]
}

// Groups returns the groups that account knows.
func (c *Client) Groups(ctx context.Context, account string) ([]Group, error) {
	var listed []struct {
		ID, Name string
		Members  []member
	}
	if err := c.get(ctx, "/v1/groups/"+url.PathEscape(account)+"?expand=true", account, &listed); err != nil {
		return nil, err
	}
	groups := make([]Group, len(listed))
	for i, g := range listed {
		groups[i] = Group{ID: g.ID, Name: g.Name}
		for _, m := range g.Members {
			groups[i].Members = append(groups[i].Members, Address(m))
		}
	}
	return groups, nil
}

// A member is an object, or one string from an API that does not know "expand".
type member Address

func (m *member) UnmarshalJSON(data []byte) error {
	var id string
	if json.Unmarshal(data, &id) == nil {
		*m = member(parseAddress(id))
		return nil
	}
	var both Address
	err := json.Unmarshal(data, &both)
	*m = member(newAddress(both.UUID, both.Number))
	return err
}

const groupPrefix = "group."

// GroupRecipient turns either form of a group's id, the base64 in frames or the "group.…" that
// sends need, into the latter. It reports false for anything else.
func GroupRecipient(id string) (string, bool) {
	if encoded, ok := strings.CutPrefix(id, groupPrefix); ok {
		inner, err := base64.StdEncoding.DecodeString(encoded)
		if err != nil {
			return "", false
		}
		id = string(inner)
	}
	// Ids have 32 bytes; those of the first kind of group had 16.
	if raw, err := base64.StdEncoding.DecodeString(id); err != nil || (len(raw) != 32 && len(raw) != 16) || strings.ContainsAny(id, "\r\n") {
		return "", false
	}
	return groupRecipient(id), true
}

func groupRecipient(frameID string) string {
	return groupPrefix + base64.StdEncoding.EncodeToString([]byte(frameID))
}

// An Identity is the key that an account knows for a person.
type Identity struct {
	Address
	SafetyNumber string
	// Trusted is false after the key changed. Until then nothing passes to or from the person.
	Trusted bool
}

// Identities returns the keys that account knows.
func (c *Client) Identities(ctx context.Context, account string) ([]Identity, error) {
	var listed []struct {
		UUID, Number, Status string
		SafetyNumber         string `json:"safety_number"`
	}
	if err := c.get(ctx, "/v1/identities/"+url.PathEscape(account), account, &listed); err != nil {
		return nil, err
	}
	identities := make([]Identity, len(listed))
	for i, id := range listed {
		identities[i] = Identity{newAddress(id.UUID, id.Number), id.SafetyNumber, id.Status != "UNTRUSTED"}
	}
	return identities, nil
}

// Trust accepts the key of a person, named by UUID or number, if it has this safety number.
func (c *Client) Trust(ctx context.Context, account, person, safetyNumber string) error {
	path := "/v1/identities/" + url.PathEscape(account) + "/trust/" + url.PathEscape(person)
	_, err := c.call(ctx, http.MethodPut, path, account, map[string]string{"verified_safety_number": safetyNumber})
	return err
}

// DeleteAttachment removes a file that the API stored. One that it does not have is no error.
func (c *Client) DeleteAttachment(ctx context.Context, id string) error {
	_, err := c.call(ctx, http.MethodDelete, "/v1/attachments/"+url.PathEscape(id), "", nil)
	if e, ok := errors.AsType[*Error](err); ok && e.Status == http.StatusNotFound {
		return nil
	}
	return err
}
