package signalchat

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"takbridge/internal/status"
	"takbridge/signal"
)

// A fault is why nothing can be received.
type fault struct {
	state status.SignalState
	status.Problem
	restarts bool // the API may come back with other settings
}

func (f fault) Error() string { return f.String() }

var notLinked = fault{state: status.SignalNotLinked, Problem: status.Problem{
	Cause: "The Signal API is running, but no Signal account is linked to it.",
	Mend:  `On the phone, open Signal's Settings, then Linked devices, and scan the QR code in the console or in the output of "takbridge run" or "takbridge link".`,
}}

// findAccount returns the wanted number if it is linked or, with none wanted, the only linked one.
func findAccount(wanted string, linked []string) (string, *fault) {
	switch {
	case len(linked) == 0:
		return "", &notLinked
	case slices.Contains(linked, wanted):
		return wanted, nil
	case wanted == "" && len(linked) == 1:
		return linked[0], nil
	}
	masked := make([]string, len(linked))
	for i, number := range linked {
		masked[i] = mask(number)
	}
	list := strings.Join(masked, ", ")
	if wanted == "" {
		return "", &fault{state: status.SignalWrongNumber, Problem: status.Problem{
			Cause: "The Signal API has several accounts (" + list + "), and PHONE_NUMBER does not say which to use.",
			Mend:  "Set PHONE_NUMBER to one of them, with its + and country code.",
		}}
	}
	return "", &fault{state: status.SignalWrongNumber, Problem: status.Problem{
		Cause: "Wrong number: the Signal API has no account " + mask(wanted) + ", only " + list + ".",
		Mend:  `Set PHONE_NUMBER to a linked number, with its + and country code, or link this one with "takbridge link".`,
	}}
}

func unreachable(api *signal.Client, err error) fault {
	f := fault{state: status.SignalUnreachable, restarts: true}
	failure, _ := errors.AsType[*signal.Error](err)
	switch {
	case failure == nil || failure.Kind == signal.Misdirected:
		f.Cause = fmt.Sprintf("The Signal API is unreachable: something else answers at %s (%v).", api, err)
		f.Mend = "Point SIGNAL_SERVICE at signal-cli-rest-api, with the user and password in the URL if a proxy wants them."
	case failure.Status != 0:
		f.Cause = fmt.Sprintf("The Signal API at %s answers, but its signal-cli is unreachable or failing (%v).", api, err)
		f.Mend = "Wait a minute if it has just started. Otherwise read its log, check its internet connection and restart it."
	case errors.As(err, new(*net.DNSError)):
		f.Cause = fmt.Sprintf("The Signal API at %s is unreachable: that name is not known.", api)
		f.Mend = "Start its container, or correct the name in SIGNAL_SERVICE."
	default:
		f.Cause = fmt.Sprintf("The Signal API at %s is unreachable (%v).", api, errors.Unwrap(failure))
		f.Mend = "Start signal-cli-rest-api, or set SIGNAL_SERVICE to where it listens."
	}
	return f
}

func socketRefused(api *signal.Client, err error) fault {
	return fault{state: status.SignalUnreachable, Problem: status.Problem{
		Cause: fmt.Sprintf("The Signal API at %s answers, but its WebSocket is unreachable (%v).", api, err),
		Mend:  "Let any proxy in between pass WebSocket upgrades, or point SIGNAL_SERVICE at the API itself.",
	}}
}

