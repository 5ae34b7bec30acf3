package layout

import (
	"crypto/sha256"
	"encoding/hex"
	"net/url"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// This file defines the key of every item. The same keys are listed in docs/storage-format.md.

const (
	// Shards is how many items each total and each fence is spread over. DynamoDB refuses
	// one of two transactions that share an item, so unrelated ones should rarely do that.
	Shards = 32
	// SoleItem is the sort key of an item that has its partition to itself, and of the first part of a record.
	SoleItem = "-"
	// AfterAll sorts behind every character that Join writes.
	AfterAll = "\x7f"
)

// These partitions exist once in a table.
const (
	DuePartition     = "due"
	ExpiryPartition  = "expiry"
	RenewalPartition = "renewal"
	LimitsPartition  = "limits"
)

// planViews begins the partition of each view index of plans.
const planViews = viewFamily + "/" + string(model.Plans) + "/"

// These items exist once in a table.
var (
	KeyRingKey = table.Key{Partition: "keyring", Sort: SoleItem}
	ImportKey  = table.Key{Partition: "import", Sort: SoleItem}
	BacklogKey = table.Key{Partition: "backlog", Sort: SoleItem}
)

// MigrationKey names the progress of the migration that gives every record the indexes of a format.
func MigrationKey(format int) table.Key {
	return table.Key{Partition: "migration", Sort: strconv.Itoa(format)}
}

// Join makes a key from parts, so that different parts never give the same key.
// Each part is escaped. A long part is replaced by "#" and its hash, which cannot
// be mistaken for a short part because escaping never writes a "#".
func Join(parts ...string) string {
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

// RecordKey names the first item of a record.
func RecordKey(kind model.Kind, id string) table.Key {
	return table.Key{Partition: Join("entity", string(kind), id), Sort: SoleItem}
}

// KeyOf is RecordKey for an entity.
func KeyOf(e model.Entity) table.Key { return RecordKey(e.Kind(), e.Base().ID) }

// PartKey names the nth further item of a record that is too large for one.
func PartKey(record table.Key, n int) table.Key {
	return table.Key{Partition: record.Partition, Sort: strconv.Itoa(n)}
}

// AllIndex holds every entity of a kind.
func AllIndex(kind model.Kind) string { return Join(indexFamily, string(kind)) }

// FieldIndex holds the entities that have a value in a field.
func FieldIndex(kind model.Kind, field, value string) string {
	return Join(indexFamily, string(kind), "field", field, value)
}

// LabelIndex holds the entities that have a value in a label.
func LabelIndex(kind model.Kind, key, value string) string {
	return Join(indexFamily, string(kind), "label", key, value)
}

// WideIndex holds the entities with more label values than format 1 indexes.
func WideIndex(kind model.Kind) string { return Join(indexFamily, string(kind), "wide") }

// KeyIndex holds the entities that have too many values of a label to index each.
func KeyIndex(kind model.Kind, key string) string { return Join(indexFamily, string(kind), "key", key) }

// CrowdedIndex holds the entities that have too many labels to index each. The keys share a few such indexes.
func CrowdedIndex(kind model.Kind, shard int) string {
	return Join(indexFamily, string(kind), "crowded", strconv.Itoa(shard))
}

// DatedIndex holds the entities that have a value in a field of time.
func DatedIndex(kind model.Kind, field string) string {
	return Join(indexFamily, string(kind), "dated", field)
}

// TimeIndex holds the same entities as DatedIndex, in the order of that time.
func TimeIndex(kind model.Kind, field string) string {
	return Join(indexFamily, string(kind), "time", field)
}

// ViewIndex holds the plans that an audience has a visibility of, or their offerings or brokers.
func ViewIndex(kind model.Kind, a Audience) string {
	return Join(viewFamily, string(kind), a.class, a.name)
}

// LimitsKey names the item that a plan has if it is retired or limited to some platforms.
func LimitsKey(planID string) table.Key { return table.Key{Partition: LimitsPartition, Sort: planID} }

// CounterPartition holds the total of a kind for one tenant or one platform.
// For the zero Owner, it holds the total of the whole kind.
func CounterPartition(kind model.Kind, owner model.Owner) string {
	return Join("count", string(kind), owner.PlatformID, owner.Tenant)
}

// ShardKey names one part of a total or of a checksum.
func ShardKey(partition string, shard int) table.Key {
	return table.Key{Partition: partition, Sort: strconv.Itoa(shard)}
}

// ChecksumPartition holds the shards of another partition's checksum.
func ChecksumPartition(of string) string { return "checksum/" + of }

// FenceKey includes the parent's creation time. An ID that a caller chose can be
// used again, and the fence of a deleted parent must not apply to the new one.
func FenceKey(parent model.Entity, shard int) table.Key {
	partition := Join("fence", string(parent.Kind()), Position(parent.Base()), strconv.Itoa(shard))
	return table.Key{Partition: partition, Sort: SoleItem}
}

// TallyKey names one part of a tally.
func TallyKey(c Children, shard int) table.Key {
	return table.Key{Partition: Join("tally", string(c.Kind), c.Field, c.Value), Sort: strconv.Itoa(shard)}
}

// InUsePartition holds the tallies of a platform's instances at each broker.
func InUsePartition(platformID string) string { return Join("tally", "brokers_in_use", platformID) }

func inUseKey(platformID, brokerID string, shard int) table.Key {
	return table.Key{Partition: InUsePartition(platformID), Sort: Join(brokerID, strconv.Itoa(shard))}
}

// RevisionPartition counts, in shards, the changes to a platform's visibilities, or for "" to the public ones.
func RevisionPartition(platformID string) string { return Join("revision", platformID) }

// BrokerRevisionKey counts the changes to a broker and its catalog. It lies beside the count of the
// public visibilities, because every platform reads both.
func BrokerRevisionKey(brokerID string) table.Key {
	return table.Key{Partition: RevisionPartition(""), Sort: Join("broker", brokerID)}
}

// AliasKey leads from the DerivedID of an imported offering or plan to the ID that it has kept.
func AliasKey(brokerID, derivedID string) table.Key {
	return table.Key{Partition: AliasPartition(brokerID), Sort: derivedID}
}

// AliasPartition holds all the aliases of one broker.
func AliasPartition(brokerID string) string { return Join(aliasFamily, brokerID) }

// TombstoneKey names the mark that an imported entity has been deleted.
func TombstoneKey(e model.Entity) table.Key {
	return table.Key{Partition: Join("deleted", string(e.Kind()), Position(e.Base())), Sort: SoleItem}
}

func nameKey(kind model.Kind, scope, name string) table.Key {
	return table.Key{Partition: Join("name", string(kind), scope, name), Sort: SoleItem}
}

// LoginKey names the guard that lets only one platform or agent have a username.
func LoginKey(username string) table.Key {
	return table.Key{Partition: Join("login", username), Sort: SoleItem}
}

// ClientKey names the guard that lets only one tenant list an OAuth client.
func ClientKey(clientID string) table.Key { return nameKey(model.Tenants, "client", clientID) }

// GrantKey names the guard that allows only one visibility of a plan to a platform.
// One platform's guards share a partition, so that one read gives all that it may see.
func GrantKey(platformID string, path model.PlanPath) table.Key {
	return table.Key{Partition: Join("grant", platformID), Sort: Join(path.BrokerID, path.OfferingID, path.PlanID)}
}

// TenantGrantKey is GrantKey for the visibility of one tenant.
func TenantGrantKey(tenant string, path model.PlanPath) table.Key {
	key := GrantKey(model.SelfPlatform, path)
	key.Partition = Join("grant", model.SelfPlatform, tenant)
	return key
}

// ProbeKey names an item that only shows that writes work. With a random ID, two probes never conflict.
func ProbeKey(id string) table.Key { return table.Key{Partition: "probe", Sort: id} }

// ReceiptKey hashes its parts, because a caller's idempotency key may be a secret of theirs.
func ReceiptKey(parts []string) table.Key { return hashedKey("receipt", Join(parts...)) }

// IssuedKey hashes the request, because any of its parameters may be a secret.
func IssuedKey(request string) table.Key { return hashedKey("issued", request) }

func hashedKey(family, text string) table.Key {
	sum := sha256.Sum256([]byte(text))
	return table.Key{Partition: Join(family, hex.EncodeToString(sum[:])), Sort: SoleItem}
}

// ChunkKey gives each chunk a partition, because a full one takes most of what a partition can write in a second.
func ChunkKey(brokerID string, ref model.CatalogRef, n int) table.Key {
	if !ref.Spread {
		return table.Key{Partition: Join("catalog", brokerID, ref.Hash), Sort: strconv.Itoa(n)}
	}
	return table.Key{Partition: Join("catalog", brokerID, ref.Hash, strconv.Itoa(n)), Sort: SoleItem}
}

var idNamespace = uuid.MustParse("7c1d0a0e-5b52-4c56-9d0b-6f2f4b9f3a11")

// DerivedID returns the ID of an entity that others identify by the parts, so
// that looking it up takes a single read. An offering or a plan is identified by
// its broker and its catalog ID, and an agent's login by its platform and its broker.
// An imported offering or plan has another ID, which Aliases gives.
func DerivedID(kind model.Kind, parts ...string) string {
	return uuid.NewSHA1(idNamespace, []byte(string(kind)+"/"+Join(parts...))).String()
}

// ChunkKeys names the items of a stored catalog.
func ChunkKeys(brokerID string, ref model.CatalogRef) []table.Key {
	keys := make([]table.Key, ref.Chunks)
	for n := range keys {
		keys[n] = ChunkKey(brokerID, ref, n)
	}
	return keys
}
