package config

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"takbridge/bridge"
	"takbridge/cot"
	"takbridge/internal/config/value"
	"takbridge/internal/signalchat"
	"takbridge/internal/triggers"
	"takbridge/parse"
)

const maxRate = 1_000_000_000

func (s *settings) signal() signalchat.Config {
	return signalchat.Config{
		Service:       read(&s.SignalService, serviceURL),
		Number:        read(&s.PhoneNumber, value.Phone),
		WebhookListen: read(&s.WebhookListen, listenAddress(loopback)),
	}
}

func serviceURL(s string) (string, error) {
	if !strings.Contains(s, "://") {
		s = "http://" + s
	}
	u, err := value.WebURL(s)
	if err != nil {
		return "", err
	}
	if u.RawQuery != "" || u.Fragment != "" {
		return "", errors.New("give only the API's address, like 127.0.0.1:8081")
	}
	return strings.TrimRight(u.String(), "/"), nil
}

func (s *settings) bridge(ownNumber string) bridge.Config {
	c := bridge.Config{
		Allow:    read(&s.SignalAllow, allowList(ownNumber)),
		Callsign: read(&s.Callsign, callsign),
		Team:     read(&s.Team, team),
		Reading: parse.Options{
			Type:  read(&s.MarkerType, markerType),
			Words: read(&s.MarkerWords, textFile(parse.ParseWords)),
			Area:  read(&s.Area, area),
		},
		MarkerLifetime: read(&s.MarkerStale, period),
		HAE:            read(&s.MarkerHAE, metres(-cot.Unknown)),
		CE:             read(&s.MarkerCE, metres(0)),
		LE:             read(&s.MarkerLE, metres(0)),
		Confirm:        read(&s.Confirm, value.OneOf(bridge.ConfirmAuto, bridge.ConfirmText, bridge.ConfirmReaction, bridge.ConfirmOff)),
		Relay:          read(&s.RelayChat, value.OneOf(bridge.RelayAll, bridge.RelayDirect, bridge.RelayOff)),
		SharePositions: read(&s.SharePositions, value.Bool),
		Triggers:       read(&s.Triggers, textFile(triggers.Parse)),
		SenderRate:     read(&s.SenderRate, value.Int(0, maxRate)),
		SendRate:       read(&s.SendRate, value.Int(1, maxRate)),
		MaxAge:         read(&s.MaxAge, period),
		Retention:      read(&s.Retention, period),
	}
	if s.Triggers.isSet() && s.Triggers.faults == nil && len(c.Triggers) == 0 {
		s.Triggers.warn("the file holds no rule; write one on a line that does not start with #")
	}
	if c.Retention > 0 && c.Retention < c.MaxAge {
		s.Retention.warn("it is shorter than MAX_AGE, so a queued report waits for a link no longer than %s", c.Retention)
	}
	return c
}

func allowList(ownNumber string) func(string) (bridge.AllowList, error) {
	const anyone = "*"
	entries := value.List(func(s string) (value.Chat, error) {
		if s == anyone {
			return value.Chat{ID: anyone}, nil
		}
		return value.SignalChat(s)
	})
	return func(s string) (allow bridge.AllowList, err error) {
		chats, err := entries(s)
		if err == nil && len(chats) == 0 {
			err = errors.New("it names nobody; list numbers, UUIDs, group ids or self, or leave it empty")
		}
		for _, chat := range chats {
			switch {
			case chat.ID == anyone:
				allow.Anyone = true
			case chat.ID == bridge.SelfChat || string(chat.ID) == ownNumber:
				allow.Self = true
			case chat.Group:
				allow.Groups = append(allow.Groups, chat.ID)
			default:
				allow.People = append(allow.People, string(chat.ID))
			}
		}
		return allow, err
	}
}

func callsign(s string) (string, error) {
	const longest = 40
	if !utf8.ValidString(s) || strings.ContainsFunc(s, unicode.IsControl) || utf8.RuneCountInString(s) > longest {
		return "", fmt.Errorf("use one line of at most %d characters", longest)
	}
	return s, nil
}

func team(s string) (string, error) {
	words := strings.Fields(strings.ToLower(s))
	for i, word := range words {
		words[i] = strings.ToUpper(word[:1]) + word[1:]
	}
	name := strings.Join(words, " ")
	if !cot.ValidTeam(name) {
		return "", fmt.Errorf("%s is not a TAK team; use one of its colours, such as Cyan, Red or Dark Blue", value.Quote(s))
	}
	return name, nil
}

func markerType(s string) (string, error) {
	if !cot.ValidType(s) || len(s) < 3 || s[1] != '-' || !unicode.IsLower(rune(s[0])) {
		return "", fmt.Errorf("%s is not a CoT type; write it like a-f-G-U-C-I or a-u-G, minding the capitals", value.Quote(s))
	}
	return s, nil
}

func period(s string) (time.Duration, error) {
	d, err := value.Duration(s)
	if err == nil && d < time.Second {
		return 0, fmt.Errorf("%s is too short; use at least 1s", value.Quote(s))
	}
	return d, err
}

func metres(lowest float64) func(string) (*float64, error) {
	return func(s string) (*float64, error) {
		if strings.EqualFold(s, "unknown") {
			return new(float64(cot.Unknown)), nil
		}
		m, err := value.Float(strings.TrimSuffix(s, "m"))
		if err == nil && (m < lowest || m > cot.Unknown) {
			err = fmt.Errorf("%s is out of range; use metres from %.0f to %d, or unknown", value.Quote(s), lowest, cot.Unknown)
		}
		return &m, err
	}
}

func area(s string) (*parse.Area, error) {
	// The value is never shown: it says where the team is.
	form := errors.New("write it as latitude,longitude,radius_km with decimal points, like 48.5,39.9,50")
	parts := strings.Split(strings.TrimSuffix(strings.ToLower(s), "km"), ",")
	var n [3]float64
	if len(parts) != len(n) {
		return nil, form
	}
	for i, part := range parts {
		var err error
		if n[i], err = value.Float(part); err != nil {
			return nil, form
		}
	}
	switch {
	case math.Abs(n[0]) > 90:
		return nil, errors.New("the latitude, which comes first, must be from -90 to 90")
	case math.Abs(n[1]) > 180:
		return nil, errors.New("the longitude, which comes second, must be from -180 to 180")
	case n[2] <= 0:
		return nil, errors.New("the radius in km, which comes third, must be more than 0")
	}
	return &parse.Area{Lat: n[0], Lon: n[1], RadiusKm: n[2]}, nil
}
