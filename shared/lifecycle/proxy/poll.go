package proxy

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table/retrying"
)

const (
	// ownTokenPrefix and an operation's ID make the token that we give in place of a broker's.
	ownTokenPrefix = "sm:"
	// maxTokenInURL leaves most of API Gateway's 10,240 bytes to the path and the headers.
	maxTokenInURL = 4096
)

// withShortToken swaps the broker's token for our own if it is too long for the platform to send back.
func withShortToken(answer osb.ParsedAnswer, op *model.Operation) osb.ParsedAnswer {
	if op == nil || answer.Status != http.StatusAccepted || len(url.QueryEscape(op.Work.BrokerToken)) <= maxTokenInURL {
		return answer
	}
	token := ownTokenPrefix + op.ID
	answer.Result.Operation = token
	answer.Body = osb.WithFields(answer.Body, map[string]json.RawMessage{"operation": osb.Text(token)})
	return answer
}

// poll serves last_operation. It asks the broker and records what that says, unless only our record can tell.
func (c *call) poll(ctx context.Context) (osb.ParsedAnswer, error) {
	token := c.query.Get("operation")
	op, byOwnToken, err := c.polledOperation(ctx, token)
	if err != nil {
		return osb.ParsedAnswer{}, err
	}
	// A platform may poll without the token that it was given.
	delegatedWithoutToken := op != nil && tracking.WasDelegated(op) && token == ""
	mayHaveOur202 := byOwnToken || delegatedWithoutToken
	if mayHaveOur202 && (!c.isOnRecord() || !tracking.BrokerCanTell(op)) {
		return answerFromRecord(op.ShownBy(c.record())), nil
	}
	if err := c.checkIsolation(); err != nil {
		return osb.ParsedAnswer{}, c.goneIfDeleted(ctx, err)
	}
	if c.aboutReference() {
		return ownAnswer(http.StatusOK, ownBody{State: model.Succeeded}), nil
	}
	if byOwnToken {
		token = op.Work.BrokerToken
		c.request.Query = withParameter(c.request.Query, "operation", token)
	}
	answer, err := c.forward(ctx)
	if err != nil || op == nil {
		return answer, err
	}
	if !tracking.MayBeAbout(token, op, c.record()) {
		return answer, nil
	}
	answer = brokercall.PollOf(op.Type, c.broker, answer)
	return answer, c.recordPoll(ctx, op, token, answer)
}

func answerFromRecord(op *model.Operation) osb.ParsedAnswer {
	body := ownBody{State: op.State}
	if op.Error != nil {
		body.Description = op.Description
	}
	return ownAnswer(http.StatusOK, body)
}

func (c *call) recordPoll(ctx context.Context, op *model.Operation, token string, answer osb.ParsedAnswer) error {
	r := c.record()
	insisting := retrying.Insist(ctx)
	err := c.Operations.Transact(insisting, func(tx operation.Tx) error {
		if err := tx.Refresh(insisting, r, op); err != nil {
			return err
		}
		if !c.isOnRecord() || tracking.LatestOf(r).OperationID != op.ID {
			return nil
		}
		return c.Tracker.Continue(tx, r, op).RecordPlatformsPoll(insisting, c.broker, token, answer)
	})
	if err == nil && tracking.StateOf(op) == tracking.RemovingBindings {
		c.Operations.RunInRequest(ctx, op)
	}
	return err
}

// polledOperation returns the platform's operation that a poll may be about, or nil. That is the
// one that a token of our own names, or else the record's latest.
func (c *call) polledOperation(ctx context.Context, token string) (op *model.Operation, byOwnToken bool, err error) {
	if id, ok := strings.CutPrefix(token, ownTokenPrefix); ok {
		op = &model.Operation{Meta: model.Meta{ID: id}}
		if err := c.Store.Load(ctx, op); err != nil {
			return nil, false, err
		}
		if op.Proxied && c.isAboutRecord(op) {
			return op, true, nil
		}
	}
	latest := tracking.LatestOf(c.record())
	if !c.isOnRecord() || latest.State == tracking.Untracked {
		return nil, false, nil
	}
	op = &model.Operation{Meta: model.Meta{ID: latest.OperationID}}
	err = c.Operations.Transact(ctx, func(operation.Tx) error {
		if err := c.Store.Load(ctx, op); err != nil || op.Exists() {
			return err
		}
		// A record's latest operation never expires, so it is not visible yet.
		return store.ErrTorn
	})
	return op, false, err
}

func (c *call) isAboutRecord(op *model.Operation) bool {
	r := c.record()
	return op.Owner == c.caller.Owner() && op.ResourceKind == r.Kind() && op.ResourceID == r.Base().ID
}

// goneIfDeleted turns the refusal of a poll into 410 if the platform's resource was deleted. A
// platform that polls its delete after the record has gone needs that status to finish.
func (c *call) goneIfDeleted(ctx context.Context, refusal error) error {
	const recent = 20
	history := layout.Children{Kind: model.Operations, Field: "resource_id", Value: c.record().Base().ID}
	ids, err := c.Store.NewestChildIDs(ctx, history, recent)
	if err != nil {
		return err
	}
	operations, err := c.Store.LoadAll(ctx, model.Operations, ids)
	if err != nil {
		return err
	}
	for _, e := range operations {
		op := e.(*model.Operation)
		// A delete that seems to be in progress has ended too, because it is the record that has gone.
		if c.isAboutRecord(op) && op.Type == model.Delete && op.State != model.Failed {
			return gone(c.record())
		}
	}
	return refusal
}
