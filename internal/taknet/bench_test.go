package taknet_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"runtime"
	"sync"
	"testing"
	"time"

	"takbridge/cot"
	"takbridge/internal/taknet"
)

// sink listens on loopback and has serve deal with each connection in turn.
func sink(b *testing.B, serve func(net.Conn)) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(b, err)
	b.Cleanup(func() { _ = l.Close() })
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			serve(conn)
		}
	}()
	return l.Addr().String()
}

func discard(conn net.Conn) {
	_, _ = io.Copy(io.Discard, conn)
	_ = conn.Close()
}

func benchmarkSend(b *testing.B, cfg taknet.Config) {
	cfg.Listen = "off"
	r := run(b, cfg)
	r.waitUp()
	route, e, settled := r.Links()[0], marker("m"), func(error) {}
	b.ReportAllocs()
	for b.Loop() {
		must(b, r.Send(context.Background(), route, "", e, settled))
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "events/s")
}

func BenchmarkSendToDevice(b *testing.B) {
	benchmarkSend(b, taknet.Config{Devices: []string{sink(b, discard)}})
}

func BenchmarkSendToStream(b *testing.B) {
	benchmarkSend(b, taknet.Config{Servers: []taknet.Server{{URL: "tcp://" + sink(b, discard)}}})
}

// One operation is one marker that the server broadcasts to 200 contacts' connections.
func BenchmarkBroadcastTo200Contacts(b *testing.B) {
	const contacts = 200
	conns := make(chan net.Conn, contacts)
	url := "tcp://" + sink(b, func(conn net.Conn) { conns <- conn })
	before := memoryInUse()
	r := run(b, taknet.Config{Servers: []taknet.Server{{URL: url}}})
	r.Announce(crowd(contacts))
	var all []net.Conn
	for range contacts {
		conn := <-conns
		defer conn.Close()
		all = append(all, conn)
	}
	perConnection := float64(memoryInUse()-before) / contacts

	data, err := marker("m").XML()
	must(b, err)
	var heard sync.WaitGroup
	r.onEvent(func(e *cot.Event) {
		if e.Private() {
			heard.Done()
		}
	})
	b.ReportAllocs()
	b.ResetTimer()
	for _, conn := range all {
		heard.Add(1)
		go func() {
			var burst net.Buffers
			for range b.N {
				burst = append(burst, data)
			}
			last, _ := direct(otter, own, "that was all").XML()
			burst = append(burst, last)
			if _, err := burst.WriteTo(conn); err != nil {
				b.Error(err)
			}
		}()
	}
	heard.Wait()
	b.ReportMetric(perConnection/1024, "KiB/connection")
}

func memoryInUse() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc + stats.StackInuse)
}

func crowd(n int) []cot.Identity {
	contacts := []cot.Identity{own}
	for i := 1; i < n; i++ {
		contacts = append(contacts, cot.Identity{UID: fmt.Sprint("user-", i), Callsign: fmt.Sprint("User ", i)})
	}
	return contacts
}

func marker(uid string) *cot.Event {
	return cot.Marker{UID: uid, Type: "a-f-G", Label: "truck", Remarks: "48.567123 39.87897 truck", Point: cot.At(48.567123, 39.87897), Author: own}.Event(time.Now())
}
