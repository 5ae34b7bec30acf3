package page

import (
	"time"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

// Status is a state in a word or two. Its tone is good, busy, warn, bad or plain.
type Status struct{ Label, Tone string }

var doing = map[model.OperationType]string{model.Create: "Creating", model.Update: "Updating", model.Delete: "Deleting"}

// statusOf returns the status of a broker, an instance or a binding.
func statusOf(e api.Entity) Status {
	switch e := e.(type) {
	case api.Instance:
		return resourceStatus(e.Resource)
	case api.Binding:
		return bindingStatus(e)
	case api.Broker:
		return entityStatus(e.Common)
	}
	return Status{}
}

func entityStatus(e api.Common) Status {
	switch last := e.LastOperation; {
	case last != nil && last.State == model.InProgress && last.WaitingFor != "":
		return Status{doing[last.Type] + ", waiting", "busy"}
	case last != nil && last.State == model.InProgress:
		return Status{doing[last.Type], "busy"}
	case HasFailed(e):
		return Status{Capitalised(string(last.Type)) + " failed", "bad"}
	}
	return Status{"Ready", "good"}
}

// HasFailed reports whether an entity's last operation is a failure that nothing has resolved.
func HasFailed(e api.Common) bool {
	return e.LastOperation != nil && e.LastOperation.State == model.Failed && e.LastOperation.Resolution == ""
}

func resourceStatus(r api.Resource) Status {
	switch s := entityStatus(r.Common); {
	case r.Orphan:
		return Status{"Orphan", "warn"}
	case s.Tone == "good" && !r.Usable:
		return Status{"Not usable", "warn"}
	default:
		return s
	}
}

func bindingStatus(b api.Binding) Status {
	switch s := resourceStatus(b.Resource); {
	case s.Tone == "good" && hasPassed(b.ExpiresAt):
		return Status{"Expired", "bad"}
	case s.Tone == "good" && hasPassed(b.DueAt):
		return Status{"Due", "warn"}
	default:
		return s
	}
}

func hasPassed(t api.Time) bool { return t != "" && t.Time().Before(time.Now()) }

// progressOf returns the status of an operation.
func progressOf(op *api.Operation) Status {
	switch {
	case op.State == model.Succeeded:
		return Status{"Succeeded", "good"}
	case op.State == model.Failed && op.Active:
		return Status{"Failed, cleaning up", "warn"}
	case op.Unresolved && op.RetriedBy != "":
		return Status{"Failed, sent again", "busy"}
	case op.Resolution != "":
		return Status{"Failed, " + string(op.Resolution), "plain"}
	case op.State == model.Failed:
		return Status{"Failed", "bad"}
	case op.StuckSince != "":
		return Status{"Stuck", "warn"}
	case op.WaitingFor != "":
		return Status{"Waiting", "busy"}
	}
	return Status{"In progress", "busy"}
}
