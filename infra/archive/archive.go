// Package archive packs named files. An archive holds nothing of the machine or the time that it
// was made at, so the same files always give the same bytes.
package archive

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"os"
	"time"
)

// File is one entry of an archive.
type File struct {
	// Name is its path in the archive, with slashes. Source is the file to read.
	Name, Source string
	Executable   bool
}

func (f File) mode() fs.FileMode {
	if f.Executable {
		return 0o755
	}
	return 0o644
}

var modified = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

// Zip writes a zip file.
func Zip(path string, files []File) error {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, file := range files {
		content, err := os.ReadFile(file.Source)
		if err != nil {
			return err
		}
		header := &zip.FileHeader{Name: file.Name, Method: zip.Deflate, Modified: modified}
		header.SetMode(file.mode())
		entry, err := w.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := entry.Write(content); err != nil {
			return err
		}
	}
	if err := w.Close(); err != nil {
		return err
	}
	return os.WriteFile(path, packed.Bytes(), 0o644)
}

// TarGz writes a tar file, compressed with gzip.
func TarGz(path string, files []File) error {
	var packed bytes.Buffer
	compressor := gzip.NewWriter(&packed)
	w := tar.NewWriter(compressor)
	for _, file := range files {
		content, err := os.ReadFile(file.Source)
		if err != nil {
			return err
		}
		header := &tar.Header{Name: file.Name, Mode: int64(file.mode()), Size: int64(len(content)), ModTime: modified}
		if err := w.WriteHeader(header); err != nil {
			return err
		}
		if _, err := w.Write(content); err != nil {
			return err
		}
	}
	if err := errors.Join(w.Close(), compressor.Close()); err != nil {
		return err
	}
	return os.WriteFile(path, packed.Bytes(), 0o644)
}
