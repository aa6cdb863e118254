//go:build bench

package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"
)

const (
	account    = "+15550100001"
	senderUUID = "22222222-2222-4222-8222-222222222222"
)

// signalAPI stands in for signal-cli-rest-api in json-rpc mode. Unlike package signaltest it
// records nothing and lets frames be built before the clock starts.
type signalAPI struct {
	*httptest.Server
	subscribed chan *websocket.Conn
	lastID     atomic.Int64
}

func newSignalAPI() *signalAPI {
	api := &signalAPI{subscribed: make(chan *websocket.Conn, 1)}
	answer := func(code int, body func() string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(code)
			_, _ = io.WriteString(w, body())
		}
	}
	fixed := func(body string) http.HandlerFunc { return answer(http.StatusOK, func() string { return body }) }

	mux := http.NewServeMux()
	mux.Handle("GET /v1/about", fixed(`{"versions":["v1","v2"],"build":2,"mode":"json-rpc","version":"0.100"}`))
	mux.Handle("GET /v1/accounts", fixed(`["`+account+`"]`))
	mux.Handle("GET /", fixed(`[]`)) // groups and identities
	mux.Handle("POST /v2/send", answer(http.StatusCreated, func() string {
		return fmt.Sprintf(`{"timestamp":"%d"}`, api.nextID())
	}))
	mux.HandleFunc("GET /v1/receive/", api.subscribe)
	api.Server = httptest.NewServer(mux)
	return api
}

func (api *signalAPI) subscribe(w http.ResponseWriter, r *http.Request) {
	conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
	if err != nil {
		return
	}
	defer conn.Close()
	select {
	case api.subscribed <- conn:
	default:
	}
	for err == nil {
		_, _, err = conn.NextReader() // answers pings
	}
}

// nextID returns a message's timestamp, which is the present or the next one that is free.
func (api *signalAPI) nextID() int64 {
	for {
		last := api.lastID.Load()
		if next := max(last+1, time.Now().UnixMilli()); api.lastID.CompareAndSwap(last, next) {
			return next
		}
	}
}

const frameFormat = `{"envelope":{"source":"+15550100002","sourceNumber":"+15550100002","sourceUuid":"` + senderUUID +
	`","sourceName":"Ann Alder","sourceDevice":1,"timestamp":%[1]d,"serverReceivedTimestamp":%[1]d,` +
	`"serverDeliveredTimestamp":%[1]d,"dataMessage":{"timestamp":%[1]d,"message":"%[2]s","expiresInSeconds":0,` +
	`"isExpirationUpdate":false,"viewOnce":false}},"account":"` + account + `"}`

// frames returns count reports, numbered from first, as bytes for the WebSocket's connection.
func (api *signalAPI) frames(first, count int) []byte {
	const finalText, length16 = 0x81, 126
	var wire []byte
	for n := first; n < first+count; n++ {
		frame := fmt.Sprintf(frameFormat, api.nextID(), reportText(n))
		wire = binary.BigEndian.AppendUint16(append(wire, finalText, length16), uint16(len(frame)))
		wire = append(wire, frame...)
	}
	return wire
}

const labelPrefix = "truck"

// position gives each report a place of its own, by which its marker is checked.
func position(n int) (lat, lon float64) { return 48.5 + float64(n)/1e6, 39.8 - float64(n)/1e6 }

func reportText(n int) string {
	lat, lon := position(n)
	return fmt.Sprintf("%.6f %.6f %s%d", lat, lon, labelPrefix, n)
}