var (
	webhookUnused = status.Problem{
		Cause: "SIGNAL_WEBHOOK_LISTEN is set, but the Signal API is not in json-rpc mode and so calls no webhook.",
		Mend:  "Unset it, or run the API with MODE=json-rpc and RECEIVE_WEBHOOK_URL.",
	}
	webhookSilent = status.Problem{
		Cause: "Messages come by WebSocket but not by webhook, so part of a burst can be lost.",
		Mend:  "Set the API's RECEIVE_WEBHOOK_URL to an address at which it reaches SIGNAL_WEBHOOK_LISTEN.",
	}
	webhookUnset = status.Problem{
		Cause: "The Signal API's WebSocket drops messages that arrive in a burst.",
		Mend:  "Set SIGNAL_WEBHOOK_LISTEN here and RECEIVE_WEBHOOK_URL on the API to get them all.",
	}
	viewOnceKept = status.Problem{
		Cause: "The Signal API may still hold a view-once photo or video that it could not be made to delete.",
		Mend:  "Empty the attachments folder in its volume, and set JSON_RPC_IGNORE_ATTACHMENTS=true on it.",
	}
	pollingPaused = status.Problem{
		Cause: "No more messages are fetched from Signal until the last ones are stored.",
		Mend:  "Make DATA_DIR writable again. Signal keeps the messages meanwhile.",
	}
)

func noLinkCode(err error) *status.Problem {
	if err == nil {
		return nil
	}
	return &status.Problem{
		Cause: fmt.Sprintf("The Signal API gave no QR code to link with (%v).", err),
		Mend:  "Check that it can reach the internet, and that its image is recent.",
	}
}

func rateLimited(captcha bool) *status.Problem {
	if captcha {
		return &status.Problem{
			Cause: "Signal wants a captcha solved before this account sends more.",
			Mend:  "Solve it as docs/signal.md shows, or wait about a day. Then lower SIGNAL_SEND_RATE.",
		}
	}
	return &status.Problem{
		Cause: "Signal is limiting this account's sends, so answers and relayed chat are waiting.",
		Mend:  "They go out by themselves after a pause. If it happens again, lower SIGNAL_SEND_RATE.",
	}
}

func sendsWait(cause *signal.Error) status.Problem {
	p := status.Problem{
		Cause: fmt.Sprintf("Answers and relayed chat are waiting, because %v.", cause),
		Mend:  "They go out once it is mended. Read the Signal API's log, and check its internet connection.",
	}
	switch cause.Kind {
	case signal.Misdirected:
		p.Mend = "Let any proxy in between pass POST /v2/send, or point SIGNAL_SERVICE at the API itself."
	case signal.NotLinked:
		p.Mend = "Restart the Signal API, and link the phone again if it then shows a QR code."
	}
	return p
}

func unreadableFrames(count int, why string) status.Problem {
	return status.Problem{
		Cause: fmt.Sprintf("Messages from Signal could not be read and are lost: %d so far, the last with %q.", count, why),
		Mend:  "If the number keeps rising, update the signal-cli-rest-api image.",
	}
}

func missedMember(miss signal.Miss) status.Problem {
	return status.Problem{
		Cause: fmt.Sprintf("A message to a group did not reach %s: %s.", describe(miss.Address, ""), miss.Kind),
		Mend:  "The other members got it, so it is not sent again. Pass it on yourself if it matters.",
	}
}

func safetyNumberChanged(who signal.Address, name string) status.Problem {
	return status.Problem{
		Cause: "The safety number of " + describe(who, name) + " changed, so nothing passes to or from them.",
		Mend:  "Ask them whether they have a new phone, compare the number, and trust it in the console.",
	}
}

// describe names a person to the operator.
func describe(who signal.Address, name string) string {
	id := cmp.Or(who.UUID, mask(who.Number))
	// A name may itself be a phone number.
	if name = strings.Map(withoutDigits, name); name != "" {
		return fmt.Sprintf("%.40q (%s)", name, id)
	}
	return cmp.Or(id, "someone")
}

func withoutDigits(r rune) rune {
	if '0' <= r && r <= '9' {
		return '*'
	}
	return r
}

// mask keeps enough of a number to tell it from the operator's others.
func mask(number string) string {
	const head, tail = 2, 3
	if len(number) <= head+tail {
		return strings.Repeat("*", len(number))
	}
	return number[:head] + strings.Repeat("*", len(number)-head-tail) + number[len(number)-tail:]
}
