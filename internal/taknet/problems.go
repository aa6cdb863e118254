package taknet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"syscall"
	"time"

	"takbridge/internal/status"
	"takbridge/takclient"
	"takbridge/takclient/credentials"
)

const (
	causeLoginRefused = "The server hung up after the login, so the user name or password is probably wrong."
	mendRenew         = `Get a new package or certificate from the server's administrator, or run "takbridge enroll" again.`
)

var (
	problemOneWay = status.Problem{
		Cause: "The server has sent nothing back, so this port seems to be one-way: markers go out unconfirmed, and no chat comes in.",
		Mend:  "Use its two-way port: on TAK Server that is TLS on 8089 or stcp on 8088, not tcp on 8087. FreeTAKServer answers no pings, so there this is no fault.",
	}
	problemUnconfirmed = status.Problem{
		Cause: "The server did not confirm that it read the events.",
		Mend:  `Look at a map, and run "takbridge check": the port may be one-way.`,
	}
	problemLoginWithoutTLS = status.Problem{
		Cause: "The login is not sent to this server, because the connection is not TLS.",
		Mend:  "If the server wants a login, use its tls:// port, usually 8089.",
	}
	problemNeedsLogin = status.Problem{
		Cause: "The package says that the server wants a login, and none is set.",
		Mend:  "Set TAK_USERNAME and TAK_PASSWORD, then restart the bridge.",
	}
	problemContactsRefused = status.Problem{
		Cause: "Some Signal users' own connections to the server fail, so direct messages do not reach them. Their reports still go out.",
		Mend:  "Ask the server's administrator to allow this account one connection for each Signal user.",
	}
	problemNoReceipt = status.Problem{
		Cause: "The device has not acknowledged a direct message, so its replies may not reach the bridge.",
		Mend:  "Let UDP through to the device, and TCP through to the port in TAK_LISTEN. Behind NAT or Docker, publish that port and set TAK_ADVERTISE.",
	}
	problemMeshInContainer = status.Problem{
		Cause: "The mesh is joined on what looks like the container's own network, and multicast does not pass Docker's NAT.",
		Mend:  "Use host networking: add -f docker-compose.host.yml to the compose command.",
	}
)

// Windows has numbers of its own for the socket errors.
var (
	errRefused      = []syscall.Errno{syscall.ECONNREFUSED, 10061}
	errUnreachable  = []syscall.Errno{syscall.EHOSTUNREACH, syscall.ENETUNREACH, syscall.EHOSTDOWN, 10065, 10051}
	errReset        = []syscall.Errno{syscall.ECONNRESET, syscall.EPIPE, 10054, 10053}
	errAddressInUse = []syscall.Errno{syscall.EADDRINUSE, 10048}
)

func isErrno(err error, kinds []syscall.Errno) bool {
	errno, ok := errors.AsType[syscall.Errno](err)
	return ok && slices.Contains(kinds, errno)
}

func isTimeout(err error) bool {
	timeout, ok := errors.AsType[net.Error](err)
	return errors.Is(err, context.DeadlineExceeded) || errors.Is(err, os.ErrDeadlineExceeded) || (ok && timeout.Timeout())
}

type permanentError struct{ error }

func (permanentError) Permanent() bool { return true }

func isPermanent(err error) bool {
	var failure interface{ Permanent() bool }
	return errors.As(err, &failure) && failure.Permanent()
}

// rootCause leaves out addresses, whose changing ports would make one fault look like many.
func rootCause(err error) string {
	if operation, ok := errors.AsType[*net.OpError](err); ok {
		return operation.Err.Error()
	}
	return err.Error()
}

func problem(cause, mend string) *status.Problem { return &status.Problem{Cause: cause, Mend: mend} }

// networkProblem explains what can go wrong on the way to any host.
func networkProblem(err error, mendRefused, mendSilent string) *status.Problem {
	lookup, isLookup := errors.AsType[*net.DNSError](err)
	switch {
	case isPermanent(err):
		return problem(fmt.Sprintf("The event cannot be sent: %v.", err), "Shorten or correct it.")
	case isLookup && lookup.IsNotFound:
		return problem(fmt.Sprintf("The name %q was not found.", lookup.Name), "Check its spelling, or use the IP address.")
	case isLookup:
		return problem(fmt.Sprintf("The name %q could not be looked up.", lookup.Name), "Check this machine's network and name server, or use the IP address.")
	case isErrno(err, errRefused):
		return problem("The connection was refused: nothing listens on that port.", mendRefused)
	case isErrno(err, errUnreachable):
		return problem("There is no route to that address.", mendSilent)
	case isTimeout(err):
		return problem("The connection timed out.", mendSilent)
	case isErrno(err, errReset) || errors.Is(err, io.EOF):
		return problem("The other side closed the connection.", "The bridge tries again by itself. If this goes on, look at the other side's log.")
	}
	return problem(fmt.Sprintf("The connection failed (%s).", rootCause(err)), mendSilent)
}

