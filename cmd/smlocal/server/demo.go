package server

import (
	"context"
	"fmt"
	"time"

	"servicemanager/cmd/smlocal/demo"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/telemetry"
)

const (
	// DemoBrokerID is also the demo broker's name.
	DemoBrokerID = "demo"
	demoPath     = "/demo-broker"
)

// refreshDemo does for a new version what the admin of a real broker would do.
func (s *Server) refreshDemo(ctx context.Context) {
	ctx = telemetry.WithOrigin(ctx, telemetry.Origin{Requester: model.Nobody, Received: time.Now()})
	broker := &model.Broker{Meta: model.Meta{ID: DemoBrokerID}}
	err := s.Engine.Store.Fetch(ctx, broker)
	if err == nil {
		err = s.Engine.Catalog.Refresh(ctx, broker)
	}
	if err != nil {
		s.Engine.Log.WarnContext(ctx, "catalog not refreshed", "broker", DemoBrokerID, "error", err)
	}
}

// registerDemo registers the demo broker. If an earlier run registered it at another address or with fewer plans,
// it updates the broker, unless an operation is at work on that.
func (s *Server) registerDemo(ctx context.Context) error {
	broker := &model.Broker{Meta: model.Meta{ID: DemoBrokerID}}
	plan := &model.Plan{Meta: model.Meta{ID: layout.DerivedID(model.Plans, DemoBrokerID, demo.UpgradingPlan)}}
	if err := s.Engine.Store.Load(ctx, broker, plan); err != nil {
		return err
	}
	s.demo.ResumeAt(plan.Maintenance.Version)
	if (broker.URL == s.URL+demoPath && plan.Exists()) || broker.Locked() {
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
