package store

import (
	"context"
	"fmt"
	"strconv"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// A tenant's use is the total of its instances, which every format keeps in shards. A sum over
// shards cannot be the condition of a write, so a quota changes how the total is kept:
//
//   - Every shard is closed. A create that has not seen the quota adds to a shard, and so fails.
//     Deletes still take from the shards, which therefore only fall.
//   - A create adds to one further item, the gate, if that is still as it was read. The gate also
//     holds the quota. So the true total is never more than what such a create has read.
//
// A create writes one item of the total either way, so a quota costs no write of its own.

// These are the revisions of a shard. One that has never been closed has none.
const (
	closedShard   = "closed"
	reopenedShard = "open"
)

// Use is how many instances a tenant has, and its quota, as they were read. Orphans do not count.
type Use struct {
	Instances int64
	Quota     model.Quota

	partition string
	gate      table.Item
	shards    [layout.Shards]table.Item
}

// IsFull reports whether the quota allows no further instance.
func (u *Use) IsFull() bool { return u.Quota.Instances != nil && u.Instances >= *u.Quota.Instances }

func (u *Use) gateKey() table.Key { return table.Key{Partition: u.partition, Sort: layout.SoleItem} }

// UseOf reads a tenant's use. The tenant need not have a record.
func (s *Store) UseOf(ctx context.Context, tenant string) (*Use, error) {
	items, err := s.Query(ctx, table.Range{Partition: layout.UsePartition(tenant)})
	if err != nil {
		return nil, err
	}
	return UseIn(layout.UsePartition(tenant), items)
}

// InstanceCounts returns how many instances each of the tenants has.
func (s *Store) InstanceCounts(ctx context.Context, tenants []string) (map[string]int64, error) {
	sums, err := s.SumEach(ctx, tenants, layout.UsePartition)
	counts := make(map[string]int64, len(sums))
	for i, sum := range sums {
		counts[tenants[i]] = max(sum, 0)
	}
	return counts, err
}

// UseIn reads a use from the items of its partition.
func UseIn(partition string, items []table.Item) (*Use, error) {
	use := &Use{Instances: layout.SumOf(items), partition: partition}
	for _, item := range items {
		if shard, err := strconv.Atoi(item.Sort); err == nil {
			use.shards[shard] = item
		} else {
			use.gate = item
		}
	}
	if len(use.gate.Data) == 0 {
		return use, nil
	}
	limit, err := strconv.ParseInt(string(use.gate.Data), 10, 64)
	if err != nil {
		return nil, fmt.Errorf("decode the quota in %s: %w", partition, err)
	}
	use.Quota.Instances = &limit
	return use, nil
}

// IsWhole reports whether all the shards agree with the gate about there being a quota.
func (u *Use) IsWhole() bool {
	for _, shard := range u.shards {
		if (shard.Rev == closedShard) != (u.Quota.Instances != nil) {
			return false
		}
	}
	return true
}

// gateUnchanged holds if the gate is still as it was read.
func (u *Use) gateUnchanged() table.Condition {
	return table.Condition{Absent: !u.gate.Exists(), Rev: u.gate.Rev}
}

// nextGate writes the gate, if it is still as it was read.
func (u *Use) nextGate(quota model.Quota, added int64) table.Action {
	gate := table.Item{Key: u.gateKey(), Rev: newRev(), Count: u.gate.Count + added}
	if quota.Instances != nil {
		gate.Data = strconv.AppendInt(nil, *quota.Instances, 10)
	}
	return table.Action{Item: gate, If: u.gateUnchanged()}
}

// Admit lets the transaction add an instance to a tenant whose use is not full. Without it, an
// instance can be added only to a tenant that has no quota. It returns ErrTorn if a quota is just coming or going.
func (tx *Tx) Admit(use *Use) error {
	if !use.IsWhole() {
		return ErrTorn
	}
	if use.Quota.Instances != nil {
		tx.admitted = use
	}
	return nil
}

// addToTotal returns the action that adds to a total or a checksum.
func (tx *Tx) addToTotal(partition string, shard int, n int64) table.Action {
	action := table.Action{Verb: table.Add, Item: table.Item{Key: layout.ShardKey(partition, shard), Count: n}}
	switch {
	case n < 0 || !layout.IsUsePartition(partition):
	case tx.admitted != nil && tx.admitted.partition == partition:
		return tx.admitted.nextGate(tx.admitted.Quota, n)
	default:
		action.If = table.Condition{NotRev: closedShard}
	}
	return action
}

// SetQuota puts a tenant's quota into force. The caller saves the tenant's record with the same quota.
func (tx *Tx) SetQuota(use *Use, quota model.Quota) {
	tx.extra = append(tx.extra, use.nextGate(quota, 0))
	limits := quota.Instances != nil
	if limitedBefore := use.Quota.Instances != nil; limits == limitedBefore {
		return
	}
	rev := reopenedShard
	if limits {
		rev = closedShard
	}
	for shard := range layout.Shards {
		item := table.Item{Key: layout.ShardKey(use.partition, shard), Rev: rev}
		tx.extra = append(tx.extra, table.Action{Verb: table.Add, Item: item})
	}
}

// RequireUse lets the transaction commit only if the use is exactly what was read.
func (tx *Tx) RequireUse(use *Use) { tx.requireUse(use, table.Check) }

// DeleteUse is RequireUse for a use of zero, and also ends the quota. The caller deletes the tenant's record.
func (tx *Tx) DeleteUse(use *Use) { tx.requireUse(use, table.Delete) }

func (tx *Tx) requireUse(use *Use, verb table.Verb) {
	require := func(key table.Key, condition table.Condition) {
		tx.extra = append(tx.extra, table.Action{Verb: verb, Item: table.Item{Key: key}, If: condition})
	}
	require(use.gateKey(), use.gateUnchanged())
	for shard, read := range use.shards {
		require(layout.ShardKey(use.partition, shard), table.Condition{Counts: true, Count: read.Count})
	}
}
