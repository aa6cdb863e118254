package api

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"takbridge/internal/buildinfo"
	"takbridge/internal/status"
)

type metrics struct {
	markerDelay prometheus.Histogram
	handler     http.Handler
}

func newMetrics(s *Server) *metrics {
	m := &metrics{markerDelay: prometheus.NewHistogram(prometheus.HistogramOpts{
		Name:    "takbridge_frame_to_marker_seconds",
		Help:    "Time from a Signal message's arrival to its marker being written to a link.",
		Buckets: []float64{.00025, .0005, .001, .0025, .005, .01, .05, .25, 1, 3, 15, 60, 600},
	})}
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		m.markerDelay,
		collector{s},
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	m.handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true})
	return m
}

func (m *metrics) serve(w http.ResponseWriter, r *http.Request, _ caller) { m.handler.ServeHTTP(w, r) }

// ObserveMarker records the time from a message's arrival to its marker being written to a link.
func (s *Server) ObserveMarker(delay time.Duration) { s.metrics.markerDelay.Observe(delay.Seconds()) }

// A collector reads everything at the time of the scrape. Labels hold only fixed words and the
// names of links: never a person, a text or a position.
type collector struct{ server *Server }

// Describe declares nothing, since links come and go and the backend may not exist yet.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	s, m := c.server, samples(out)
	report, stats, events := s.backend.Status(), s.backend.Stats(), s.events.Stats()

	m.gauge("build_info", "Always 1; the label names the version.", 1, labels{"version": buildinfo.Read().Version})
	m.gauge("ready", "Whether /ready answers 200.", flag(len(report.Blockers()) == 0), nil)
	m.gauge("store_writable", "Whether the store can be written.", flag(report.Store == nil), nil)

	for outcome, count := range stats.Messages {
		m.counter("messages_total", "Signal messages, by outcome.", count, labels{"outcome": outcome})
	}
	m.counter("markers_sent_total", "Markers written to a link.", stats.Sent, nil)
	m.counter("link_retries_total", "Failed writes to a TAK link that were tried again.", stats.LinkRetries, nil)
	m.counter("signal_retries_total", "Failed sends to Signal that were tried again.", stats.SendRetries, nil)
	m.counter("link_abandoned_total", "Events given up for a TAK link.", stats.Abandoned, nil)
	m.counter("signal_abandoned_total", "Answers and chat given up for Signal.", stats.Undelivered, nil)
	m.counter("signal_gaps_total", "Spans in which Signal messages may have been missed.", stats.Gaps, nil)
	m.signal(report.Signal)
	for _, link := range report.Links {
		m.link(link)
	}

	m.counter("events_total", "Public events seen, repeats included.", events.Received, nil)
	m.counter("event_repeats_total", "Public events dropped as repeats.", events.Repeats, nil)
	m.gauge("entities", "Entities in the current picture.", float64(events.Entities), nil)
	m.gauge("stream_clients", "Connected stream clients.", float64(s.hub.size()), nil)
	m.counter("stream_clients_dropped_total", "Stream clients dropped as too slow.", s.hub.slow.Load(), nil)
}

func (m samples) signal(s status.Signal) {
	m.gauge("signal_up", "Whether messages are being received from Signal.", flag(s.State == status.SignalConnected), nil)
	m.gauge("signal_rate_limited", "Whether Signal is refusing sends.", flag(s.RateLimited), nil)
	m.gauge("signal_changed_safety_numbers", "People who are cut off until trusted.", float64(len(s.Untrusted)), nil)
	m.counter("signal_unreadable_frames_total", "Frames that could not be read.", uint64(s.Unreadable), nil)
	m.gauge("signal_queue_depth", "Sends waiting for Signal.", float64(s.Queue.Depth), nil)
	m.gauge("signal_queue_age_seconds", "How long the oldest send has waited.", age(s.Queue), nil)
}

func (m samples) link(l status.Link) {
	name := labels{"link": l.Name}
	m.gauge("link_up", "Whether a TAK link is up.", flag(l.State == status.LinkUp), name)
	m.gauge("link_queue_depth", "Events waiting for a TAK link.", float64(l.Queue.Depth), name)
	m.gauge("link_queue_age_seconds", "How long the oldest event has waited.", age(l.Queue), name)
}

type (
	samples chan<- prometheus.Metric
	labels  = prometheus.Labels
)

func (m samples) gauge(name, help string, value float64, l labels) {
	m.add(prometheus.GaugeValue, name, help, value, l)
}

func (m samples) counter(name, help string, value uint64, l labels) {
	m.add(prometheus.CounterValue, name, help, float64(value), l)
}

func (m samples) add(kind prometheus.ValueType, name, help string, value float64, l labels) {
	desc := prometheus.NewDesc(service+"_"+name, help, nil, l)
	metric, err := prometheus.NewConstMetric(desc, kind, value)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	m <- metric
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

func age(q status.Queue) float64 {
	if q.Oldest.IsZero() {
		return 0
	}
	return max(0, time.Since(q.Oldest).Seconds())
}
