// Package version says which release a program is.
package version

import "runtime/debug"

// stamped is set by the linker in the builds that the Makefile makes.
var stamped string

// String returns the version. A plain go build gives the one that Go derives from the checkout,
// or "dev" if there is none.
func String() string {
	if stamped != "" {
		return stamped
	}
	build, ok := debug.ReadBuildInfo()
	if !ok || build.Main.Version == "" || build.Main.Version == "(devel)" {
		return "dev"
	}
	return build.Main.Version
}
