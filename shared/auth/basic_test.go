package auth

import (
	"fmt"
	"testing"

	"servicemanager/shared/model"
)

func TestNoPasswordIsCheckedTwice(t *testing.T) {
	checks := map[string]int{}
	b := &basic{compare: func(_, password []byte) error {
		if checks[string(password)]++; string(password) != "right" {
			return fmt.Errorf("%s is wrong", password)
		}
		return nil
	}}
	login := &model.Login{Username: "agent", Hash: []byte("hash")}
	for range 100 {
		if b.matchesBcrypt(login, "agent", "old") || !b.matchesBcrypt(login, "agent", "right") {
			t.Fatal("a password was misjudged")
		}
	}
	// That many guesses fill the memory of wrong passwords twice.
	for n := range 10_000 {
		b.matchesBcrypt(login, "agent", fmt.Sprint("guess-", n))
	}
	if !b.matchesBcrypt(login, "agent", "right") || checks["right"] != 1 || checks["old"] != 1 {
		t.Errorf("the right password was checked %d times, and the old one %d times", checks["right"], checks["old"])
	}
	if b.matchesBcrypt(&model.Login{Username: "agent", Hash: []byte("another hash")}, "agent", "old"); checks["old"] != 2 {
		t.Error("a verdict on one hash was used for another")
	}
}
