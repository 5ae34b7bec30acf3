package bolt

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"servicemanager/shared/table"
)

// keySeparator never occurs in UTF-8, so no key can run into another partition.
const keySeparator = 0xff

func encodeKey(key table.Key) []byte {
	b := make([]byte, 0, len(key.Partition)+1+len(key.Sort))
	b = append(b, key.Partition...)
	b = append(b, keySeparator)
	return append(b, key.Sort...)
}

func decodeKey(b []byte) table.Key {
	partition, sort, _ := bytes.Cut(b, []byte{keySeparator})
	return table.Key{Partition: string(partition), Sort: string(sort)}
}

// encodeItem writes four varints (format, count, expiry, length of the
// revision), then the revision and the data.
func encodeItem(item table.Item) []byte {
	b := make([]byte, 0, 16+len(item.Rev)+len(item.Data))
	for _, n := range [...]int64{int64(item.Format), item.Count, item.Expires, int64(len(item.Rev))} {
		b = binary.AppendVarint(b, n)
	}
	b = append(b, item.Rev...)
	return append(b, item.Data...)
}

// decodeItem copies the data out of b, because b is valid only until its transaction ends.
func decodeItem(key table.Key, b []byte) (table.Item, error) {
	var head [4]int64
	for i := range head {
		value, n := binary.Varint(b)
		if n <= 0 {
			return table.Item{}, fmt.Errorf("item %v is damaged", key)
		}
		head[i] = value
		b = b[n:]
	}
	revLength := head[3]
	if revLength < 0 || revLength > int64(len(b)) {
		return table.Item{}, fmt.Errorf("item %v is damaged", key)
	}
	return table.Item{
		Key:     key,
		Format:  int(head[0]),
		Count:   head[1],
		Expires: head[2],
		Rev:     string(b[:revLength]),
		Data:    append([]byte(nil), b[revLength:]...),
	}, nil
}
