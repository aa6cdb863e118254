//go:build faults

package checker

import "slices"

// A mark is a uid on the map of one link.
type mark struct{ link, uid string }

// checkMaps holds what each link shows in the end against each report's history.
func (c *checker) checkMaps() {
	// A slow server may still be reading a dead connection while its successor delivers, so
	// events apply in the order of their own times.
	slices.SortStableFunc(c.drawn, func(a, b *event) int { return a.Time.Compare(b.Time) })
	shown := map[mark]*message{} // nil once deleted
	reportOf := map[string]*[]*message{}
	for _, e := range c.drawn {
		if e.Type == typeDelete {
			shown[mark{e.link, e.Parent.UID}] = nil
			continue
		}
		if other := reportOf[e.UID]; other != nil && other != e.says.versions {
			c.fail(OneID, "%v and %v share the uid %s", (*other)[0], e.says, e.UID)
		}
		shown[mark{e.link, e.UID}], reportOf[e.UID] = e.says, e.says.versions
	}
	for _, m := range c.messages {
		if m.Kind != Report {
			continue
		}
		before := len(c.Violations)
		c.checkReport(*m.versions, shown)
		found := c.Violations[before:]
		isLoss := func(v Violation) bool { return v.Rule == NothingLost }
		if len(found) > 0 && c.untraceable(*m.versions) && !slices.ContainsFunc(found, isLoss) {
			c.Violations = c.Violations[:before]
			c.Untraceable++
		}
	}
}

func (c *checker) untraceable(versions []*message) bool {
	return slices.ContainsFunc(versions[1:], func(m *message) bool {
		named := c.byID[m.Refers]
		return named.Kind == Edit && !named.accepted()
	})
}

// checkReport demands that each link ends with the last accepted version, or a later one.
func (c *checker) checkReport(versions []*message, shown map[mark]*message) {
	var uids []string
	accepted := -1
	for i, m := range versions {
		if m.accepted() {
			accepted = i
		}
		for _, e := range m.events {
			if !slices.Contains(uids, e.UID) {
				uids = append(uids, e.UID)
			}
		}
	}
	if len(uids) > 1 {
		c.fail(OneID, "%v has the uids %v", versions[0], uids)
	}
	if accepted < 0 {
		return
	}
	last := versions[len(versions)-1]
	for _, link := range c.links {
		standing, removed := false, false
		for _, uid := range uids {
			m, known := shown[mark{link, uid}]
			standing, removed = standing || m != nil, removed || known && m == nil
			if m != nil && slices.Index(versions, m) < accepted {
				c.fail(RightMap, "the %s shows %v after %v", link, m, versions[accepted])
			}
		}
		switch {
		case standing, last.Kind == Delete && (removed || !last.dropped):
		case removed:
			c.fail(RightMap, "%v was taken off the %s, and nobody deleted it", versions[0], link)
		default:
			c.fail(NothingLost, "%v never reached the %s", versions[accepted], link)
		}
	}
}
