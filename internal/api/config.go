package api

import "net/netip"

// Config says who may use the API, and how much.
type Config struct {
	// Token is the operator's bearer token, which opens every route.
	// If it is empty, no bearer token is accepted.
	Token string

	// OIDCIssuer, if set, admits holders of that issuer's ID tokens for
	// OIDCAudience to the /v1/tak routes.
	OIDCIssuer, OIDCAudience string
	// OIDCUsers lists the subjects (user ids) admitted. Empty admits all.
	OIDCUsers []string

	// Origins lists the web origins, such as "https://map.example.org", whose
	// pages may call the API. Pages on localhost always may.
	Origins []string

	// Rate is the number of requests a minute allowed from one address.
	// Zero means no limit.
	Rate int
	// Proxies lists the reverse proxies whose X-Forwarded-For is believed.
	Proxies []netip.Prefix
}
