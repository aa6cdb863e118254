package main

import (
	"cmp"
	"context"
	"flag"
	"os"

	"takbridge/internal/config"
	"takbridge/internal/config/value"
	"takbridge/internal/enroll"
)

var enrollCommand = command{
	name:    "enroll",
	args:    "[URL | HOST]",
	summary: "Get a client certificate from a TAK server",
	help: `Gets a client certificate and saves it in DATA_DIR, where "takbridge run" finds it.

  takbridge enroll 'tak://com.atakmap.app/enroll?host=tak.example.org&username=heron&token=...'
  takbridge enroll tak.example.org --user heron
  takbridge enroll    # at the server of TAK_PACKAGE or TAK_SERVER

The password comes from the link, from TAK_PASSWORD or from a prompt, and is not saved.
Unless TAK_CA, TAK_PACKAGE or a public CA vouches for the server, you are shown its
fingerprint to confirm before the password is sent.`,
	define: func(flags *flag.FlagSet) action {
		envFile := envFileFlag(flags)
		user := flags.String("user", "", "log in as `NAME`, instead of the link's user or TAK_USERNAME")
		fingerprint := flags.String("fingerprint", "", "trust only the certificate with this `SHA256` fingerprint, without asking")
		enrollPort := portFlag(flags, "enroll-port", "the `PORT` that signs certificates, if not 8446")
		streamPort := portFlag(flags, "port", "the `PORT` that the bridge then connects to, if not 8089")
		return func(ctx context.Context, args []string) error {
			settings, err := config.LoadEnrollment(*envFile)
			if err != nil {
				return usageError{err}
			}
			var target enroll.Target
			switch len(args) {
			case 0:
				target, err = enroll.DefaultTarget(settings.Servers)
			case 1:
				target, err = enroll.ParseTarget(args[0])
			default:
				return usagef("enroll takes one link or host; a user name goes after --user")
			}
			if err != nil {
				return usageError{err}
			}
			target.Username = cmp.Or(*user, target.Username)
			target.EnrollPort = cmp.Or(*enrollPort, target.EnrollPort)
			target.StreamPort = cmp.Or(*streamPort, target.StreamPort)
			return enroll.Run(ctx, enroll.Request{
				Target: target, Fingerprint: value.Clean(*fingerprint), Settings: settings,
				In: os.Stdin, Prompts: os.Stderr, Out: os.Stdout,
			})
		}
	},
}

func portFlag(flags *flag.FlagSet, name, usage string) *int {
	port := new(int)
	flags.Func(name, usage, func(text string) (err error) {
		*port, err = value.Int(1, 65535)(text)
		return err
	})
	return port
}
