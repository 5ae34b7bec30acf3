// Package answers compares what two releases answer about the same data.
package answers

import "github.com/tidwall/gjson"

// Holds reports whether got has all of want. A later release may add fields.
func Holds(got, want gjson.Result) (ok bool) {
	if want.Type != gjson.JSON {
		return got.Raw == want.Raw
	}
	if want.IsArray() {
		ok = got.IsArray() && len(got.Array()) == len(want.Array())
	} else {
		ok = got.IsObject()
	}
	want.ForEach(func(key, value gjson.Result) bool {
		ok = ok && Holds(got.Get(gjson.Escape(key.String())), value)
		return ok
	})
	return ok
}
