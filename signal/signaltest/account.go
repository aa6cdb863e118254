package signaltest

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
)

const badRequest = "Couldn't process request - invalid request"

// An identity is a person whose safety number has changed.
type identity struct {
	Person
	safetyNumber string
	trusted      bool
	held         []Message
}

func (s *Server) routes() http.Handler {
	noContent := func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) }
	mux := http.NewServeMux()
	mux.HandleFunc("GET /v1/health", noContent)
	mux.HandleFunc("GET /v1/about", s.about)
	mux.HandleFunc("GET /v1/accounts", s.listAccounts)
	mux.HandleFunc("GET /v1/qrcodelink/raw", s.linkCode)
	mux.HandleFunc("GET /v1/receive/{number}", s.receive)
	mux.HandleFunc("POST /v2/send", s.send)
	mux.HandleFunc("POST /v1/reactions/{number}", s.react)
	mux.HandleFunc("GET /v1/groups/{number}", s.forAccount(s.listGroups))
	mux.HandleFunc("GET /v1/identities/{number}", s.forAccount(s.listIdentities))
	mux.HandleFunc("PUT /v1/identities/{number}/trust/{who}", s.forAccount(s.trust))
	mux.HandleFunc("DELETE /v1/attachments/{id}", noContent)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.opts.Intercept == nil || !s.opts.Intercept(w, r) {
			mux.ServeHTTP(w, r)
		}
	})
}

func reply(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

func refuse(w http.ResponseWriter, why string) { reply(w, http.StatusBadRequest, object{"error": why}) }

func (s *Server) isPolling() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.polling
}

func (s *Server) linked(account string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Contains(s.accounts, account)
}

func (s *Server) refuseAccount(w http.ResponseWriter, account string) {
	if s.isPolling() {
		refuse(w, "User "+account+" is not registered.\n")
	} else {
		refuse(w, "Specified account does not exist")
	}
}

func (s *Server) forAccount(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if account := r.PathValue("number"); !s.linked(account) {
			s.refuseAccount(w, account)
			return
		}
		next(w, r)
	}
}

func (s *Server) about(w http.ResponseWriter, _ *http.Request) {
	mode, version := "json-rpc", "0.100"
	if s.isPolling() {
		mode = "normal"
	}
	if s.opts.ListReplies {
		version = "unset"
	}
	reply(w, http.StatusOK, object{
		"versions": []string{"v1", "v2"}, "build": 2, "mode": mode, "version": version,
		"capabilities": object{"v2/send": []string{"quotes", "mentions"}},
	})
}

func (s *Server) listAccounts(w http.ResponseWriter, _ *http.Request) {
	s.mu.Lock()
	accounts := append([]string{}, s.accounts...)
	s.mu.Unlock()
	reply(w, http.StatusOK, accounts)
}

func (s *Server) linkCode(w http.ResponseWriter, r *http.Request) {
	if r.FormValue("device_name") == "" {
		refuse(w, "Please provide a name for the device")
		return
	}
	var n int
	s.update(func() { s.linkCodes++; n = s.linkCodes })
	reply(w, http.StatusOK, object{"device_link_uri": fmt.Sprintf("sgnl://linkdevice?uuid=stand-in-%013d&pub_key=%s", n, strings.Repeat("A", 44))})
}

// SetGroup adds a group, or replaces the one with its ID. Clients are not told.
func (s *Server) SetGroup(g Group) {
	s.update(func() {
		s.groups = append(slices.DeleteFunc(s.groups, func(old Group) bool { return old.ID == g.ID }), g)
	})
}

// UpdateGroup is SetGroup done by a member other than Owner: clients get a frame that says so.
func (s *Server) UpdateGroup(by Person, g Group) {
	s.SetGroup(g)
	now := s.now()
	data := dataMessage(now, "")
	data["groupInfo"] = groupInfo(g, "UPDATE")
	s.DeliverFrame(frame(by, now, object{"dataMessage": data}, nil))
}

func (s *Server) listGroups(w http.ResponseWriter, r *http.Request) {
	list := []object{}
	s.mu.Lock()
	for _, g := range s.groups {
		members := []any{}
		for _, p := range g.Members {
			if r.FormValue("expand") == "true" {
				members = append(members, object{"number": p.Number, "uuid": p.UUID})
			} else {
				members = append(members, p.id())
			}
		}
		list = append(list, object{"name": g.Name, "id": g.Recipient(), "internal_id": g.ID, "members": members, "blocked": false})
	}
	s.mu.Unlock()
	reply(w, http.StatusOK, list)
}

// ChangeSafetyNumber cuts a person off both ways, as a new phone does, until a client trusts the
// safety number that it returns.
func (s *Server) ChangeSafetyNumber(p Person) string {
	blocks := make([]string, 12)
	for i := range blocks {
		blocks[i] = fmt.Sprintf("%05d", rand.IntN(100000))
	}
	number := strings.Join(blocks, " ")
	s.update(func() {
		i := slices.IndexFunc(s.identities, func(id *identity) bool { return id.UUID == p.UUID })
		if i < 0 {
			i, s.identities = len(s.identities), append(s.identities, &identity{Person: p})
		}
		s.identities[i].safetyNumber, s.identities[i].trusted = number, false
	})
	return number
}

// untrusted needs the lock held.
func (s *Server) untrusted(who string) *identity {
	for _, id := range s.identities {
		if id.is(who) && !id.trusted {
			return id
		}
	}
	return nil
}

func (s *Server) holdIfUntrusted(m Message) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	id := s.untrusted(m.From.UUID)
	if id != nil {
		id.held = append(id.held, m)
	}
	return id != nil
}

func (s *Server) untrustedMembers(recipient string) (failures []object) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, g := range s.groups {
		for _, p := range g.Members {
			if g.Recipient() == recipient && s.untrusted(p.UUID) != nil {
				failures = append(failures, object{"number": p.Number, "uuid": p.UUID, "reason": "IDENTITY_FAILURE"})
			}
		}
	}
	return failures
}

func (s *Server) listIdentities(w http.ResponseWriter, _ *http.Request) {
	list := []object{}
	s.mu.Lock()
	for _, id := range s.identities {
		status := "UNTRUSTED"
		if id.trusted {
			status = "TRUSTED_VERIFIED"
		}
		list = append(list, object{"number": id.Number, "uuid": id.UUID, "status": status, "safety_number": id.safetyNumber})
	}
	s.mu.Unlock()
	reply(w, http.StatusOK, list)
}

func (s *Server) trust(w http.ResponseWriter, r *http.Request) {
	var request struct {
		SafetyNumber string `json:"verified_safety_number"`
		All          bool   `json:"trust_all_known_keys"`
	}
	if json.NewDecoder(r.Body).Decode(&request) != nil {
		refuse(w, badRequest)
		return
	}
	var held []Message
	var trusted bool
	s.update(func() {
		id := s.untrusted(r.PathValue("who"))
		if id != nil && (request.All || digits(request.SafetyNumber) == digits(id.safetyNumber)) {
			held, id.held, id.trusted, trusted = id.held, nil, true, true
		}
	})
	if !trusted {
		refuse(w, "Failed to set the trust for this number, make sure the number and the fingerprint/safety number are correct.")
		return
	}
	for _, m := range held {
		s.DeliverFrame(m.Frame())
	}
	w.WriteHeader(http.StatusNoContent)
}

func digits(safetyNumber string) string { return strings.ReplaceAll(safetyNumber, " ", "") }
