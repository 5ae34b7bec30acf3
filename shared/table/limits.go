package table

import (
	"fmt"
	"unicode/utf8"
)

// These are DynamoDB's limits, which every implementation enforces.
const (
	MaxItemBytes        = 400 << 10
	MaxActions          = 100
	MaxLooseActions     = 25
	MaxTransactionBytes = 4 << 20
	MaxPartitionBytes   = 2048
	MaxSortBytes        = 1024
)

// attributeOverhead is an upper bound of the bytes that an item's attribute names and numbers take.
const attributeOverhead = 64

// Size is an upper bound of what DynamoDB counts for the item.
func (i Item) Size() int {
	return len(i.Partition) + len(i.Sort) + len(i.Rev) + len(i.Data) + attributeOverhead
}

// ValidateKeys refuses keys that DynamoDB would refuse.
func ValidateKeys(keys ...Key) error {
	for _, k := range keys {
		switch {
		case k.Partition == "" || len(k.Partition) > MaxPartitionBytes:
			return fmt.Errorf("%w: partition key of %d bytes", ErrLimit, len(k.Partition))
		case k.Sort == "" || len(k.Sort) > MaxSortBytes:
			return fmt.Errorf("%w: sort key of %d bytes", ErrLimit, len(k.Sort))
		case !utf8.ValidString(k.Partition) || !utf8.ValidString(k.Sort):
			return fmt.Errorf("%w: key is not UTF-8", ErrLimit)
		}
	}
	return nil
}

// Validate refuses a range that DynamoDB would refuse.
func (r Range) Validate() error {
	if r.To != "" && r.From > r.To {
		return fmt.Errorf("%w: range ends before it starts", ErrLimit)
	}
	for _, bound := range []string{r.From, r.To} {
		if bound == "" {
			// An open bound is valid. Any sort key can take its place, so that the partition is still checked.
			bound = "-"
		}
		if err := ValidateKeys(Key{r.Partition, bound}); err != nil {
			return err
		}
	}
	return nil
}

// ValidateWrite refuses a transaction that DynamoDB would refuse.
func ValidateWrite(actions []Action) error {
	if len(actions) == 0 || len(actions) > MaxActions || (AreLoose(actions) && len(actions) > MaxLooseActions) {
		return fmt.Errorf("%w: transaction of %d actions", ErrLimit, len(actions))
	}
	seen := make(map[Key]bool, len(actions))
	total := 0
	for _, a := range actions {
		if err := ValidateKeys(a.Item.Key); err != nil {
			return err
		}
		switch {
		case seen[a.Item.Key]:
			return fmt.Errorf("%w: two actions on item %v", ErrLimit, a.Item.Key)
		case a.Item.Size() > MaxItemBytes:
			return fmt.Errorf("%w: item of %d bytes", ErrLimit, a.Item.Size())
		case a.Verb == Check && a.If == Condition{}:
			return fmt.Errorf("%w: check without a condition", ErrLimit)
		}
		seen[a.Item.Key] = true
		total += a.Item.Size()
	}
	if total > MaxTransactionBytes {
		return fmt.Errorf("%w: transaction of %d bytes", ErrLimit, total)
	}
	return nil
}
