package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"golang.org/x/oauth2/clientcredentials"
)

// localServer is an smlocal that this run started, with the default settings. Its log is discarded.
type localServer struct {
	url, token, dir string
	command         *exec.Cmd
}

func startLocal(binary string) (s *localServer, err error) {
	s = &localServer{}
	s.dir, err = os.MkdirTemp("", "service-manager-bench-")
	if err != nil {
		return nil, err
	}
	s.command = exec.Command(binary, "-addr", "127.0.0.1:0", "-data-dir", s.dir)
	stdout, err := s.command.StdoutPipe()
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.dir))
	}
	if err := s.command.Start(); err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.dir))
	}
	greeting, err := bufio.NewReader(stdout).ReadString('\n')
	token, tokenErr := os.ReadFile(filepath.Join(s.dir, "token"))
	if err := errors.Join(err, tokenErr); err != nil {
		s.stop()
		return nil, fmt.Errorf("%s did not start: %w", binary, err)
	}
	s.url = regexp.MustCompile(`http://[\d.:]+`).FindString(greeting)
	s.token = strings.TrimSpace(string(token))
	return s, nil
}

// signIn returns a tenant's Authorization header.
func (s *localServer) signIn(tenant string) (string, error) {
	secret, err := os.ReadFile(filepath.Join(s.dir, "client-secret"))
	if err != nil {
		return "", err
	}
	config := clientcredentials.Config{
		ClientID:       "smlocal",
		ClientSecret:   strings.TrimSpace(string(secret)),
		TokenURL:       s.url + "/issuer/token",
		Scopes:         []string{"sm/tenant"},
		EndpointParams: url.Values{"tenant": {tenant}},
	}
	token, err := config.Token(context.Background())
	if err != nil {
		return "", err
	}
	return "Bearer " + token.AccessToken, nil
}

func (s *localServer) stop() {
	_ = s.command.Process.Kill()
	// The error would only say that our signal ended it.
	_ = s.command.Wait()
	_ = os.RemoveAll(s.dir)
}

// memory returns the server's anonymous memory. That leaves out the mapped data file, which the kernel
// may drop at any time.
func (s *localServer) memory() string {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.command.Process.Pid))
	if match := regexp.MustCompile(`RssAnon:\s*(.*)`).FindSubmatch(status); match != nil {
		return string(match[1])
	}
	return "not known on this system"
}
