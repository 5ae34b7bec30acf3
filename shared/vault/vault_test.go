package vault_test

import (
	"context"
	"errors"
	"testing"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/table/memory"
	"servicemanager/shared/vault"
)

func TestASecretOpensOnlyAtItsPlace(t *testing.T) {
	keeper, master := store.New(&memory.Table{}), make(vault.LocalKey, 32)
	sealer, opener := vault.New(master, keeper), vault.New(master, keeper)
	place := vault.Place{Kind: model.Bindings, ID: "a", Field: "result"}
	for range 2 { // the second time under a key that the opener has not seen
		sealed, err := sealer.Seal(t.Context(), place, []byte("secret"))
		if secret, openErr := opener.Open(t.Context(), place, sealed); errors.Join(err, openErr) != nil || string(secret) != "secret" {
			t.Fatalf("opened %q: %v, %v", secret, err, openErr)
		}
		for _, other := range []vault.Place{{Kind: model.Instances, ID: "a", Field: "result"}, {Kind: model.Bindings, ID: "b", Field: "result"}, {Kind: model.Bindings, ID: "a"}} {
			if _, err := opener.Open(t.Context(), other, sealed); !errors.Is(err, vault.ErrNotAuthentic) {
				t.Errorf("at %v: %v", other, err)
			}
		}
		if _, err := sealer.Rotate(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
}

// unwrapOnly is the master key as a function without kms:Encrypt has it.
type unwrapOnly struct{ vault.LocalKey }

func (unwrapOnly) Wrap(context.Context, []byte) ([]byte, error) {
	return nil, errors.New("access denied")
}

func TestAVaultThatSawNoKeyUsesTheOneThatAnotherHasMadeSince(t *testing.T) {
	keeper, master := store.New(&memory.Table{}), make(vault.LocalKey, 32)
	early := vault.New(unwrapOnly{master}, keeper)
	if _, err := early.Open(t.Context(), vault.Place{}, []byte("\x01another stack's page token")); !errors.Is(err, vault.ErrNotAuthentic) {
		t.Fatal(err)
	}
	for _, v := range []*vault.Vault{vault.New(master, keeper), early} {
		if _, err := v.Seal(t.Context(), vault.Place{}, []byte("secret")); err != nil {
			t.Error(err)
		}
	}
}

// overtaken is a keeper whose next read is overtaken by something else.
type overtaken struct {
	vault.Keeper
	by func()
}

func (o *overtaken) KeyRing(ctx context.Context) ([]byte, error) {
	ring, err := o.Keeper.KeyRing(ctx)
	if by := o.by; by != nil {
		o.by = nil
		by()
	}
	return ring, err
}

func TestASlowReadDoesNotUndoARotation(t *testing.T) {
	keeper, master := &overtaken{Keeper: store.New(&memory.Table{})}, make(vault.LocalKey, 32)
	if _, err := vault.New(master, keeper).Rotate(t.Context()); err != nil {
		t.Fatal(err)
	}
	v := vault.New(master, keeper)
	keeper.by = func() { _, _ = v.Rotate(t.Context()) }
	_, _ = v.Seal(t.Context(), vault.Place{}, []byte("first"))
	if sealed, err := v.Seal(t.Context(), vault.Place{}, []byte("second")); err != nil || sealed[0] != 2 {
		t.Errorf("it sealed %x, and not under key 2: %v", sealed, err)
	}
}
