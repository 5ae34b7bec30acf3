package auth

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"slices"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/sync/singleflight"

	"servicemanager/shared/access"
	"servicemanager/shared/memo"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
)

// maxBcryptCost bounds what one login attempt can cost us. The agent uses 10.
const maxBcryptCost = 12

// CheckAgentLogin validates the username and the password hash that an agent wants to register.
func CheckAgentLogin(login model.Login) error {
	if err := model.CheckRequired("username", login.Username); err != nil {
		return err
	}
	cost, err := bcrypt.Cost(login.Hash)
	if err != nil || cost > maxBcryptCost || len(login.Hash) > 100 {
		return model.Invalid("The field password_hash must be a bcrypt hash with a cost of at most %d.", maxBcryptCost)
	}
	return nil
}

// basic checks basic credentials. It reads the records on every request, so
// credentials that are revoked stop working at once in every process.
type basic struct {
	store *store.Store
	// compare is the check of bcrypt.
	compare func(hash, password []byte) error
	// holders remembers which records had a username, which saves one read.
	holders memo.Memo[string, holder]
	// These remember which passwords matched which hashes and which did not, because bcrypt is slow. They are
	// two, so that wrong passwords cannot push out the right ones.
	matched, mismatched memo.Memo[[sha256.Size]byte, struct{}]
	// comparing lets equal requests that arrive together share one check.
	comparing singleflight.Group
}

// holder names the records that have a username. The agentLoginID is empty for a platform's own credentials.
type holder struct{ platformID, agentLoginID string }

var errWrongCredentials = unauthorized("The username or the password is wrong.")

func (b *basic) verify(ctx context.Context, username, password string) (access.Caller, error) {
	// The cache is read only here. Later on, it may hold what another request has just put there.
	tried, isCached := b.holders.Get(username)
	if isCached {
		// A refusal is not final yet, because the username may have moved to another holder.
		if caller, err := b.verifyAt(ctx, tried, username, password); !model.HasCode(err, model.Unauthorized) {
			return caller, err
		}
	}
	at, err := b.findHolder(ctx, username)
	if err != nil {
		return access.Caller{}, err
	}
	// There is nothing more to try if nobody has the username, or if its holder is the one that has just refused.
	if at == (holder{}) || at == tried {
		return access.Caller{}, errWrongCredentials
	}
	b.holders.Put(username, at, memo.Small)
	return b.verifyAt(ctx, at, username, password)
}

// findHolder looks a username up in the store. It returns the zero holder if nobody has it.
func (b *basic) findHolder(ctx context.Context, username string) (holder, error) {
	found, err := b.store.LoginHolder(ctx, username)
	if err != nil {
		return holder{}, err
	}
	switch found := found.(type) {
	case *model.Platform:
		return holder{platformID: found.ID}, nil
	case *model.AgentLogin:
		if err := b.store.Load(ctx, found); err != nil {
			return holder{}, err
		}
		return holder{platformID: found.PlatformID, agentLoginID: found.ID}, nil
	}
	return holder{}, nil
}

// verifyAt reads a holder's records, and checks the credentials against them.
func (b *basic) verifyAt(ctx context.Context, at holder, username, password string) (access.Caller, error) {
	platform := &model.Platform{Meta: model.Meta{ID: at.platformID}}
	agent := &model.AgentLogin{Meta: model.Meta{ID: at.agentLoginID}}
	records := []model.Entity{platform}
	if at.agentLoginID != "" {
		records = append(records, agent)
	}
	if err := b.store.Load(ctx, records...); err != nil {
		return access.Caller{}, err
	}
	if !platform.Exists() {
		return access.Caller{}, errWrongCredentials
	}
	caller := access.Caller{Subject: platform.ID, Name: platform.Name, Platform: platform, OnlyBroker: agent.BrokerID}
	given := osb.BasicCredentials{Username: username, Password: password}
	var usesLogin bool
	switch {
	case at.agentLoginID != "":
		// An agent's credentials end with the platform credentials that were used to register them.
		issuerIsCurrent := platform.Login != nil && agent.Issuer == platform.Login.Username
		usesLogin = issuerIsCurrent && b.matchesAgent(agent, username, password)
	case Matches(platform.NextLogin, given):
		return caller, b.promote(ctx, platform, username)
	default:
		usesLogin = Matches(platform.Login, given)
	}
	if !usesLogin || platform.OldLoginHasEnded() {
		return access.Caller{}, errWrongCredentials
	}
	return caller, b.limitOldLogin(ctx, platform)
}

// limitOldLogin gives an end to old credentials that have none. They were imported, or replaced before format 3.
func (b *basic) limitOldLogin(ctx context.Context, platform *model.Platform) error {
	hasNoEnd := func() bool { return platform.NextLogin != nil && platform.OldLoginEndsAt.IsZero() }
	if !hasNoEnd() {
		return nil
	}
	return b.store.Transact(ctx, func(tx *store.Tx) error {
		if err := tx.Refresh(ctx, platform); err != nil {
			return err
		}
		if hasNoEnd() {
			platform.OldLoginEndsAt = b.store.Now().Add(model.OldLoginLife)
			tx.Save(platform)
		}
		return nil
	})
}

// promote ends a platform's old credentials, now that it has shown that it has the new ones.
func (b *basic) promote(ctx context.Context, platform *model.Platform, username string) error {
	return b.store.Transact(ctx, func(tx *store.Tx) error {
		if err := tx.Refresh(ctx, platform); err != nil {
			return err
		}
		if platform.NextLogin != nil && platform.NextLogin.Username == username {
			platform.Promote()
			tx.Save(platform)
			return nil
		}
		// The platform has changed meanwhile. The credentials are still good only if another request promoted them.
		if platform.Login == nil || platform.Login.Username != username {
			return errWrongCredentials
		}
		return nil
	})
}

func (b *basic) matchesAgent(agent *model.AgentLogin, username, password string) bool {
	return b.matchesBcrypt(agent.Login, username, password) || b.matchesBcrypt(agent.NextLogin, username, password)
}

// Matches reports whether a pair is that of a platform's own login, which may be nil.
func Matches(login *model.Login, given osb.BasicCredentials) bool {
	hash := sha256.Sum256([]byte(given.Password))
	return login != nil && login.Username == given.Username && subtle.ConstantTimeCompare(login.Hash, hash[:]) == 1
}

func (b *basic) matchesBcrypt(login *model.Login, username, password string) bool {
	if login == nil || login.Username != username {
		return false
	}
	hashed := sha256.Sum256(login.Hash)
	key := sha256.Sum256(slices.Concat(hashed[:], []byte(password)))
	if _, ok := b.matched.Get(key); ok {
		return true
	}
	if _, ok := b.mismatched.Get(key); ok {
		return false
	}
	_, err, _ := b.comparing.Do(string(key[:]), func() (any, error) {
		err := b.compare(login.Hash, []byte(password))
		verdicts := &b.matched
		if err != nil {
			verdicts = &b.mismatched
		}
		verdicts.Put(key, struct{}{}, memo.Small)
		return nil, err
	})
	return err == nil
}
