//go:build slow

package e2e_test

import (
	"bytes"
	"io"
	"net"
	"strings"
	"testing"
	"time"
)

func TestAClientThatDoesNotReadIsDropped(t *testing.T) {
	s := private(t, "is about smlocal's connections", noChange)
	admin := s.admin(t)
	for range 16 {
		admin.post(platforms, `{"name":%q,"type":"t","labels":{"k":[%s]}}`, unique("p"), repeated(900, `"%[1]d`+strings.Repeat("x", 240)+`"`)).is(201)
	}
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
	noError(t, err)
	defer func() { noError(t, conn.Close()) }()
	// Together the answers are more than a connection's buffers hold.
	const requests = 12
	request := "GET " + platforms + " HTTP/1.1\r\nHost: sm\r\nAuthorization: " + admin.header.Get("Authorization") + "\r\n"
	_, err = io.WriteString(conn, strings.Repeat(request+"\r\n", requests-1)+request+"Connection: close\r\n\r\n")
	noError(t, err)
	time.Sleep(45 * time.Second)
	answers, _ := io.ReadAll(conn) // it ends in an error if the server has reset it
	if got := bytes.Count(answers, []byte("HTTP/1.1 200")); got == requests {
		t.Errorf("all %d answers were kept for a client that did not read", got)
	}
}
