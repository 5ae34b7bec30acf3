package server

import (
	"net/http"
	"os"
	"time"

	"servicemanager/shared/access"
	"servicemanager/shared/datadir"
)

// serveBackup gives an admin the table's file as it is at one moment. The secrets in it stay sealed.
func (s *Server) serveBackup(dir string) {
	s.mux.HandleFunc("GET /backup/"+datadir.TableFile, func(w http.ResponseWriter, r *http.Request) {
		identity, err := s.auth.Identify(r.Context(), r)
		if err != nil {
			http.Error(w, err.Error(), http.StatusUnauthorized)
			return
		}
		if err := identity.Caller.May(access.Administer, ""); err != nil {
			http.Error(w, err.Error(), http.StatusForbidden)
			return
		}
		if err := s.sendTable(w, r, dir); err != nil {
			s.Engine.Log.ErrorContext(r.Context(), "backup failed", "error", err)
			http.Error(w, "The backup failed. The log has the cause.", http.StatusInternalServerError)
		}
	})
}

// sendTable copies to a file first, so that a slow client holds up no write.
func (s *Server) sendTable(w http.ResponseWriter, r *http.Request, dir string) error {
	if err := http.NewResponseController(w).SetWriteDeadline(time.Now().Add(time.Hour)); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, ".backup-*")
	if err != nil {
		return err
	}
	defer os.RemoveAll(file.Name())
	defer file.Close()
	if err := s.Table.CopyTo(file); err != nil {
		return err
	}
	// Parts of two copies would not fit together.
	r.Header.Del("Range")
	w.Header().Set("Content-Type", "application/octet-stream")
	http.ServeContent(w, r, datadir.TableFile, time.Time{}, file)
	return nil
}
