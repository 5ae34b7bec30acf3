// Package client is a generated client of the API, and a program that uses it. The client's own
// file is not kept: TestAGeneratedClientGoesThroughTheLifeCycle generates it, and runs this program.
package client

import (
	"context"
	"crypto/rand"
	"net/http"
	"os"
	"testing"
	"time"
)

type response interface {
	StatusCode() int
	GetBody() []byte
}

// outcome holds the two results of a call, so that its status can be checked in the same expression.
type outcome[R response] struct {
	response R
	err      error
}

func call[R response](r R, err error) outcome[R] { return outcome[R]{r, err} }

func (o outcome[R]) is(t *testing.T, status int) R {
	t.Helper()
	if o.err != nil {
		t.Fatal(o.err)
	}
	if o.response.StatusCode() != status {
		t.Fatalf("want %d, got %d %s", status, o.response.StatusCode(), o.response.GetBody())
	}
	return o.response
}

func connect(t *testing.T, authorize func(*http.Request)) *ClientWithResponses {
	c, err := NewClientWithResponses(os.Getenv("API_URL"), WithRequestEditorFn(func(_ context.Context, r *http.Request) error {
		authorize(r)
		return nil
	}))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// await follows a Location, which ends with the operation's ID.
func await(t *testing.T, c *ClientWithResponses, location string) *Operation {
	t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		op := call(c.GetOperationWithResponse(t.Context(), location[len(location)-36:], nil)).is(t, 200).JSON200
		if op.State == Succeeded {
			return op
		}
		if op.State == Failed {
			t.Fatal(op.Description)
		}
	}
	t.Fatal("the operation has not ended")
	return nil
}

