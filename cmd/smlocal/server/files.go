package server

import (
	"servicemanager/shared/datadir"
	"servicemanager/shared/table/bolt"
)

// These are the files that smlocal keeps in the data directory, beside those that package datadir names.
const (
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
