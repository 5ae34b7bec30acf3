package osb_test

import (
	"testing"

	"servicemanager/shared/osb"
)

// No request can store such a catalog any more, so this is not tested through HTTP.
func TestACatalogOfFormat1WithNullServicesStillOpens(t *testing.T) {
	text := []byte(`{"services":null,"x":1}`)
	if _, err := osb.ParseCatalog(text); err == nil {
		t.Error("a broker's catalog with null services was accepted")
	}
	catalog, err := osb.ParseStoredCatalog(text)
	if err != nil {
		t.Fatal(err)
	}
	if served := string(catalog.Render(nil, false)); served != `{"x":1,"services":[]}` {
		t.Errorf("it is served as %s", served)
	}
}
