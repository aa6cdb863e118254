package main

import (
	"context"
	"flag"
	"fmt"
	"runtime"

	"takbridge/internal/buildinfo"
)

var versionCommand = command{
	name:    "version",
	summary: "Print the version and the commit it was built from",
	help:    "Prints the version, the commit that it was built from, the Go version and the platform.",
	define: func(*flag.FlagSet) action {
		return func(context.Context, []string) error {
			build := buildinfo.Read()
			fmt.Printf("takbridge %s (commit %s, %s, %s/%s)\n", build.Version, build.Commit, build.GoVersion, runtime.GOOS, runtime.GOARCH)
			return nil
		}
	},
}
