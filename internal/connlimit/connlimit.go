// Package connlimit bounds the connections of an HTTP server.
package connlimit

import (
	"net"
	"net/http"
	"sync/atomic"
)

// Hook returns an [http.Server.ConnState] hook that closes each connection past the limit, so that
// no client is left waiting. A hijacked connection no longer counts.
func Hook(limit int32) func(net.Conn, http.ConnState) {
	var open atomic.Int32
	return func(conn net.Conn, state http.ConnState) {
		switch state {
		case http.StateNew:
			if open.Add(1) > limit {
				_ = conn.Close()
			}
		case http.StateClosed, http.StateHijacked:
			open.Add(-1)
		}
	}
}
