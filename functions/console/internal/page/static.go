package page

import (
	"crypto/sha256"
	"encoding/hex"
	"io/fs"
	"mime"
	"net/http"
	"path"
	"sync"
)

const staticRoute = "GET " + Root + "static/{version}/{file}"

// staticVersion is in the path of each static file, so that a browser can keep the file for good.
var staticVersion = sync.OnceValue(func() string {
	sum := sha256.New()
	for _, file := range must(fs.Glob(files, "static/*")) {
		sum.Write(must(files.ReadFile(file)))
	}
	return hex.EncodeToString(sum.Sum(nil)[:6])
})

func serveStatic(w http.ResponseWriter, r *http.Request) {
	content, err := files.ReadFile("static/" + r.PathValue("file"))
	if err != nil {
		http.NotFound(w, r)
		return
	}
	if r.PathValue("version") == staticVersion() {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	w.Header().Set("Content-Type", mime.TypeByExtension(path.Ext(r.PathValue("file"))))
	// The write fails only if the client has gone.
	_, _ = w.Write(content)
}