func deviceProblem(err error) *status.Problem {
	if isErrno(err, errReset) {
		return problem("The device resets the connection, so what it is sent may be lost and is sent again.",
			"Restart TAK on the device, and check any port forward on the way. Other programs must read each connection to its end, then close it.")
	}
	return networkProblem(err,
		"Start TAK on the device, and check that its TCP input on that port, usually 4242, is on.",
		"Check that the device is awake and on this network, that its address has not changed, and that no firewall is in the way.")
}

func (s *server) problem(err error) *status.Problem {
	if s.scheme == "tls" {
		if diagnosis := credentials.Diagnose(err, s.credentials); diagnosis != nil {
			return problem(diagnosis.Cause, diagnosis.Mend)
		}
	}
	const useTLSPort = "Use the server's TLS port, usually 8089, or tcp:// for a plain one."
	switch {
	case errors.Is(err, takclient.ErrWantsTLS):
		return problem("The port speaks TLS, but the address says tcp://.", "Write tls:// instead, and set TAK_PACKAGE or TAK_CERT.")
	case errors.Is(err, takclient.ErrHandshake) && isTimeout(err):
		return problem("The port took the connection but did not answer in TLS, so it may be a plain one.", useTLSPort)
	case errors.Is(err, takclient.ErrHandshake):
		return problem("The port hung up on the TLS handshake, so it probably does not speak TLS.", useTLSPort)
	case errors.Is(err, takclient.ErrLoginRefused), errors.Is(err, takclient.ErrHungUp) && s.scheme == "tls":
		return s.silentRefusal(errors.Is(err, takclient.ErrLoginRefused))
	case errors.Is(err, takclient.ErrHungUp):
		return problem("The server took the connection and hung up at once.", "Check that this is its TAK port. If that is a TLS port, write tls:// instead.")
	case errors.Is(err, takclient.ErrMute):
		return problem("The server has stopped answering.", "The bridge reconnects by itself. If this goes on, check the network and the server.")
	}
	return networkProblem(err,
		"Check that the server is running, and its port: TLS is usually 8089, and plain TCP 8087 or 8088.",
		"Check the address, this machine's network or VPN, and any firewall on the way.")
}

// silentRefusal gives the likeliest reason why a TLS server hung up, since not all send an alert.
func (s *server) silentRefusal(afterLogin bool) *status.Problem {
	const getCertificate = `TAK_PACKAGE or TAK_CERT to the files from the server's administrator, or run "takbridge enroll".`
	hasCertificate := s.credentials != nil && s.credentials.Certificate != nil
	switch {
	case hasCertificate && time.Now().After(s.credentials.Expires()):
		return problem("The server hung up, probably because the client certificate has expired.", mendRenew)
	case afterLogin && hasCertificate:
		return problem(causeLoginRefused, "Check TAK_USERNAME and TAK_PASSWORD.")
	case afterLogin:
		return problem(causeLoginRefused, "Check TAK_USERNAME and TAK_PASSWORD. If it wants a client certificate too, set "+getCertificate)
	case hasCertificate:
		return problem("The server hung up without a reason: it refuses the client certificate, or wants a login.",
			"Set TAK_USERNAME and TAK_PASSWORD if you were given a login. Otherwise ask its administrator for a new certificate.")
	}
	return problem("The server hung up, so it probably requires a client certificate, and none is set.",
		"Set "+getCertificate+" If you were given a login, set TAK_USERNAME and TAK_PASSWORD.")
}

func meshProblem(err error) *status.Problem {
	return problem(fmt.Sprintf("Multicast cannot be sent (%s).", rootCause(err)), "Check the interface in TAK_MULTICAST and this machine's firewall.")
}

func listenProblem(address string, err error) *status.Problem {
	if isErrno(err, errAddressInUse) {
		return problem(fmt.Sprintf("The port for replies, %s, is in use by another program.", address), "Stop that program, or set TAK_LISTEN to a free port.")
	}
	return problem(fmt.Sprintf("The port for replies, %s, cannot be opened (%s).", address, rootCause(err)),
		"Set TAK_LISTEN to an address of this machine with a port above 1023, such as :4243.")
}
