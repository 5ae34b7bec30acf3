package server

import (
	"context"
	"fmt"
	"time"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/telemetry"
)

const (
	// DemoBrokerID is also the demo broker's name.
	DemoBrokerID = "demo"
	demoPath     = "/demo-broker"
)

// registerDemo registers the demo broker. If an earlier run registered it at another address, it updates
// the broker's URL, unless an operation is at work on the broker.
func (s *Server) registerDemo(ctx context.Context) error {
	broker := &model.Broker{Meta: model.Meta{ID: DemoBrokerID}}
	if err := s.Engine.Store.Load(ctx, broker); err != nil {
		return err
	}
	if broker.URL == s.URL+demoPath || broker.Locked() {
		return nil
	}
	fields := catalog.BrokerPatch{BrokerFields: api.BrokerFields{
		URL:         model.Some(s.URL + demoPath),
		Credentials: model.Some(osb.Credentials{Basic: &osb.BasicCredentials{Username: "demo", Password: "demo"}}),
	}}
	ctx = telemetry.WithOrigin(ctx, telemetry.Origin{Requester: model.Nobody, Received: time.Now()})
	var op *model.Operation
	var err error
	if broker.Exists() {
		op, err = s.Engine.Catalog.UpdateBroker(ctx, broker, fields)
	} else {
		fields.Name = model.Some(DemoBrokerID)
		fields.PublicPlans = model.Some(true)
		op, err = s.Engine.Catalog.CreateBroker(ctx, DemoBrokerID, fields)
	}
	if err != nil {
		return fmt.Errorf("register the demo broker: %w", err)
	}
	op = s.Engine.Operations.Await(ctx, op, operation.Outcome.IsFarEnough)
	if op.Error != nil {
		return fmt.Errorf("register the demo broker: %w", op.Error)
	}
	return nil
}
