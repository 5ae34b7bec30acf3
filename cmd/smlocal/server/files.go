package server

import (
	"servicemanager/shared/datadir"
	"servicemanager/shared/table/bolt"
)

// These are the files in the data directory.
const (
	TableFile      = datadir.TableFile
	MasterKeyFile  = datadir.MasterKeyFile
	SigningKeyFile = "issuer.key"
	ConsoleKeyFile = "console.key"
	SecretFile     = "client-secret"
	TokenFile      = "token"
)

func openTable(dir string) (*bolt.Table, error) {
	path, _, err := datadir.FindTable(dir)
	if err != nil {
		return nil, err
	}
	return bolt.Open(path)
}
