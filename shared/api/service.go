package api

// Root tells someone who has only the stack's URL what it is, and where to go next.
type Root struct {
	Name    string `json:"name"`
	Version string `json:"version"`
	Links   Links  `json:"links"`
}

// Links holds the paths that need no token.
type Links struct {
	OpenAPI string `json:"openapi"`
	Health  string `json:"health"`
	Info    string `json:"info"`
}

// Info says where a caller gets a token.
type Info struct {
	IssuerURL string `json:"token_issuer_url"`
	BasicAuth bool   `json:"token_basic_auth"`
	Version   string `json:"version"`
	// PlatformAliases holds the further types that tenants count as in a plan's supportedPlatforms.
	PlatformAliases []string `json:"platform_aliases,omitempty"`
}

// Health says whether the storage works. If it does not, the ErrorBody says why.
type Health struct {
	Status  string `json:"status"`
	Details struct {
		Storage struct {
			Status string `json:"status"`
		} `json:"storage"`
		Migration *Migration `json:"migration,omitempty"`
	} `json:"details"`
	*ErrorBody
}

// Migration shows how far the stored data is on its way to this release's format. It gives
// no number of records, because anyone may read it.
type Migration struct {
	Status  string `json:"status"`
	Format  int    `json:"format"`
	Percent int    `json:"percent"`
}

// DataKey is the answer to a rotation of the data key.
type DataKey struct {
	Version int `json:"version"`
}
