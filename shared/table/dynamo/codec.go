package dynamo

import (
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"servicemanager/shared/table"
)

// attributes is an item as DynamoDB holds it. The names are pk and sk (the key),
// f (format), r (revision), d (data), n (count) and x (expiry, the table's TTL attribute).
type attributes = map[string]types.AttributeValue

func text(s string) types.AttributeValue { return &types.AttributeValueMemberS{Value: s} }

func number(n int64) types.AttributeValue {
	return &types.AttributeValueMemberN{Value: strconv.FormatInt(n, 10)}
}

func encodeKey(key table.Key) attributes {
	return attributes{"pk": text(key.Partition), "sk": text(key.Sort)}
}

func encodeItem(item table.Item) attributes {
	a := encodeKey(item.Key)
	a["f"] = number(int64(item.Format))
	if item.Rev != "" {
		a["r"] = text(item.Rev)
	}
	if len(item.Data) > 0 {
		a["d"] = &types.AttributeValueMemberB{Value: item.Data}
	}
	if item.Count != 0 {
		a["n"] = number(item.Count)
	}
	if item.Expires != 0 {
		a["x"] = number(item.Expires)
	}
	return a
}

// decodeLive leaves out expired items, which DynamoDB may keep for days.
func decodeLive(stored []attributes) []table.Item {
	items := make([]table.Item, 0, len(stored))
	now := time.Now()
	for _, a := range stored {
		item := table.Item{
			Key:     table.Key{Partition: textOf(a["pk"]), Sort: textOf(a["sk"])},
			Format:  int(numberOf(a["f"])),
			Rev:     textOf(a["r"]),
			Count:   numberOf(a["n"]),
			Expires: numberOf(a["x"]),
		}
		if data, ok := a["d"].(*types.AttributeValueMemberB); ok {
			item.Data = data.Value
		}
		if !item.Expired(now) {
			items = append(items, item)
		}
	}
	return items
}

func textOf(v types.AttributeValue) string {
	if s, ok := v.(*types.AttributeValueMemberS); ok {
		return s.Value
	}
	return ""
}

func numberOf(v types.AttributeValue) int64 {
	if s, ok := v.(*types.AttributeValueMemberN); ok {
		// Every stored number comes from the function number, so it always parses.
		n, _ := strconv.ParseInt(s.Value, 10, 64)
		return n
	}
	return 0
}

func encodeRange(r table.Range) (*string, attributes) {
	expression := "pk = :pk"
	values := attributes{":pk": text(r.Partition)}
	switch {
	case r.From != "" && r.To != "":
		expression += " AND sk BETWEEN :lo AND :hi"
		values[":lo"] = text(r.From)
		values[":hi"] = text(r.To)
	case r.From != "":
		expression += " AND sk >= :lo"
		values[":lo"] = text(r.From)
	case r.To != "":
		expression += " AND sk <= :hi"
		values[":hi"] = text(r.To)
	}
	return &expression, values
}

// encodeCondition treats an expired item as absent, because DynamoDB may not have removed it yet.
func encodeCondition(c table.Condition, now time.Time) (*string, attributes) {
	if c == (table.Condition{}) {
		return nil, nil
	}
	var alternatives []string
	values := attributes{":now": number(now.Unix())}
	if c.Absent {
		alternatives = append(alternatives, "attribute_not_exists(pk)", "x <= :now")
	}
	if c.Rev != "" {
		alternatives = append(alternatives, "r = :rev AND (attribute_not_exists(x) OR x > :now)")
		values[":rev"] = text(c.Rev)
	}
	if c.Counts {
		alternatives = append(alternatives, "n = :count AND (attribute_not_exists(x) OR x > :now)")
		values[":count"] = number(c.Count)
	}
	if c.Counts && c.Count == 0 {
		alternatives = append(alternatives, "attribute_not_exists(n)", "x <= :now")
	}
	if c.NotRev != "" {
		alternatives = append(alternatives, "attribute_not_exists(r)", "r <> :not", "x <= :now")
		values[":not"] = text(c.NotRev)
	}
	return aws.String(strings.Join(alternatives, " OR ")), values
}

func encodeAction(tableName *string, a table.Action, now time.Time) types.TransactWriteItem {
	condition, values := encodeCondition(a.If, now)
	key := encodeKey(a.Item.Key)
	switch a.Verb {
	case table.Put:
		return types.TransactWriteItem{Put: &types.Put{
			TableName:                 tableName,
			Item:                      encodeItem(a.Item),
			ConditionExpression:       condition,
			ExpressionAttributeValues: values,
		}}
	case table.Delete:
		return types.TransactWriteItem{Delete: &types.Delete{
			TableName:                 tableName,
			Key:                       key,
			ConditionExpression:       condition,
			ExpressionAttributeValues: values,
		}}
	case table.Check:
		return types.TransactWriteItem{ConditionCheck: &types.ConditionCheck{
			TableName:                 tableName,
			Key:                       key,
			ConditionExpression:       condition,
			ExpressionAttributeValues: values,
		}}
	default:
		// The only verb left is Add.
		if values == nil {
			values = attributes{}
		}
		values[":f"] = number(int64(a.Item.Format))
		values[":n"] = number(a.Item.Count)
		update := "SET f = :f ADD n :n"
		if a.Item.Rev != "" {
			update = "SET f = :f, r = :r ADD n :n"
			values[":r"] = text(a.Item.Rev)
		}
		return types.TransactWriteItem{Update: &types.Update{
			TableName:                 tableName,
			Key:                       key,
			UpdateExpression:          &update,
			ConditionExpression:       condition,
			ExpressionAttributeValues: values,
		}}
	}
}
