package console

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"math"
	"net/http"

	"takbridge/bridge"
	"takbridge/internal/config/value"
	"takbridge/internal/status"
	"takbridge/parse"
	"takbridge/takclient/credentials"
)

const maxPackage = 8 << 20

// actions are what a signed-in page may POST, by path under /console/.
func (c *Console) actions() map[string]http.Handler {
	actions := map[string]http.Handler{
		"position":             action(locate),
		"preview":              action(c.preview),
		"report":               action(c.report),
		"people/allow":         action(c.allow),
		"people/allow-number":  action(c.allowNumber),
		"people/remove":        action(c.dismiss),
		"people/groups":        action(c.groups),
		"people/safety-number": action(c.safetyNumber),
		"people/trust":         action(c.trust),
		"links/device":         action(c.addDevice),
		"links/package":        http.HandlerFunc(c.addPackage),
		"links/remove":         action(c.removeLink),
	}
	if c.opts.Demo != nil {
		maps.Copy(actions, demoActions(c.opts.Demo))
	}
	return actions
}

func locate(_ context.Context, at position) (*position, error) {
	if math.Abs(at.Lat) > 90 || math.Abs(at.Lon) > 180 {
		return nil, errors.New("that position is not on Earth")
	}
	return positionAt(at.Lat, at.Lon), nil
}

type message struct{ Text string }

type reading struct {
	Marks  []mark   `json:"marks"`
	Errors []string `json:"errors,omitempty"`
	Answer string   `json:"answer"`
}

func newReading(p bridge.Preview) reading {
	marks := each(p.Reports, func(r parse.Report) mark { return newMark(r.Label, r.Type, r.Lat, r.Lon) })
	return reading{marks, p.Errors, p.Answer}
}

func (c *Console) preview(_ context.Context, in message) (reading, error) {
	return newReading(c.opts.Bridge.Preview(in.Text)), nil
}

func (c *Console) report(ctx context.Context, in message) (reading, error) {
	if len(c.opts.TAK.Links()) == 0 {
		return reading{}, refuse(http.StatusConflict, "There is nowhere to send it yet. Add a TAK device or server first.")
	}
	preview, err := c.opts.Bridge.Plot(ctx, in.Text)
	return newReading(preview), err
}

func (c *Console) allow(ctx context.Context, who person) (done, error) {
	return done{}, c.opts.Bridge.Admit(ctx, who.ID, who.Name, who.Group)
}

// allowNumber takes a number as it is copied from an address book, with spaces, dashes, brackets
// and the invisible marks that phones put around it.
func (c *Console) allowNumber(ctx context.Context, in struct{ Number string }) (done, error) {
	number, err := value.Phone(value.Clean(in.Number))
	if err != nil {
		return done{}, refuse(http.StatusUnprocessableEntity, "Give the whole number, starting with + and the country code, such as +12025550123.")
	}
	return c.allow(ctx, person{ID: number})
}

func (c *Console) dismiss(ctx context.Context, who person) (done, error) {
	return done{}, c.opts.Bridge.Dismiss(ctx, who.ID)
}

func (c *Console) groups(ctx context.Context, _ struct{}) ([]person, error) {
	groups, err := c.opts.Signal.Groups(ctx)
	if err != nil {
		return nil, err
	}
	return each(groups, func(g bridge.Chat) person {
		return person{ID: string(g.ID), Name: cmp.Or(shorten(g.Name), string(g.ID)), Group: true}
	}), nil
}

type safetyNumber struct {
	ID     string `json:"id"`
	Number string `json:"number"`
}

func (c *Console) safetyNumber(ctx context.Context, who person) (safetyNumber, error) {
	number, err := c.opts.Signal.SafetyNumber(ctx, who.ID)
	return safetyNumber{who.ID, number}, err
}

func (c *Console) trust(ctx context.Context, shown safetyNumber) (done, error) {
	return done{}, c.opts.Signal.Trust(ctx, shown.ID, shown.Number)
}

func (c *Console) addDevice(ctx context.Context, in struct{ Address string }) ([]status.Finding, error) {
	finding, err := c.opts.TAK.AddDevice(ctx, in.Address)
	return []status.Finding{finding}, err
}

func (c *Console) addPackage(w http.ResponseWriter, r *http.Request) {
	zip, err := uploadedPackage(w, r)
	if err != nil {
		writeError(w, err)
		return
	}
	respond(w, r, func(ctx context.Context) ([]status.Finding, error) {
		findings, err := c.opts.TAK.AddPackage(ctx, zip, r.PostFormValue("password"))
		// At this status the page shows a field for what the other commands take from that setting.
		if errors.Is(err, credentials.ErrPassword) {
			err = refuse(http.StatusLocked, "The package needs its password. Type the one that the server’s administrator gave with it.")
		}
		return findings, err
	})
}

// uploadedPackage keeps the upload, which holds a private key, out of temporary files.
func uploadedPackage(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	r.Body = http.MaxBytesReader(w, r.Body, maxPackage)
	if errors.As(r.ParseMultipartForm(maxPackage), new(*http.MaxBytesError)) {
		return nil, refuse(http.StatusRequestEntityTooLarge, "That file is too big to be a connection package. Use the small .zip that connects ATAK to the server.")
	}
	file, _, err := r.FormFile("package")
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "The file did not arrive. Try again.")
	}
	defer file.Close()
	return io.ReadAll(file)
}

func (c *Console) removeLink(_ context.Context, in struct{ Name string }) (done, error) {
	return done{}, c.opts.TAK.Remove(in.Name)
}
