package takclient

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"takbridge/cot"
)

func neverPongs(f *fake) { f.answer = nil }

func TestPresenceComesFirstAndAfterEveryEightPings(t *testing.T) {
	withFake(t, nil, func(t *testing.T, f *fake) {
		pass(160 * time.Second)
		c := f.connections()[0]
		equal(t, "the stream", c.transcript(), "P........P........P.")
		equal(t, "the pause after presence", c.at[1].Sub(c.at[0]), pauseAfterPresence)
		equal(t, "the time between pings", c.at[3].Sub(c.at[2]), 10*time.Second)

		must(t, c.Close())
		pass(time.Millisecond)
		must(t, f.send("m"))
		equal(t, "the stream after a drop", f.connections()[1].transcript(), "P.a")
	})
}

func TestAPongSettlesOnlyWhatWasWrittenBeforeItsPing(t *testing.T) {
	withFake(t, neverPongs, func(t *testing.T, f *fake) {
		c := f.connections()[0]
		answer := func() { _, _ = c.Write(rawEvent(cot.TypePong, "")) }
		must(t, f.send("one"))
		answer() // for the greeting's ping
		answer() // for none
		f.wantSettled()
		pass(10 * time.Second)
		must(t, f.send("two"))
		answer()
		f.wantSettled("one safe")
	})
}

func TestOurOwnPingEchoedCountsAsAPong(t *testing.T) {
	withFake(t, neverPongs, func(t *testing.T, f *fake) {
		must(t, f.send("m"))
		pass(10 * time.Second)
		for _, uid := range []string{anna.UID, self.UID} {
			f.wantSettled()
			for range 2 {
				_, _ = f.connections()[0].Write(xmlOf(t, cot.NewPing(uid, time.Now())))
			}
		}
		f.wantSettled("m safe")
		equal(t, "events passed on", len(f.heardUIDs()), 0)
	})
}

func TestAServerThatNeverPongsWorksAndIsCalledOneWay(t *testing.T) {
	withFake(t, neverPongs, func(t *testing.T, f *fake) {
		must(t, f.send("old"))
		pass(29 * time.Second)
		f.wantSettled()
		pass(5 * time.Minute)
		f.wantSettled("old safe")
		equal(t, "connections", len(f.connections()), 1)
		equal(t, "one-way", f.State().OneWay, true)

		must(t, f.send("recent"))
		must(t, f.connections()[0].Close())
		f.wantSettled("old safe", "recent lost")
	})
}

func TestAHalfOpenLinkIsNoticedBeforeItsEventsCountAsSafe(t *testing.T) {
	withFake(t, nil, func(t *testing.T, f *fake) {
		f.with(func() { f.answer = nil })
		must(t, f.send("one"))
		must(t, f.send("two"))
		pass(30 * time.Second)
		f.wantSettled("one lost", "two lost")
		if err := f.send("three"); !errors.Is(err, ErrMute) {
			t.Errorf("a send to the still mute server gave %v", err)
		}

		f.with(func() { f.answer = pong })
		pass(30 * time.Second)
		equal(t, "up again", f.State().Up, true)
	})
}

func TestASendThatWaitedWhileEventsWereLostFails(t *testing.T) {
	withFake(t, neverPongs, func(t *testing.T, f *fake) {
		result := make(chan error, 1)
		must(t, f.Send(t.Context(), marker("first"), func(error) {
			go func() { result <- f.send("second") }()
			time.Sleep(time.Millisecond) // until the second is waiting
		}))
		must(t, f.connections()[0].Close())
		if err := <-result; err == nil || permanent(err) {
			t.Errorf("the second event gave %v, and would overtake the first", err)
		}
		must(t, f.send("first"))
	})
}

func TestASlowServerGetsThroughABacklogOnOneConnection(t *testing.T) {
	withFake(t, func(f *fake) { f.perRead = 100 * time.Millisecond }, func(t *testing.T, f *fake) {
		for i := range 600 {
			must(t, f.send(fmt.Sprint(i)))
		}
		pass(2 * time.Minute)
		equal(t, "connections", len(f.connections()), 1)
		equal(t, "markers read", strings.Count(f.connections()[0].transcript(), "a"), 600)
	})
}

func TestRedialsBackOffWithJitterToTenSeconds(t *testing.T) {
	withFake(t, func(f *fake) { f.refuse = true }, func(t *testing.T, f *fake) {
		start := time.Now()
		if err := f.send("m"); err == nil || permanent(err) || time.Since(start) != sendPatience {
			t.Errorf("Send gave %v after %v", err, time.Since(start))
		}
		pass(5 * time.Minute)
		f.stop()
		var gaps []time.Duration
		for i := 1; i < len(f.dials); i++ {
			gaps = append(gaps, f.dials[i].Sub(f.dials[i-1]))
		}
		late := gaps[10:]
		if gaps[0] > minBackoff || slices.Min(late) < 5*time.Second || slices.Max(late) > 10*time.Second || slices.Min(late) == slices.Max(late) {
			t.Errorf("gaps between dials: %v", gaps)
		}
		f.wantSettled()
	})
}

