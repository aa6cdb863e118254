//go:build bench

package main

import (
	"context"
	"errors"
	"net"
	"time"
)

const (
	token = "benchmark-token-0123456789abcdef"
	// warmUp reports pass before anything is measured, so that every connection is open.
	warmUp = 20
	// settling lets the work that they caused come to an end.
	settling = time.Second
)

// A rig is a fresh process between the two stand-ins, connected and warm.
type rig struct {
	*process
	api      *signalAPI
	sink     *sink
	socket   net.Conn // under the program's subscription
	reported int

	httpAddress, takAddress string
}

// withRig takes one measurement. Both programs get the same settings, and ignore those that
// they do not know; all are defaults apart from addresses, the allowed sender and SENDER_RATE.
func withRig(ctx context.Context, p program, toServer bool, measure func(context.Context, *rig) ([]float64, error)) ([]float64, error) {
	r := &rig{api: newSignalAPI()}
	defer r.api.Close()
	var err error
	if r.sink, err = newSink(toServer); err != nil {
		return nil, err
	}
	defer r.sink.listener.Close()
	if r.httpAddress, r.takAddress, err = freeAddresses(); err != nil {
		return nil, err
	}
	settings := []string{
		"PHONE_NUMBER=" + account, "SIGNAL_SERVICE=" + r.api.Listener.Addr().String(),
		"SIGNAL_ALLOW=" + senderUUID, "SENDER_RATE=0",
		"HTTP_LISTEN=" + r.httpAddress, "HTTP_TOKEN=" + token,
	}
	if sink := r.sink.listener.Addr().String(); toServer && p.streams {
		settings = append(settings, "TAK_SERVER=tcp://"+sink)
	} else {
		host, port, _ := net.SplitHostPort(sink)
		settings = append(settings, "CLIENT_IP="+host, "CLIENT_PORT="+port, "TAK_LISTEN="+r.takAddress)
	}
	if r.process, err = p.start(ctx, settings); err != nil {
		return nil, err
	}
	defer r.stop()

	if err := r.warm(ctx); err != nil {
		return nil, r.explain(err)
	}
	values, err := measure(ctx, r)
	if err != nil {
		return nil, r.explain(err)
	}
	return values, nil
}

func (r *rig) warm(ctx context.Context) error {
	select {
	case conn := <-r.api.subscribed:
		r.socket = conn.NetConn()
	case <-time.After(patience):
		return errors.New("it never subscribed to the Signal API")
	case <-ctx.Done():
		return ctx.Err()
	}
	if _, err := r.report(warmUp); err != nil {
		return err
	}
	if _, err := r.sink.await(ctx, r.reported); err != nil {
		return err
	}
	time.Sleep(settling)
	return nil
}

// report sends count reports in one write, and returns when it began.
func (r *rig) report(count int) (time.Time, error) {
	wire := r.api.frames(r.reported, count)
	r.reported += count
	if err := r.socket.SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return time.Time{}, err
	}
	began := time.Now()
	_, err := r.socket.Write(wire)
	return began, err
}

func freeAddresses() (string, string, error) {
	var addresses [2]string
	for i := range addresses {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return "", "", err
		}
		defer l.Close() // not before both are chosen
		addresses[i] = l.Addr().String()
	}
	return addresses[0], addresses[1], nil
}
