package taknet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"takbridge/internal/linkfile"
	"takbridge/internal/status"
	"takbridge/takclient/credentials"
)

// loadLinks builds the links of the settings, then the saved ones that do not repeat them.
func (n *Network) loadLinks() error {
	var saved []linkfile.Link
	var unreadable error
	if n.cfg.DataDir != "" {
		saved, unreadable = linkfile.Load(n.cfg.DataDir)
	}
	var fixed []linkfile.Link
	for _, address := range n.cfg.Devices {
		fixed = append(fixed, linkfile.Link{Device: address})
	}
	for _, s := range n.cfg.Servers {
		fixed = append(fixed, enrolled(s, saved))
	}
	for i, spec := range slices.Concat(fixed, saved) {
		l, err := n.newLink(spec)
		switch {
		case err != nil && i < len(fixed):
			return err
		case err != nil:
			unreadable = errors.Join(unreadable, err)
		case n.find(l.name) == nil:
			if i >= len(fixed) {
				l.saved = &spec
			}
			n.links = append(n.links, l)
		}
	}
	if n.cfg.Multicast != "" {
		n.mesh = newMesh(n)
		n.links = append(n.links, &link{carrier: n.mesh, name: meshName})
	}
	if unreadable != nil {
		n.unreadable = &status.Problem{
			Cause: fmt.Sprintf("A saved TAK link cannot be used: %v.", unreadable),
			Mend:  "Delete its file from the links folder in DATA_DIR, and add the link again.",
		}
	}
	return nil
}

// enrolled gives a server of the settings the client certificate that was saved for it, if any.
func enrolled(s Server, saved []linkfile.Link) linkfile.Link {
	if s.Credentials == nil || s.Credentials.Certificate == nil {
		for _, spec := range saved {
			if spec.Credentials != nil && serverName(spec.Server) == serverName(s.URL) {
				return spec
			}
		}
	}
	return linkfile.Link{Server: s.URL, Credentials: s.Credentials}
}

func (n *Network) newLink(spec linkfile.Link) (*link, error) {
	if spec.Server != "" {
		s, err := newServer(n, spec)
		if err != nil {
			return nil, err
		}
		return &link{carrier: s, name: s.name}, nil
	}
	d, err := newDevice(n, spec.Device)
	if err != nil {
		return nil, err
	}
	return &link{carrier: d, name: d.name}, nil
}

// AddDevice saves a device, starts using it and checks it. It is kept even if the check fails.
func (n *Network) AddDevice(ctx context.Context, address string) (status.Finding, error) {
	host, port, err := splitAddress(address, n.cfg.DevicePort)
	if err != nil {
		return status.Finding{}, err
	}
	l, err := n.add(linkfile.Link{Device: joinAddress(host, port)})
	if err != nil {
		return status.Finding{}, err
	}
	return l.check(ctx), nil
}

// AddPackage saves the servers of a connection package, starts using them and checks them. Each
// replaces a saved one with the same address, and is kept even if its check fails.
func (n *Network) AddPackage(ctx context.Context, zip []byte, password string) ([]status.Finding, error) {
	pkg, err := credentials.ReadPackage(zip, password)
	if err != nil {
		return nil, err
	}
	var checks []func() status.Finding
	for _, s := range pkg.Servers {
		if problem := n.cannotAdd(s); problem != nil {
			checks = append(checks, func() status.Finding { return status.Finding{Subject: serverName(s.URL), Problem: problem} })
			continue
		}
		l, err := n.add(linkfile.Link{Server: s.URL, Credentials: s.Credentials})
		if err != nil {
			return nil, err
		}
		checks = append(checks, func() status.Finding {
			finding := l.check(ctx)
			if s.NeedsLogin && n.cfg.Login.Username == "" {
				finding.Warnings = append(finding.Warnings, problemNeedsLogin)
			}
			return finding
		})
	}
	return findAll(checks), nil
}

func (n *Network) cannotAdd(s credentials.Server) *status.Problem {
	if s.NeedsEnrollment {
		return &status.Problem{
			Cause: "The package holds no client certificate, so the server was not added.",
			Mend:  `Get one with "takbridge enroll" and your login, then restart the bridge.`,
		}
	}
	if old := n.find(serverName(s.URL)); old != nil && old.saved == nil {
		return &status.Problem{
			Cause: "This server is already in the settings, so the package was not used.",
			Mend:  "Set TAK_PACKAGE to this package, or take the server out of the settings and add it here.",
		}
	}
	return nil
}

// add returns the link that then has spec's name.
func (n *Network) add(spec linkfile.Link) (*link, error) {
	l, err := n.newLink(spec)
	if err != nil {
		return nil, err
	}
	l.saved = &spec
	n.editing.Lock()
	defer n.editing.Unlock()
	old := n.find(l.name)
	if old != nil && (old.saved == nil || spec.Device != "") {
		return old, nil
	}
	if n.cfg.DataDir != "" {
		if err := linkfile.Save(n.cfg.DataDir, spec); err != nil {
			return nil, err
		}
		if old != nil && old.saved.Server != spec.Server { // the same server, spelled otherwise
			err = linkfile.Remove(n.cfg.DataDir, *old.saved)
		}
	}
	n.replace(old, l)
	n.log.Info("TAK link added", "link", l.name)
	return l, err
}

// Remove stops and forgets a link that was added. One from the settings cannot be removed.
func (n *Network) Remove(name string) error {
	n.editing.Lock()
	defer n.editing.Unlock()
	l := n.find(name)
	switch {
	case l == nil:
		return errors.New("there is no TAK link " + strconv.Quote(name))
	case l.saved == nil:
		return fmt.Errorf("%s comes from the settings: remove it there and restart", name)
	case n.cfg.DataDir != "":
		if err := linkfile.Remove(n.cfg.DataDir, *l.saved); err != nil {
			return err
		}
	}
	n.replace(l, nil)
	n.log.Info("TAK link removed", "link", name)
	return nil
}

// replace swaps one link for another; either may be nil. The caller holds n.editing.
func (n *Network) replace(old, fresh *link) {
	n.mu.Lock()
	n.links = slices.DeleteFunc(slices.Clone(n.links), func(l *link) bool { return l == old })
	if old != nil && old.stop != nil {
		old.stop()
	}
	if fresh != nil {
		n.links = append(n.links, fresh)
		fresh.announce(n.contacts)
		n.start(fresh)
	}
	h := n.handler
	n.mu.Unlock()
	n.listener.adjust()
	if h != nil {
		h.SetLinks(n.Links())
	}
}