func TestStoppingSettlesWhatWasWritten(t *testing.T) {
	for result, setUp := range map[string]func(*fake){"m safe": nil, "m lost": neverPongs} {
		withFake(t, setUp, func(t *testing.T, f *fake) {
			must(t, f.send("m"))
			start := time.Now()
			f.stop()
			f.wantSettled(result)
			if took := time.Since(start); took > time.Second {
				t.Errorf("stopping took %v", took)
			}
		})
	}
}

func TestAMoveIsAnnouncedAndANewCallsignReconnects(t *testing.T) {
	withFake(t, nil, func(t *testing.T, f *fake) {
		who := self
		who.Point = cot.At(1, 2)
		f.SetIdentity(who)
		equal(t, "the stream", f.connections()[0].transcript(), "P.P")

		must(t, f.send("before"))
		who.Callsign = "BASE"
		f.SetIdentity(who)
		must(t, f.send("after"))
		second := f.connections()[1]
		equal(t, "the second stream", second.transcript(), "P.a")
		equal(t, "its callsign", second.got[0].Callsign(), "BASE")
		f.wantSettled("before safe")
	})
}

func TestCompanionsDialOneByOneAndOnlyWhileTheServerIsUp(t *testing.T) {
	withFake(t, func(f *fake) { f.refuse = true }, func(t *testing.T, f *fake) {
		var last *Stream
		for i := range 200 {
			last = f.Companion(cot.Identity{UID: fmt.Sprint("user-", i), Callsign: fmt.Sprint("User ", i)})
			f.run(last)
		}
		pass(time.Minute)
		f.with(func() {
			if len(f.dials) > 20 {
				t.Errorf("%d dials while the server was down", len(f.dials))
			}
			f.refuse, f.dials = false, nil
		})
		pass(15 * time.Second)
		equal(t, "connections", len(f.connections()), 201)
		f.with(func() {
			if spread := f.dials[200].Sub(f.dials[1]); spread < 3*time.Second {
				t.Errorf("200 dials within %v", spread)
			}
		})
		must(t, last.Send(t.Context(), marker("m"), nil))
	})
}

func TestABroadcastOnEveryConnectionIsPassedOnOnce(t *testing.T) {
	withFake(t, nil, func(t *testing.T, f *fake) {
		f.run(f.Companion(anna))
		pass(time.Second)
		conns := f.connections()
		direct := cot.Chat{MessageID: "d", From: self, Room: cot.Room{Kind: cot.RoomDirect, ID: anna.UID, Name: anna.Callsign}, Text: "hi"}.Event(time.Now())
		broadcasts := slices.Concat(xmlOf(t, marker("m")), []byte("<event <broken></event>"), xmlOf(t, allChat("c")))
		_, _ = conns[1].Write(slices.Concat(xmlOf(t, direct), broadcasts))
		pass(time.Second)
		_, _ = conns[0].Write(broadcasts)
		if got, want := f.heardUIDs(), []string{direct.UID, allChat("c").UID, "m"}; !slices.Equal(got, want) {
			t.Errorf("heard %q, want %q", got, want)
		}
	})
}

func TestAnUnansweredRequestForProtobufFallsBackToXML(t *testing.T) {
	offers := func(f *fake) {
		f.server.Protobuf = true
		f.answer = func(e *cot.Event) []byte {
			if e.Callsign() == self.Callsign {
				return rawEvent("t-x-takp-v", `<TakControl><TakProtocolSupport version="1"/></TakControl>`)
			}
			return pong(e)
		}
	}
	withFake(t, offers, func(t *testing.T, f *fake) {
		if f.send("during") == nil {
			t.Error("an event was written between the request and its response")
		}
		pass(5 * time.Second)
		must(t, f.send("after"))
		equal(t, "the first stream", f.connections()[0].transcript(), "P.t")
		equal(t, "the second stream", f.connections()[1].transcript(), "P.a")
	})
}

func TestAnEventThatWouldEndTheConnectionIsRefusedForGood(t *testing.T) {
	withFake(t, nil, func(t *testing.T, f *fake) {
		big, invalid := marker("big"), marker("invalid")
		big.Detail.Set(cot.Remarks{Text: strings.Repeat("x", cot.MaxSendSize)}.Element())
		invalid.Point.Lat = 91
		for _, e := range []*cot.Event{big, invalid} {
			equal(t, e.UID+" is refused for good", permanent(f.Send(t.Context(), e, nil)), true)
		}
		equal(t, "the stream", f.connections()[0].transcript(), "P.")
	})
}

func TestABadURLIsRefusedWithoutRepeatingAPassword(t *testing.T) {
	for _, url := range []string{"", "host:8087", "http://host:80", "tcp://host", "tls://:8089", "tcp://host:70000", "tls://me:secret@host:8089", "me:secret@host:8089"} {
		if _, err := NewStream(StreamConfig{URL: url}, self); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q gave %v", url, err)
		}
	}
}

func TestAQuietServerGetsLongerToRefuseALogin(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := &session{server: &server{scheme: "tls", StreamConfig: StreamConfig{Username: "heron"}}, opened: time.Now(), ended: make(chan struct{})}
		time.AfterFunc(2500*time.Millisecond, func() { close(c.ended) })
		if err := c.awaitWelcome(t.Context()); !errors.Is(err, ErrLoginRefused) {
			t.Errorf("the welcome gave %v", err)
		}
	})
}
