package taknet

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"takbridge/cot"
	"takbridge/internal/status"
	"takbridge/takclient"
)

func (s *server) check(ctx context.Context) status.Finding {
	finding := status.Finding{Subject: s.name, Warnings: s.settingWarnings()}
	switch answered, err := takclient.ProbeServer(ctx, s.config); {
	case err != nil:
		finding.Problem = s.problem(err)
	case answered:
		finding.Detail = "connected, and the server answers"
	case s.scheme == "udp":
		finding.Detail = "for sending only; UDP cannot show whether anything listens"
	default:
		finding.Detail = "connected"
		finding.Warnings = append(finding.Warnings, problemOneWay)
	}
	return finding
}

func (s *server) sendOnce(ctx context.Context, as cot.Identity, events []*cot.Event) status.Finding {
	confirmed, err := s.visit(ctx, as, events)
	finding := status.Finding{Subject: s.name, Warnings: s.settingWarnings()}
	switch {
	case errors.Is(err, takclient.ErrHungUp):
		finding.Problem = cmp.Or(s.check(ctx).Problem, s.problem(err)) // a check can tell a TLS port
	case err != nil:
		finding.Problem = s.problem(err)
	case confirmed:
		finding.Detail = "sent"
	default:
		finding.Detail = "sent"
		finding.Warnings = append(finding.Warnings, problemUnconfirmed)
	}
	return finding
}

// visit connects once, sends the events and leaves.
func (s *server) visit(ctx context.Context, as cot.Identity, events []*cot.Event) (confirmed bool, err error) {
	ctx, leave := context.WithCancelCause(ctx)
	defer leave(nil)
	up := make(chan struct{})
	config := s.config
	config.OnEvent = nil
	config.OnChange = func(state takclient.StreamState) {
		if state.Up {
			close(up)
		} else {
			leave(state.Err)
		}
	}
	stream, err := takclient.NewStream(config, as)
	if err != nil {
		return false, err
	}
	var runner sync.WaitGroup
	runner.Go(func() { stream.Run(ctx) })
	select {
	case <-up:
	case <-ctx.Done():
	}
	var safe atomic.Int64
	for _, e := range events {
		err := stream.Send(ctx, e, func(err error) {
			if err == nil {
				safe.Add(1)
			}
		})
		if err != nil {
			leave(err)
			break
		}
	}
	err = context.Cause(ctx)
	leave(nil)
	runner.Wait()
	return safe.Load() == int64(len(events)), err
}
