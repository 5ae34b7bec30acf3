// Package datadir opens the files in the local runtime's data directory.
package datadir

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"servicemanager/shared/store"
	"servicemanager/shared/vault"
)

// These files hold the data. Neither is of use without the other.
const (
	TableFile     = "data.db"
	MasterKeyFile = "master.key"
)

// FindTable returns the path of the table's file, and reports whether that has any content.
//
// It refuses a missing or an empty file in a directory that has been used. The master key is written after
// the table, so without a key, that is only what a first start left when it was cut off.
func FindTable(dir string) (path string, hasContent bool, err error) {
	path = filepath.Join(dir, TableFile)
	info, err := os.Stat(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return path, false, err
	}
	hasContent = err == nil && info.Size() > 0
	if _, keyErr := os.Stat(filepath.Join(dir, MasterKeyFile)); keyErr == nil && !hasContent {
		return path, false, fmt.Errorf("%s is missing or empty although its directory has been used: "+
			"restore it from a backup, or delete the whole directory to start afresh", path)
	}
	return path, hasContent, nil
}

// Claim is OpenVault for a process that has opened the table for writing. It first keeps
// older releases away, because they would write to the file without keeping its checksums.
func Claim(ctx context.Context, dir string, s *store.Store) (*vault.Vault, error) {
	if err := s.ShutOutOlderReleases(ctx); err != nil {
		return nil, err
	}
	return OpenVault(ctx, dir, s)
}

// OpenVault returns the vault of the data in a store. It makes a master key only for data that has no keys yet,
// because a new one could not open existing keys.
func OpenVault(ctx context.Context, dir string, s *store.Store) (*vault.Vault, error) {
	ring, err := s.KeyRing(ctx)
	if err != nil {
		return nil, err
	}
	master, err := LoadKey(filepath.Join(dir, MasterKeyFile), ring == nil)
	if err != nil {
		return nil, fmt.Errorf("the data's master key: %w: restore it from a backup, "+
			"or delete the whole directory to start afresh", err)
	}
	v := vault.New(vault.LocalKey(master), s)
	// Sealing uses the master key, so a wrong one fails now and not at some later request.
	_, err = v.Seal(ctx, vault.Place{}, []byte("so that a wrong master key shows now"))
	return v, err
}

// LoadKey returns the 32 bytes that a file holds in hex. If there is no file and create is set, it makes one.
func LoadKey(path string, create bool) ([]byte, error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) && create {
		key := make([]byte, 32)
		// The Read of crypto/rand never fails.
		_, _ = rand.Read(key)
		return key, WriteSecret(path, hex.EncodeToString(key))
	}
	if err != nil {
		return nil, err
	}
	key, err := hex.DecodeString(strings.TrimSpace(string(text)))
	if err != nil || len(key) != 32 {
		return nil, fmt.Errorf("%s does not hold 64 hexadecimal digits", path)
	}
	return key, nil
}

// WriteSecret writes a file that only its owner can read. Even after a crash, the file is never half written.
func WriteSecret(path, text string) error {
	file, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return err
	}
	_, writeErr := file.WriteString(text + "\n")
	if err := errors.Join(writeErr, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	// Not every system can sync a directory, so a failure is ignored.
	_ = dir.Sync()
	return dir.Close()
}
