// Package release checks the last commit as users get it: as an archive, as a clone to install
// from, and as compose files. Its tests have the build tag "release"; run "make release-check".
package release
