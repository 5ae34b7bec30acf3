package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
)

// checkConsole begins a sign-in. The console can lead to the issuer's page only if it has
// started, has its key, and has read the issuer's configuration.
func (s *smoke) checkConsole(url string) {
	isSetUp, err := beginSignIn(strings.TrimRight(url, "/") + "/sign-in?moved=true")
	if err == nil && !isSetUp {
		fmt.Println("skipped  the console, which has no client at your issuer: set ConsoleClientId")
		return
	}
	s.check("the console leads to the issuer", err, "Check the URL against the output ConsoleUrl. "+seeTheLog)
}

func beginSignIn(url string) (isSetUp bool, err error) {
	client := http.Client{
		Timeout:       35 * time.Second,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Get(url)
	if err != nil {
		return false, err
	}
	defer response.Body.Close()
	page, err := io.ReadAll(io.LimitReader(response.Body, 1<<20))
	switch {
	case strings.Contains(response.Header.Get("Location"), "code_challenge="):
		return true, nil
	case bytes.Contains(page, []byte("ConsoleClientId")):
		return false, err
	}
	return false, fmt.Errorf("GET %s answered %s; expected a redirect to the issuer", url, response.Status)
}
