version: "2"
run:
  build-tags: [interop, faults, bench, browser, release]
  allow-serial-runners: true
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, nilerr, revive, unconvert, usestdlibvars]
  settings:
    depguard:
      rules:
        libraries-stand-alone:
          files: ["**/signal/**", "**/takclient/**", "**/parse/**", "**/cot/**", "!**/internal/**", "!**/test/**"]
          deny:
            - {pkg: takbridge/bridge, desc: the libraries know nothing of the bridge}
        bridge-has-no-io:
          files: ["**/bridge/*.go", "!$test"]
          deny:
            - {pkg: takbridge/signal, desc: the bridge speaks of chats through Messenger}
            - {pkg: takbridge/takclient, desc: the bridge reaches TAK through Network}
            - {pkg: takbridge/internal/store, desc: the bridge saves through Store}
            - {pkg: takbridge/internal/config, desc: the bridge takes a Config}
            - {pkg: net, desc: the bridge holds no socket}
            - {pkg: os, desc: the bridge touches no file}
            - {pkg: database/sql, desc: the bridge holds no SQL}
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
  exclusions:
    presets: [std-error-handling]
    paths: [node_modules]
formatters:
  enable: [gofmt]
