package table

import "cmp"

// Resolve evaluates a transaction for implementations that hold a lock while
// they write. It returns the unconditional puts and deletes that remain.
func Resolve(actions []Action, current func(Key) Item) ([]Action, error) {
	var failed []int
	writes := make([]Action, 0, len(actions))
	for i, a := range actions {
		if a.If != (Condition{}) && !a.If.Holds(current(a.Item.Key)) {
			failed = append(failed, i)
		}
		switch a.Verb {
		case Add:
			sum := current(a.Item.Key)
			sum.Key = a.Item.Key
			sum.Format = a.Item.Format
			sum.Rev = cmp.Or(a.Item.Rev, sum.Rev)
			sum.Count += a.Item.Count
			writes = append(writes, Action{Verb: Put, Item: sum})
		case Put, Delete:
			writes = append(writes, Action{Verb: a.Verb, Item: a.Item})
		case Check:
			// A check writes nothing.
		}
	}
	if failed != nil {
		return nil, &ConditionError{Failed: failed}
	}
	return writes, nil
}
