package telemetry

import (
	"context"
	"io"
	"log/slog"
	"time"
)

// Metric is the name and unit of a CloudWatch metric. None has dimensions,
// because each combination of their values is billed as a metric of its own.
type Metric struct {
	Name string
	Unit string
}

// These are the metrics. The alarms and the dashboard in template.yaml refer to them by name.
var (
	OperationsSucceeded = Metric{"OperationsSucceeded", "Count"}
	OperationsFailed    = Metric{"OperationsFailed", "Count"}
	BrokerLatency       = Metric{"BrokerLatency", "Milliseconds"}
	BrokerErrors        = Metric{"BrokerErrors", "Count"}
	OpenOrphans         = Metric{"OpenOrphans", "Count"}
	OldestOverdue       = Metric{"OldestOverdue", "Seconds"}
	LongestWait         = Metric{"LongestWait", "Seconds"}
	ForwardsFailed      = Metric{"ForwardsFailed", "Count"}
	BindingsDue         = Metric{"BindingsDue", "Count"}
)

// Metrics writes CloudWatch's embedded metric format. The zero value writes nothing.
type Metrics struct {
	namespace string
	log       *slog.Logger
}

// NewMetrics returns metrics that are written to w, whatever the log level. With an empty namespace, none are written.
func NewMetrics(w io.Writer, namespace string) Metrics {
	return Metrics{namespace, NewLogger(w, slog.LevelInfo)}
}

// directive tells CloudWatch which fields of a log line are metrics.
type directive struct {
	Namespace  string
	Dimensions [][]string
	Metrics    []Metric
}

// envelope is the "_aws" field of a log line in the embedded metric format.
type envelope struct {
	Timestamp         int64
	CloudWatchMetrics []directive
}

// Put records a value. The properties can be searched in the log and cost nothing more.
func (m Metrics) Put(ctx context.Context, metric Metric, value float64, properties ...slog.Attr) {
	if m.namespace == "" {
		return
	}
	head := envelope{
		Timestamp: time.Now().UnixMilli(),
		CloudWatchMetrics: []directive{{
			Namespace:  m.namespace,
			Dimensions: [][]string{{}},
			Metrics:    []Metric{metric},
		}},
	}
	properties = append(properties, slog.Any("_aws", head), slog.Float64(metric.Name, value))
	m.log.LogAttrs(ctx, slog.LevelInfo, "metric", properties...)
}
