package signalchat

import (
	"strings"

	"takbridge/bridge"
	"takbridge/signal"
)

// dispatch hands queued frames to the inbox until the queue is closed and empty.
func (r *receiver) dispatch() {
	for batch := r.queue.take(); len(batch) > 0; batch = r.queue.take() {
		for _, a := range batch {
			r.handle(a)
		}
	}
}

// handle passes one frame on. It must not call the API, and logs nothing that anyone wrote.
func (r *receiver) handle(a arrival) {
	f, err := signal.ParseFrame(a.frame)
	if err != nil {
		r.state.unreadableFrame(failureKey{length: len(a.frame)}, a.by, err.Error())
		return
	}
	// The webhook carries the frames of all the API's accounts.
	number := r.state.account()
	if number == "" || (f.Account != number && (f.Account != "" || a.by == byWebhook)) {
		return
	}
	r.state.frameCame(a, r.timing.webhookLag)
	switch {
	case f.Failure != nil:
		r.handleFailure(f, a.by)
	case idOf(f.From) == "":
	case f.Message != nil:
		r.handleMessage(f, number, a)
	case f.Receipt != nil && f.Receipt.Read:
		ids := make([]bridge.MessageID, len(f.Receipt.Timestamps))
		for i, timestamp := range f.Receipt.Timestamps {
			ids[i] = messageID(timestamp)
		}
		r.inbox.HandleRead(sender(f, number), ids)
	}
}

func (r *receiver) handleMessage(f signal.Frame, number string, a arrival) {
	m := f.Message
	if m.ViewOnce {
		r.chores.erase(m.Attachments)
	}
	if m.GroupChanged && r.inbox.Allows(bridge.ChatID(m.Group.ID)) {
		r.chores.refreshGroups()
	}
	if message, ok := translate(f, number); ok {
		message.Received = a.at
		r.inbox.HandleMessage(message)
	}
}

func (r *receiver) handleFailure(f signal.Frame, by way) {
	switch failure := f.Failure; {
	case failure.Type == "":
		r.log.Warn("the Signal API reported an error", "error", failure.Text)
	case failure.Untrusted() && idOf(f.From) != "":
		if r.chores.concerns(f.From) {
			r.state.distrust(f.From, f.FromName)
		}
	case strings.Contains(failure.Type, "DuplicateMessage"): // of one that was read
	default:
		r.state.unreadableFrame(failureKey{timestamp: f.Timestamp}, by, failure.Type)
	}
}