func TestLifeCycle(t *testing.T) {
	ctx, name, async := t.Context(), rand.Text(), new(true)
	c := connect(t, func(r *http.Request) { r.Header.Set("Authorization", os.Getenv("API_AUTHORIZATION")) })
	labels := &LabelPatch{{Op: Add, Key: "team", Values: &[]string{"a"}}}

	registration := BrokerCreate{
		Name: name, BrokerUrl: os.Getenv("BROKER_URL"), Credentials: Credentials{Token: new("token")},
		Description: new("kept"), Metadata: &map[string]any{"kept": true}, CheckParameters: new(false), GoneOn404: new(true),
	}
	preview := call(c.CreateBrokerWithResponse(ctx, &CreateBrokerParams{DryRun: new(true)}, registration)).is(t, 200).JSON200
	if len(preview.ServicePlans.Added) != 3 {
		t.Errorf("the dry run is %+v", preview)
	}
	brokerID := await(t, c, call(c.CreateBrokerWithResponse(ctx, &CreateBrokerParams{Async: async}, registration)).is(t, 202).Headers202.Location).ResourceId
	await(t, c, call(c.PatchBrokerWithResponse(ctx, brokerID, &PatchBrokerParams{Async: async}, BrokerPatch{Labels: labels})).is(t, 202).Headers202.Location)
	broker := call(c.GetBrokerWithResponse(ctx, brokerID, nil)).is(t, 200)
	if b := broker.JSON200; b.Description == nil || b.Metadata == nil || *b.CheckParameters || !*b.GoneOn404 || b.Labels["team"] == nil {
		t.Errorf("after a patch of its labels, the broker is %s", broker.Body)
	}
	query := &ListPlansParams{FieldQuery: new("broker_id eq '" + brokerID + "' and name eq 'small'")}
	plan := call(c.ListPlansWithResponse(ctx, query)).is(t, 200).JSON200.Items[0]

	platform := call(c.CreatePlatformWithResponse(ctx, PlatformCreate{Name: name, Type: "kubernetes", Description: new("kept"), AdoptUnknown: new(true)})).is(t, 201).JSON201
	patched := call(c.PatchPlatformWithResponse(ctx, platform.Id, nil, PlatformPatch{Labels: labels})).is(t, 200)
	if patched.JSON200.Description == nil || !*patched.JSON200.AdoptUnknown {
		t.Errorf("after a patch of its labels, the platform is %s", patched.Body)
	}
	visibility := call(c.CreateVisibilityWithResponse(ctx, VisibilityCreate{ServicePlanId: plan.Id, PlatformId: &platform.Id})).is(t, 201).JSON201
	if call(c.PatchVisibilityWithResponse(ctx, visibility.Id, nil, VisibilityPatch{Labels: labels})).is(t, 200).JSON200.PlatformId == nil {
		t.Error("a patch of its labels made the visibility public")
	}
	call(c.PatchVisibilityWithResponse(ctx, visibility.Id, nil, VisibilityPatch{PlatformId: new("")})).is(t, 400)
	call(c.DeleteVisibilityWithResponse(ctx, visibility.Id, &DeleteVisibilityParams{IfMatch: new(`"stale"`)})).is(t, 412)

	order := InstanceCreate{Name: name, BrokerName: &name, ServiceOfferingName: new("db"), ServicePlanName: new("async"), Parameters: &map[string]any{"size": 1}}
	instanceID := await(t, c, call(c.CreateInstanceWithResponse(ctx, &CreateInstanceParams{Async: async}, order)).is(t, 202).Headers202.Location).ResourceId
	update := InstancePatch{Parameters: &map[string]any{"size": 2}}
	await(t, c, call(c.PatchInstanceWithResponse(ctx, instanceID, &PatchInstanceParams{Async: async}, update)).is(t, 202).Headers202.Location)
	stored := call(c.GetInstanceParametersWithResponse(ctx, instanceID, &GetInstanceParametersParams{Source: new(GetInstanceParametersParamsSourceStored)})).is(t, 200)
	if (*stored.JSON200)["size"] != 2.0 {
		t.Errorf("the parameters are %s", stored.Body)
	}
	bind := BindingCreate{Name: "app", ServiceInstanceId: instanceID}
	bindingID := await(t, c, call(c.CreateBindingWithResponse(ctx, &CreateBindingParams{Async: async}, bind)).is(t, 202).Headers202.Location).ResourceId
	if call(c.PatchBindingWithResponse(ctx, bindingID, nil, BindingPatch{Labels: labels})).is(t, 200).JSON200.Credentials == nil {
		t.Error("the binding has no credentials")
	}
	if refusal := call(c.DeleteInstanceWithResponse(ctx, instanceID, nil)).is(t, 409).JSONDefault; refusal.Error != "Conflict" {
		t.Errorf("the refusal is %+v", refusal)
	}

	osb := connect(t, func(r *http.Request) {
		r.SetBasicAuth(platform.Credentials.Basic.Username, platform.Credentials.Basic.Password)
	})
	version := new("2.17")
	call(osb.OsbCatalogWithResponse(ctx, brokerID, &OsbCatalogParams{XBrokerAPIVersion: version})).is(t, 200)
	provision := OsbProvisionJSONRequestBody{"service_id": "db", "plan_id": plan.CatalogId}
	call(osb.OsbProvisionWithResponse(ctx, brokerID, name, &OsbProvisionParams{XBrokerAPIVersion: version, AcceptsIncomplete: async}, provision)).is(t, 201)
	call(osb.OsbPollInstanceWithResponse(ctx, brokerID, name, &OsbPollInstanceParams{XBrokerAPIVersion: version, Operation: new("first")})).is(t, 200)
	call(osb.OsbDeprovisionWithResponse(ctx, brokerID, name, &OsbDeprovisionParams{XBrokerAPIVersion: version, ServiceId: "db", PlanId: plan.CatalogId})).is(t, 200)

	await(t, c, call(c.DeleteBindingWithResponse(ctx, bindingID, &DeleteBindingParams{Async: async})).is(t, 202).Headers202.Location)
	await(t, c, call(c.DeleteBrokerWithResponse(ctx, brokerID, &DeleteBrokerParams{Cascade: new(true)})).is(t, 202).Headers202.Location)
	call(c.GetInstanceWithResponse(ctx, instanceID, nil)).is(t, 404)
	call(c.DeleteMatchingPlatformWithResponse(ctx, &DeleteMatchingPlatformParams{FieldQuery: new("name eq '" + name + "'")})).is(t, 200)
}
