package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"servicemanager/cmd/smimport/importer"
	"servicemanager/shared/datadir"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/store"
	"servicemanager/shared/table/bolt"
)

// directory is the local runtime's data directory. It need not exist yet.
type directory string

func (d directory) read(ctx context.Context, use func(importing.Importer) error) (err error) {
	path, hasContent, err := datadir.FindTable(string(d))
	if err != nil {
		return fmt.Errorf("-data-dir: %w", err)
	}
	if !hasContent {
		return use(importer.EmptyTarget())
	}
	table, err := bolt.OpenToCheck(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, table.Close()) }()
	s := store.New(table)
	ring, err := s.KeyRing(ctx)
	if err != nil {
		return err
	}
	// Data without a key holds no secret, and opening its vault would write one.
	target := importing.Importer{Store: s, Vault: importer.EmptyTarget().Vault}
	if ring != nil {
		target.Vault, err = datadir.OpenVault(ctx, string(d), s)
		if err != nil {
			return err
		}
	}
	return use(target)
}

func (d directory) write(ctx context.Context, use func(importing.Importer) error) (err error) {
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return fmt.Errorf("-data-dir: %w", err)
	}
	table, err := bolt.OpenForImport(filepath.Join(string(d), datadir.TableFile))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, table.Close()) }()
	s := store.New(table)
	v, err := datadir.Claim(ctx, string(d), s)
	if err != nil {
		return err
	}
	return use(importing.Importer{Store: s, Vault: v})
}
