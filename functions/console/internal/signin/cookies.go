package signin

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
)

// A browser keeps 4,096 bytes of a cookie. API Gateway refuses a request whose line and headers have over
// 10,240 before the console could clear anything, so two cookies are all that can be sent beside the rest.
const (
	cookieBytes = 3800
	maxParts    = 2
)

// jar keeps values in sealed cookies.
type jar struct {
	aead cipher.AEAD
	// prefix begins each name.
	prefix, path string
	secure       bool
}

func newJar(key string, home *url.URL) (jar, error) {
	derived := sha256.Sum256([]byte(key))
	block, err := aes.NewCipher(derived[:])
	if err != nil {
		return jar{}, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	if home.Scheme == "https" {
		// A browser lets no other host, not even a sibling, set a cookie with this prefix.
		return jar{aead: aead, prefix: "__Host-sm-", path: "/", secure: true}, err
	}
	// All ports of a host share their cookies, so the port keeps two local runtimes apart.
	return jar{aead: aead, prefix: "sm" + home.Port() + "-", path: home.Path}, err
}

func (j jar) cookie(name string, part int) *http.Cookie {
	return &http.Cookie{
		Name:     j.prefix + name + "-" + strconv.Itoa(part),
		Path:     j.path,
		Secure:   j.secure,
		HttpOnly: true,
		// Strict would withhold the cookies on the way back from the issuer.
		SameSite: http.SameSiteLaxMode,
	}
}

// sealable is all that the console keeps in a browser.
type sealable interface {
	Session | browser | attempt | string
}

// seal returns a text that only open, with the same purpose, can read.
func seal[T sealable](j jar, purpose string, value T) string {
	// Texts and times always encode.
	plain, _ := json.Marshal(value)
	return base64.RawURLEncoding.EncodeToString(j.aead.Seal(nil, nil, plain, []byte(purpose)))
}

func open[T sealable](j jar, purpose, text string) (value T, ok bool) {
	sealed, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil {
		return value, false
	}
	plain, err := j.aead.Open(nil, nil, sealed, []byte(purpose))
	ok = err == nil && json.Unmarshal(plain, &value) == nil
	return value, ok
}

// put seals a value for its name alone. The browser keeps it for the seconds, or with zero until it is closed.
func put[T sealable](j jar, w http.ResponseWriter, name string, value T, seconds int) error {
	text := seal(j, name, value)
	if len(text) > maxParts*cookieBytes {
		return fmt.Errorf("it takes %d bytes, and cookies hold %d", len(text), maxParts*cookieBytes)
	}
	for part := range maxParts {
		cookie := j.cookie(name, part)
		cookie.Value = text[:min(len(text), cookieBytes)]
		cookie.MaxAge = seconds
		if text == "" {
			cookie.MaxAge = -1
		}
		http.SetCookie(w, cookie)
		text = text[len(cookie.Value):]
	}
	return nil
}

// get reports false unless the request has a value that was sealed under this name.
func get[T sealable](j jar, r *http.Request, name string) (value T, ok bool) {
	text := ""
	for part := range maxParts {
		if cookie, err := r.Cookie(j.cookie(name, part).Name); err == nil {
			text += cookie.Value
		}
	}
	return open[T](j, name, text)
}

// isSplit reports whether the request has a value that takes more than one cookie.
func (j jar) isSplit(r *http.Request, name string) bool {
	return len(r.CookiesNamed(j.cookie(name, 1).Name)) > 0
}

func (j jar) drop(w http.ResponseWriter, name string) {
	for part := range maxParts {
		cookie := j.cookie(name, part)
		cookie.MaxAge = -1
		http.SetCookie(w, cookie)
	}
}
