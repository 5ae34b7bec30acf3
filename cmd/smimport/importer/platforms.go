package importer

import (
	"crypto/sha256"
	"strings"

	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/auth"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
)

func (m *mapper) mapPlatforms() {
	platforms := m.newStage(model.Platforms, "platforms")
	names := map[string]bool{model.SelfPlatform: true}
	for _, row := range m.dump.Platforms {
		n := m.report.about(model.Platforms, row.ID)
		if row.ID == model.SelfPlatform {
			if len(row.Labels) > 0 {
				n.add("Its labels are not carried, because the Service Manager's own platform has no record here.")
			}
			continue
		}
		if names[row.Name] {
			n.refuse("Its name %q is taken or reserved. Rename it in the reference.", row.Name)
		}
		names[row.Name] = true
		m.cloudFoundries[row.ID] = row.Type == model.CloudFoundry
		logins := m.platformLogins(row, n)
		if logins.Login != nil {
			m.issuers[row.ID] = logins.Login.Username
		}
		m.add(platforms, row.ID, func(n *notes) importing.Record { return m.platform(row, logins, n) })
	}
}

func (m *mapper) platform(row *refdump.Platform, logins model.Logins, n *notes) importing.Record {
	platform := &model.Platform{
		Meta:        readyMetaOf(&row.Common, n),
		Name:        row.Name,
		Type:        row.Type,
		Description: row.Description,
		Suspended:   row.Suspended,
		Logins:      logins,
	}
	n.keep(model.CheckCLIName("", row.Name), model.CheckLength("description", row.Description, model.MaxText))
	noteUnreachableID(row.ID, n)
	m.noteTenantsOwn(&row.Common, n)
	return m.withOperation(platform, row.Latest, n)
}

// noteUnreachableID is for an ID that cannot stand in a path, which API Gateway decodes before we see it.
func noteUnreachableID(id string, n *notes) {
	if strings.Contains(id, "/") || strings.Trim(id, ".") == "" {
		n.add("Its ID is kept, but no route can name it. Lists show it.")
	}
}

// platformLogins keeps an old pair as the one in use, so that both work until the new one is first used.
func (m *mapper) platformLogins(row *refdump.Platform, n *notes) model.Logins {
	if row.Technical {
		n.add("It is technical, and gets no credentials. It only holds visibilities.")
		return model.Logins{}
	}
	logins := m.loginsOf(row.Old, row.Current, n, func(password []byte) []byte {
		hash := sha256.Sum256(password)
		return hash[:]
	})
	if logins.Login == nil {
		logins.Promote()
	}
	if logins.Login == nil {
		n.add("It has no credentials. Patch it with regenerateCredentials=true to get some.")
	}
	return logins
}

// loginsOf leaves out a pair that has no secret, or whose username another holder has.
func (m *mapper) loginsOf(old, current refdump.Pair, n *notes, hashOf func([]byte) []byte) model.Logins {
	loginOf := func(pair refdump.Pair) *model.Login {
		switch {
		case pair.Username == "" && len(pair.Secret) == 0:
		case pair.Username == "" || len(pair.Secret) == 0:
			n.add("A pair that lacks its username or its password is not carried.")
		case m.usernames[pair.Username]:
			n.add("A pair is not carried, because another has its username, and here each must have its own.")
		default:
			return &model.Login{Username: pair.Username, Hash: hashOf(pair.Secret)}
		}
		return nil
	}
	logins := model.Logins{Login: loginOf(old), NextLogin: loginOf(current)}
	for _, login := range []*model.Login{logins.Login, logins.NextLogin} {
		if login != nil {
			m.usernames[login.Username] = true
		}
	}
	return logins
}

func (m *mapper) mapAgentLogins() {
	stage := m.newStage(model.AgentLogins, "agents' credentials")
	mapped := map[string]bool{}
	for _, row := range m.dump.AgentLogins {
		n := m.report.about(model.AgentLogins, row.ID)
		id := layout.DerivedID(model.AgentLogins, row.PlatformID, row.BrokerID)
		if mapped[id] {
			n.refuse("The platform %q has two for the broker %q.", row.PlatformID, row.BrokerID)
		}
		mapped[id] = true
		issuer := m.issuers[row.PlatformID]
		if issuer == "" {
			n.add("They are not carried, because their platform %q has no credentials.", row.PlatformID)
			continue
		}
		logins := m.agentLogins(row, n)
		if logins == (model.Logins{}) {
			continue
		}
		m.add(stage, id, func(n *notes) importing.Record {
			login := &model.AgentLogin{
				Meta:       readyMetaOf(&row.Common, n),
				PlatformID: row.PlatformID,
				BrokerID:   row.BrokerID,
				Issuer:     issuer,
				Logins:     logins,
			}
			// Only the agent that is just setting a pair uses this ID, and it does not keep it.
			login.ID = id
			return importing.Record{Entity: login}
		})
	}
}

func (m *mapper) agentLogins(row *refdump.AgentLogin, n *notes) model.Logins {
	logins := m.loginsOf(row.Old, row.Current, n, func(hash []byte) []byte { return hash })
	for _, login := range []*model.Login{logins.Login, logins.NextLogin} {
		if login != nil {
			n.keep(auth.CheckAgentLogin(*login))
		}
	}
	if logins.Login == nil && row.Active {
		logins.Promote()
	}
	return logins
}
