package connlimit

import (
	"net"
	"net/http"
	"testing"
	"time"
)

func TestAConnectionPastTheLimitIsClosed(t *testing.T) {
	onState := Hook(1)
	accepted := func() bool {
		ours, theirs := net.Pipe()
		defer theirs.Close()
		onState(ours, http.StateNew)
		return ours.SetDeadline(time.Time{}) == nil
	}
	if first, second := accepted(), accepted(); !first || second {
		t.Fatalf("accepted: first %t, second %t", first, second)
	}
	onState(nil, http.StateClosed)
	onState(nil, http.StateHijacked)
	if !accepted() {
		t.Error("closing made no room")
	}
}
