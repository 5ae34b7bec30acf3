package store

import (
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// fenceLife is how long the table keeps a fence. It only has to exceed the time
// between a request's read of a parent and its write of the child.
const fenceLife = 24 * time.Hour

// Fence fails every transaction that read the parent before this one commits,
// and that depends on it through Under. The caller must also save the parent,
// in a state that takes no new children. From then on, the parent's tallies can
// only fall. Its indexes may still lack a child that has just been added.
func (tx *Tx) Fence(parent model.Entity) {
	parent.Base().Fence = newRev()
	for shard := range layout.Shards {
		fence := table.Item{
			Key:     layout.FenceKey(parent, shard),
			Rev:     parent.Base().Fence,
			Expires: time.Now().Add(fenceLife).Unix(),
		}
		tx.extra = append(tx.extra, table.Action{Item: fence})
	}
}

// Under lets the transaction commit only if nobody has called Fence on the parent
// since the caller read it. This keeps a new child from slipping in under a
// parent that is being deleted or retired.
func (tx *Tx) Under(parent model.Entity) {
	if tx.parents == nil {
		tx.parents = map[model.Entity]string{}
	}
	tx.parents[parent] = parent.Base().Fence
	tx.Know(parent)
}

func (tx *Tx) checkFences(shard int) {
	for parent, fence := range tx.parents {
		tx.check(layout.FenceKey(parent, shard), table.Condition{Absent: true, Rev: fence})
	}
}
