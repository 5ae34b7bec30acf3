package credentials_test

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"servicemanager/shared/credentials"
)

func write(format, given string) credentials.File {
	i := slices.IndexFunc(credentials.Formats, func(f credentials.Format) bool { return f.Name == format })
	return credentials.Formats[i].Write(credentials.Binding{InstanceName: "db", Name: "app", Credentials: json.RawMessage(given)})
}

func TestEachValueHasItsSpellingOrIsLeftOut(t *testing.T) {
	const leftOut = "left out"
	for _, c := range []struct{ format, value, want string }{
		{"env", `"it's-4711"`, `"it's-4711"`}, {"env", `"it's 5$"`, `"it's 5$"`}, {"env", `"it's\\x"`, `"it's\x"`},
		{"env", `"a+b/c=="`, "a+b/c=="}, {"env", `"pg://h/db?ssl=on"`, "pg://h/db?ssl=on"}, {"env", `""`, ""}, {"env", `"a\nb"`, "'a\nb'"},
		{"env", `{"a":"it's \\ ${x}"}`, `'{"a":"it\u0027s \u005c \u0024{x}"}'`},
		// Unquoted, zsh would put the path of a command in the place of =ls.
		{"env", `"=ls"`, "'=ls'"}, {"env", `"a:=ls"`, "'a:=ls'"},
		{"env", `"it's $HOME"`, leftOut}, {"env", `"${HOME}"`, leftOut}, {"env", `"a\\"`, leftOut}, {"env", `"a\r\nb"`, leftOut},
		{"docker", `" it's \"$x\" "`, ` it's "$x" `}, {"docker", `{"a":1}`, `{"a":1}`}, {"docker", `"a\nb"`, leftOut},
		{"docker", `"` + strings.Repeat("x", 70_000) + `"`, leftOut}, {"shell", `"` + strings.Repeat("x", 140_000) + `"`, leftOut},
		{"shell", `"a\u0000"`, leftOut}, {"shell", `"\ud800"`, leftOut}, {"shell", "\"\xff\"", leftOut}, {"shell", `"\ufffd"`, "'\uFFFD'"},
	} {
		file := write(c.format, `{"key":`+c.value+`}`)
		isNamed := len(file.LeftOut) == 1 && file.Text == "# "+file.LeftOut[0]+"\n" && strings.HasPrefix(file.Text, "# DB_KEY is left out")
		isSpelled := strings.TrimPrefix(file.Text, "export ") == "DB_KEY="+c.want+"\n"
		if isNamed != (c.want == leftOut) || isSpelled == isNamed {
			t.Errorf("%s of %.50s is %.200q", c.format, c.value, file.Text)
		}
	}
}

func TestKeysBecomeValidNamesThatDiffer(t *testing.T) {
	given := `{"a b":1,"a-b":2,"a_b_2":3,"":4,".":5,"..":6,"é":7,"true":8,"` + strings.Repeat("k", 300) + `":9}`
	if got := write("docker", given).Text; !strings.HasPrefix(got, "DB_A_B=1\nDB_A_B_2=2\nDB_A_B_2_2=3\nDB_=4\nDB__=5\nDB___2=6\n") {
		t.Errorf("the variables are %s", got)
	}
	var secret struct {
		Data map[string]string `yaml:"stringData"`
	}
	if err := yaml.Unmarshal([]byte(write("secret", given).Text), &secret); err != nil || len(secret.Data) != 9 {
		t.Fatalf("%v: %v", err, secret)
	}
	for key := range secret.Data {
		if !regexp.MustCompile(`^[\w.-]{1,253}$`).MatchString(key) || key == "." || strings.HasPrefix(key, "..") {
			t.Errorf("Kubernetes refuses the key %q", key)
		}
	}
	if got := credentials.ObjectName("My\n---\nDB!"); got != "my-db" {
		t.Errorf("the name is %q", got)
	}
}

func TestCredentialsOfAnyShapeBecomeEntries(t *testing.T) {
	for given, want := range map[string][]credentials.Entry{
		``: nil, `null`: nil, `{}`: nil, `"text"`: {{Key: "credentials", Value: "text"}}, `[1, 2]`: {{Key: "credentials", Value: "[1,2]", IsJSON: true}},
		`{"b": 1.0, "a": "c"}`: {{Key: "b", Value: "1.0", IsJSON: true}, {Key: "a", Value: "c"}},
	} {
		if got := credentials.Entries(json.RawMessage(given)); !slices.Equal(got, want) {
			t.Errorf("%s gives %v", given, got)
		}
	}
}
