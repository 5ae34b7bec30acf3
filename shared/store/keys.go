package store

import (
	"crypto/sha256"
	"encoding/hex"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// This file defines the key of every item. The same keys are listed in docs/storage.md.

const (
	// shards is how many items each total and each fence is spread over. DynamoDB refuses
	// one of two transactions that share an item, so unrelated ones should rarely do that.
	shards = 32
	// soleItem is the sort key of an item that has its partition to itself, and of the first part of a record.
	soleItem = "-"
	// afterAll sorts behind every character that join writes.
	afterAll = "\x7f"

	duePartition     = "due"
	expiryPartition  = "expiry"
	renewalPartition = "renewal"
	limitsPartition  = "limits"
	// planViews begins the partition of each view index of plans.
	planViews = "view/" + string(model.Plans) + "/"
)

var (
	keyRingKey   = table.Key{Partition: "keyring", Sort: soleItem}
	migrationKey = table.Key{Partition: "migration", Sort: strconv.Itoa(indexedFormat)}
	importKey    = table.Key{Partition: "import", Sort: soleItem}
	backlogKey   = table.Key{Partition: "backlog", Sort: soleItem}
)

// join makes a key from parts, so that different parts never give the same key.
// Each part is escaped. A long part is replaced by "#" and its hash, which cannot
// be mistaken for a short part because escaping never writes a "#".
func join(parts ...string) string {
	const usualLength = 96
	var b strings.Builder
	b.Grow(usualLength)
	for i, part := range parts {
		if i > 0 {
			b.WriteByte('/')
		}
		if escaped := url.QueryEscape(part); len(escaped) <= 200 {
			b.WriteString(escaped)
		} else {
			sum := sha256.Sum256([]byte(part))
			b.WriteString("#" + hex.EncodeToString(sum[:]))
		}
	}
	return b.String()
}

func recordKey(kind model.Kind, id string) table.Key {
	return table.Key{Partition: join("entity", string(kind), id), Sort: soleItem}
}

func keyOf(e model.Entity) table.Key { return recordKey(e.Kind(), e.Base().ID) }

// partKey names the nth further item of a record that is too large for one.
func partKey(record table.Key, n int) table.Key {
	return table.Key{Partition: record.Partition, Sort: strconv.Itoa(n)}
}

// timeWidth is how many digits a time has in a sort key.
const timeWidth = 17

func sortableTime(t time.Time) string { return sortableMicros(t.UnixMicro()) }

func sortableMicros(micros int64) string {
	// The added 1 stands before the digits, which keeps their leading zeros.
	const leadingOne = 1e17
	return strconv.FormatInt(leadingOne+min(max(micros, 0), leadingOne-1), 10)[1:]
}

// position is an entity's sort key in every index. It orders by creation time, and then by ID.
func position(meta *model.Meta) string { return sortableTime(meta.CreatedAt) + meta.ID }

func idAt(position string) string { return position[timeWidth:] }

func allIndex(kind model.Kind) string { return join("index", string(kind)) }

func fieldIndex(kind model.Kind, field, value string) string {
	return join("index", string(kind), "field", field, value)
}

func labelIndex(kind model.Kind, key, value string) string {
	return join("index", string(kind), "label", key, value)
}

// wideIndex holds the entities with more label values than format 1 indexes.
func wideIndex(kind model.Kind) string { return join("index", string(kind), "wide") }

// keyIndex holds the entities that have too many values of a label to index each.
func keyIndex(kind model.Kind, key string) string { return join("index", string(kind), "key", key) }

// crowdedIndex holds the entities that have too many labels to index each. The keys share a few such indexes.
func crowdedIndex(kind model.Kind, shard int) string {
	return join("index", string(kind), "crowded", strconv.Itoa(shard))
}

// datedIndex holds the entities that have a value in a field of time, and timeIndex holds them in its order.
func datedIndex(kind model.Kind, field string) string {
	return join("index", string(kind), "dated", field)
}

func timeIndex(kind model.Kind, field string) string {
	return join("index", string(kind), "time", field)
}

// viewIndex holds the plans that an audience has a visibility of, or their offerings or brokers.
func viewIndex(kind model.Kind, a audience) string {
	return join("view", string(kind), a.class, a.name)
}

func limitsKey(planID string) table.Key { return table.Key{Partition: limitsPartition, Sort: planID} }

// counterPartition holds the total of a kind for one tenant or one platform.
// For the zero Owner, it holds the total of the whole kind.
func counterPartition(kind model.Kind, owner model.Owner) string {
	return join("count", string(kind), owner.PlatformID, owner.Tenant)
}

// shardKey names one part of a total or of a checksum.
func shardKey(partition string, shard int) table.Key {
	return table.Key{Partition: partition, Sort: strconv.Itoa(shard)}
}

// checksumPartition holds the shards of another partition's checksum.
func checksumPartition(of string) string { return "checksum/" + of }

// fenceKey includes the parent's creation time. An ID that a caller chose can be
// used again, and the fence of a deleted parent must not apply to the new one.
func fenceKey(parent model.Entity, shard int) table.Key {
	partition := join("fence", string(parent.Kind()), position(parent.Base()), strconv.Itoa(shard))
	return table.Key{Partition: partition, Sort: soleItem}
}

func tallyKey(c Children, shard int) table.Key {
	return table.Key{Partition: join("tally", string(c.Kind), c.Field, c.Value), Sort: strconv.Itoa(shard)}
}

// inUsePartition holds the tallies of a platform's instances at each broker.
func inUsePartition(platformID string) string { return join("tally", "brokers_in_use", platformID) }

func inUseKey(platformID, brokerID string, shard int) table.Key {
	return table.Key{Partition: inUsePartition(platformID), Sort: join(brokerID, strconv.Itoa(shard))}
}

// revisionPartition counts, in shards, the changes to a platform's visibilities, or for "" to the public ones.
func revisionPartition(platformID string) string { return join("revision", platformID) }

// brokerRevisionKey counts the changes to a broker and its catalog. It lies beside the count of the
// public visibilities, because every platform reads both.
func brokerRevisionKey(brokerID string) table.Key {
	return table.Key{Partition: revisionPartition(""), Sort: join("broker", brokerID)}
}

// aliasKey leads from the DerivedID of an imported offering or plan to the ID that it has kept.
func aliasKey(brokerID, derivedID string) table.Key {
	return table.Key{Partition: aliasPartition(brokerID), Sort: derivedID}
}

func aliasPartition(brokerID string) string { return join("alias", brokerID) }

// tombstoneKey names the mark that an imported entity has been deleted.
func tombstoneKey(e model.Entity) table.Key {
	return table.Key{Partition: join("deleted", string(e.Kind()), position(e.Base())), Sort: soleItem}
}

// shardAt picks one of n shards. The microseconds of a time are as good as random for that.
func shardAt(t time.Time, n int) int { return int(uint64(t.UnixMicro()) % uint64(n)) }

func nameKey(kind model.Kind, scope, name string) table.Key {
	return table.Key{Partition: join("name", string(kind), scope, name), Sort: soleItem}
}

func loginKey(username string) table.Key {
	return table.Key{Partition: join("login", username), Sort: soleItem}
}

// clientKey names the guard that lets only one tenant list an OAuth client.
func clientKey(clientID string) table.Key { return nameKey(model.Tenants, "client", clientID) }

// grantKey names the guard that allows only one visibility of a plan to a platform.
// One platform's guards share a partition, so that one read gives all that it may see.
func grantKey(platformID string, path model.PlanPath) table.Key {
	return table.Key{Partition: join("grant", platformID), Sort: join(path.BrokerID, path.OfferingID, path.PlanID)}
}

// tenantGrantKey is grantKey for the visibility of one tenant.
func tenantGrantKey(tenant string, path model.PlanPath) table.Key {
	key := grantKey(model.SelfPlatform, path)
	key.Partition = join("grant", model.SelfPlatform, tenant)
	return key
}

// probeKey is new each time, so that two probes never conflict.
func probeKey() table.Key { return table.Key{Partition: "probe", Sort: newRev()} }

// receiptKey hashes its parts, because a caller's idempotency key may be a secret of theirs.
func receiptKey(parts []string) table.Key { return hashedKey("receipt", join(parts...)) }

// issuedKey hashes the request, because any of its parameters may be a secret.
func issuedKey(request string) table.Key { return hashedKey("issued", request) }

func hashedKey(family, text string) table.Key {
	sum := sha256.Sum256([]byte(text))
	return table.Key{Partition: join(family, hex.EncodeToString(sum[:])), Sort: soleItem}
}

// chunkKey gives each chunk a partition, because a full one takes most of what a partition can write in a second.
func chunkKey(brokerID string, ref model.CatalogRef, n int) table.Key {
	if !ref.Spread {
		return table.Key{Partition: join("catalog", brokerID, ref.Hash), Sort: strconv.Itoa(n)}
	}
	return table.Key{Partition: join("catalog", brokerID, ref.Hash, strconv.Itoa(n)), Sort: soleItem}
}

var idNamespace = uuid.MustParse("7c1d0a0e-5b52-4c56-9d0b-6f2f4b9f3a11")

// DerivedID returns the ID of an entity that others identify by the parts, so
// that looking it up takes a single read. An offering or a plan is identified by
// its broker and its catalog ID, and an agent's login by its platform and its broker.
// An imported offering or plan has another ID, which Aliases gives.
func DerivedID(kind model.Kind, parts ...string) string {
	return uuid.NewSHA1(idNamespace, []byte(string(kind)+"/"+join(parts...))).String()
}
