// Package enroll is the enroll command's dialogue: it works out where and as whom to enroll,
// has an unknown CA confirmed, and saves the certificate as a link.
package enroll

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"takbridge/internal/config"
	"takbridge/internal/linkfile"
	"takbridge/takclient/credentials"
)

// A Request is one run of the command.
type Request struct {
	Target      Target
	Fingerprint string // if set, nothing else vouches for the server
	Settings    config.Enrollment

	In           io.Reader // the operator's answers
	Prompts, Out io.Writer
}

// Run enrolls and saves the result in the data directory. It saves no password.
func Run(ctx context.Context, r Request) error {
	// A link's token works once, so find out now.
	if err := linkfile.CheckWritable(r.Settings.DataDir); err != nil {
		return fmt.Errorf("the certificate could not be saved, so none was asked for: %w; make DATA_DIR writable", err)
	}
	e := credentials.Enrollment{Address: r.Target.service(), CAs: r.Settings.CAs, ServerName: r.Settings.ServerName, Fingerprint: r.Fingerprint}
	for _, server := range r.knownAtHost() {
		if server.Credentials != nil {
			e.CAs = slices.Concat(e.CAs, server.Credentials.CAs)
		}
		if known, err := ParseTarget(server.URL); err == nil {
			r.Target.StreamPort = cmp.Or(r.Target.StreamPort, known.StreamPort)
		}
	}

	operator := newPrompter(r.In, r.Prompts)
	var err error
	if e.Username, e.Password, err = r.login(ctx, operator); err != nil {
		return err
	}
	issued, err := credentials.Enroll(ctx, e)
	if unknown, ok := errors.AsType[*credentials.UnknownCAError](err); ok {
		if err := confirm(ctx, operator, e.Address, unknown); err != nil {
			return err
		}
		e.Fingerprint = unknown.Fingerprint
		issued, err = credentials.Enroll(ctx, e)
	}
	if err != nil {
		return err
	}
	return r.save(issued)
}

// knownAtHost returns the servers at the target's host: those of the settings, then the
// saved ones, whose CAs let a certificate be renewed without another confirmation.
func (r Request) knownAtHost() []credentials.Server {
	servers := slices.Clone(r.Settings.Servers)
	saved, _ := linkfile.Load(r.Settings.DataDir) // enrolling again is how a damaged one is mended
	for _, link := range saved {
		servers = append(servers, credentials.Server{URL: link.Server, Credentials: link.Credentials})
	}
	return slices.DeleteFunc(servers, func(s credentials.Server) bool {
		known, err := ParseTarget(s.URL)
		return err != nil || known.Host != r.Target.Host
	})
}

func (r Request) login(ctx context.Context, operator prompter) (user, password string, err error) {
	configured := r.Settings.Login
	if user = cmp.Or(r.Target.Username, configured.Username); user == "" {
		if user, err = operator.ask(ctx, "User name: "); err != nil || user == "" {
			return "", "", cmp.Or(err, errors.New("no user name was given; use --user, or put the whole link in single quotes"))
		}
	}
	password = r.Target.Password
	if password == "" && (configured.Username == "" || configured.Username == user) {
		password = configured.Password
	}
	if password == "" {
		if password, err = operator.askSecret(ctx, fmt.Sprintf("Password for %q: ", user)); err != nil || password == "" {
			return "", "", cmp.Or(err, errors.New("no password was given; type it, or set TAK_PASSWORD"))
		}
	}
	return user, password, nil
}

func confirm(ctx context.Context, operator prompter, address string, unknown *credentials.UnknownCAError) error {
	answer, err := operator.ask(ctx, fmt.Sprintf(`The CA of %s is unknown, so the password has not been sent. The server shows:

  Certificate: %q
  SHA-256:     %s

Compare this fingerprint with the one that the server's administrator has.
Is it the same? (yes/no) `, address, unknown.Certificate.Subject, unknown.Fingerprint))
	if err != nil || slices.Contains([]string{"y", "yes"}, strings.ToLower(answer)) {
		return err
	}
	return errors.New("the fingerprint was not confirmed, so no password was sent; give the administrator's with --fingerprint, or set TAK_CA to their trust store")
}

func (r Request) save(issued *credentials.Credentials) error {
	url := r.Target.stream()
	if err := linkfile.Save(r.Settings.DataDir, linkfile.Link{Server: url, Credentials: issued}); err != nil {
		return err
	}
	fmt.Fprintf(r.Out, "Enrolled as %q at %s, until %s.\nSaved in %s. Try it with \"takbridge check\", and restart the bridge if it is running.\n",
		issued.Certificate.Leaf.Subject.CommonName, url, issued.Expires().Format(time.DateOnly), r.Settings.DataDir)
	if slices.ContainsFunc(r.Settings.Servers, func(s credentials.Server) bool { return strings.EqualFold(s.URL, url) && hasCertificate(s) }) {
		fmt.Fprintln(r.Out, "The client certificate in TAK_CERT or TAK_PACKAGE comes first: remove that setting to use the new one.")
	}
	return nil
}
