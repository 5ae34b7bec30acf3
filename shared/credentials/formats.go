package credentials

import (
	"encoding/json"
	"fmt"
	"strings"

	"servicemanager/shared/model"
)

// Format is one kind of file.
type Format struct {
	// Name is how a request asks for the format.
	Name, Label string
	// Readers names the programs that read every value of the file exactly.
	Readers   string
	extension string
	write     func(*File, Binding)
}

// Formats holds them all.
var Formats = []Format{
	{"json", "JSON", "Any JSON parser", ".json", writeJSON},
	{"env", ".env", "A POSIX shell, python-dotenv and Node's --env-file", ".env", linesOf(dotenvLine)},
	{"docker", "Docker env file", "docker --env-file and kubectl --from-env-file", ".list", linesOf(dockerLine)},
	{"shell", "Shell script", "A POSIX shell, with its command . or source", ".sh", linesOf(shellLine)},
	{"secret", "Kubernetes Secret", "kubectl apply", ".yaml", writeSecret},
}

// Binding is what a file is made of.
type Binding struct {
	InstanceName, Name string
	Credentials        json.RawMessage
}

func (b Binding) fullName() string { return ObjectName(b.InstanceName + "-" + b.Name) }

// File holds a binding's credentials in one format.
type File struct {
	Format
	FileName, Text string
	// LeftOut says of each value that the file lacks what its name is, and why. The file's comments say so too.
	LeftOut []string
}

// Write returns the file.
func (f Format) Write(b Binding) File {
	file := File{Format: f, FileName: b.fullName() + f.extension}
	f.write(&file, b)
	var comments strings.Builder
	for _, remark := range file.LeftOut {
		comments.WriteString("# " + remark + "\n")
	}
	file.Text = comments.String() + file.Text
	return file
}

// A reason completes a sentence about a value. It has no quote and no =, which some readers mind even in a comment.
type reason string

const (
	malformed   reason = "is not valid Unicode"
	hasNUL      reason = "has a NUL character"
	tooLong     reason = "is too long"
	hasLines    reason = "has several lines"
	unspellable reason = "has characters that the readers of this file do not read alike"
)

func (f *File) leaveOut(name string, why reason) {
	f.LeftOut = append(f.LeftOut, fmt.Sprintf("%s is left out, because it %s.", name, why))
}

func writeJSON(f *File, b Binding) {
	const longestIndented = 30_000
	f.Text = model.IndentUpTo(b.Credentials, longestIndented) + "\n"
}
