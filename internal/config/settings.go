package config

import (
	"fmt"
	"reflect"
	"strings"

	"takbridge/internal/config/value"
)

// settings declares every setting, with its default. docs/settings.md says what each means.
type settings struct {
	PhoneNumber   setting `envconfig:"PHONE_NUMBER"`
	SignalService setting `envconfig:"SIGNAL_SERVICE" preset:"127.0.0.1:8081"`
	SignalAllow   setting `envconfig:"SIGNAL_ALLOW" preset:"self"`
	WebhookListen setting `envconfig:"SIGNAL_WEBHOOK_LISTEN" preset:"off"`
	SendRate      setting `envconfig:"SIGNAL_SEND_RATE" preset:"60"`
	SenderRate    setting `envconfig:"SENDER_RATE" preset:"120"`

	Confirm        setting `envconfig:"CONFIRM" preset:"auto"`
	RelayChat      setting `envconfig:"RELAY_CHAT" preset:"all"`
	Callsign       setting `envconfig:"CALLSIGN" preset:"SIGNAL"`
	Team           setting `envconfig:"TEAM" preset:"Cyan"`
	SharePositions setting `envconfig:"SHARE_POSITIONS" preset:"false"`
	Triggers       setting `envconfig:"TRIGGERS"`

	MarkerType  setting `envconfig:"MARKER_TYPE" preset:"a-f-G-U-C-I"`
	MarkerStale setting `envconfig:"MARKER_STALE" preset:"60s"`
	MarkerHAE   setting `envconfig:"MARKER_HAE"`
	MarkerCE    setting `envconfig:"MARKER_CE"`
	MarkerLE    setting `envconfig:"MARKER_LE"`
	MarkerWords setting `envconfig:"MARKER_WORDS"`
	MaxAge      setting `envconfig:"MAX_AGE" preset:"1h"`
	Area        setting `envconfig:"AREA"`

	ClientIP     setting `envconfig:"CLIENT_IP"`
	ClientPort   setting `envconfig:"CLIENT_PORT" preset:"4242"`
	TAKMulticast setting `envconfig:"TAK_MULTICAST" preset:"off"`
	TAKListen    setting `envconfig:"TAK_LISTEN"`
	TAKAdvertise setting `envconfig:"TAK_ADVERTISE"`
	TAKAllow     setting `envconfig:"TAK_ALLOW"`

	TAKServer        setting `envconfig:"TAK_SERVER"`
	TAKPackage       setting `envconfig:"TAK_PACKAGE"`
	TAKCert          setting `envconfig:"TAK_CERT"`
	TAKKey           setting `envconfig:"TAK_KEY"`
	TAKCA            setting `envconfig:"TAK_CA"`
	CertPassword     setting `envconfig:"TAK_CERT_PASSWORD"`
	CertPasswordFile setting `envconfig:"TAK_CERT_PASSWORD_FILE"`
	TAKServerName    setting `envconfig:"TAK_SERVER_NAME"`
	TAKUsername      setting `envconfig:"TAK_USERNAME"`
	TAKPassword      setting `envconfig:"TAK_PASSWORD"`
	TAKPasswordFile  setting `envconfig:"TAK_PASSWORD_FILE"`
	TAKProtobuf      setting `envconfig:"TAK_PROTOBUF" preset:"false"`

	HTTPListen    setting `envconfig:"HTTP_LISTEN" preset:"127.0.0.1:8080"`
	HTTPToken     setting `envconfig:"HTTP_TOKEN"`
	HTTPTokenFile setting `envconfig:"HTTP_TOKEN_FILE"`
	HTTPHosts     setting `envconfig:"HTTP_HOSTS"`
	HTTPOrigins   setting `envconfig:"HTTP_ORIGINS"`
	HTTPRate      setting `envconfig:"HTTP_RATE" preset:"300"`
	HTTPProxies   setting `envconfig:"HTTP_PROXIES"`
	OIDCIssuer    setting `envconfig:"OIDC_ISSUER"`
	OIDCAudience  setting `envconfig:"OIDC_AUDIENCE"`
	OIDCUsers     setting `envconfig:"OIDC_USERS"`
	MapTiles      setting `envconfig:"MAP_TILES"`

	DataDir   setting `envconfig:"DATA_DIR" preset:"./data"`
	Retention setting `envconfig:"RETENTION" preset:"24h"`
	LogLevel  setting `envconfig:"LOG_LEVEL" preset:"info"`
	LogFormat setting `envconfig:"LOG_FORMAT" preset:"text"`
}

// A setting holds one value as it was typed, and what was found wrong with it.
// Values stay text until all are in, since envconfig would stop at the first bad one.
type setting struct {
	name, text       string
	source           source
	faults, warnings []string
}

// A source is where a value came from. The greater one wins.
type source int

const (
	fromPreset source = iota
	fromFile
	fromEnvironment
)

// newSettings returns the defaults, and a list of the same settings in the order declared.
func newSettings() (*settings, []*setting) {
	s := new(settings)
	var all []*setting
	for field, v := range reflect.ValueOf(s).Elem().Fields() {
		one := v.Addr().Interface().(*setting)
		one.name, one.text = field.Tag.Get("envconfig"), field.Tag.Get("preset")
		all = append(all, one)
	}
	return s, all
}

// Defaults returns the name of every setting with its default, which is empty if it has no fixed one.
func Defaults() map[string]string {
	_, all := newSettings()
	defaults := make(map[string]string, len(all))
	for _, s := range all {
		defaults[s.name] = s.text
	}
	return defaults
}

// Decode takes the value that envconfig found in the environment.
func (s *setting) Decode(text string) error {
	s.take(text, fromEnvironment)
	return nil
}

func (s *setting) take(text string, from source) {
	if value.Clean(text) != "" {
		s.text, s.source = text, from
	}
}

func (s *setting) isSet() bool { return s.source != fromPreset }

// fail records a fault, or several if the message has several lines.
func (s *setting) fail(format string, args ...any) {
	for line := range strings.SplitSeq(fmt.Sprintf(format, args...), "\n") {
		s.faults = append(s.faults, s.name+": "+line)
	}
}

func (s *setting) warn(format string, args ...any) {
	s.warnings = append(s.warnings, s.name+": "+fmt.Sprintf(format, args...))
}

// read returns the value of a setting, or zero if it has none. A fault is recorded on the setting.
func read[T any](s *setting, parse func(string) (T, error)) (v T) {
	if s.text == "" {
		return v
	}
	v, err := parse(value.Clean(s.text))
	if err != nil {
		s.fail("%v", err)
	}
	return v
}
