// Package buildinfo says which build of takbridge is running.
package buildinfo

import (
	"cmp"
	"runtime"
	"runtime/debug"
)

// The Makefile sets these with -ldflags -X, since Go's own stamp may be switched off.
var version, commit string

// Info describes a build. No field is empty.
type Info struct {
	Version   string // "dev" outside a release
	Commit    string // ends in "-dirty" after uncommitted changes; "unknown" if not recorded
	GoVersion string
}

// Read describes the running binary.
func Read() Info {
	var stampedVersion, stampedCommit, dirty string
	if build, ok := debug.ReadBuildInfo(); ok {
		if build.Main.Version != "(devel)" {
			stampedVersion = build.Main.Version
		}
		for _, s := range build.Settings {
			switch {
			case s.Key == "vcs.revision":
				stampedCommit = s.Value
			case s.Key == "vcs.modified" && s.Value == "true":
				dirty = "-dirty"
			}
		}
	}
	if stampedCommit != "" {
		stampedCommit += dirty
	}
	return Info{
		Version:   cmp.Or(version, stampedVersion, "dev"),
		Commit:    cmp.Or(commit, stampedCommit, "unknown"),
		GoVersion: runtime.Version(),
	}
}
