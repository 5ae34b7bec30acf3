package console

import (
	"net/http"

	"servicemanager/functions/console/internal/admin"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/services"
)

func get(path string, handle page.Handler) page.Route {
	return page.Route{Methods: []string{http.MethodGet}, Path: path, Handle: handle}
}

func post(path string, handle page.Handler) page.Route {
	return page.Route{Methods: []string{http.MethodPost}, Path: path, Handle: handle}
}

// both is for a form. It is drawn and sent at one path, so that one handler can show it again with its faults.
func both(path string, handle page.Handler) page.Route {
	return page.Route{Methods: []string{http.MethodGet, http.MethodPost}, Path: path, Handle: handle}
}

// routes returns the paths below Path.
func routes() []page.Route {
	all := []page.Route{
		get("sign-in", page.SignIn),
		get("callback", page.FinishSignIn),
		post("sign-out", page.SignOut),
		get("signed-out", page.SignedOut),
		post("tenant", page.SignedIn(page.ChooseTenant)),
	}
	for _, r := range []page.Route{
		get("{$}", admin.Home),
		get("marketplace", services.Marketplace),
		get("marketplace/{id}", services.ShowOffering),

		get("instances", services.ListInstances),
		both("plans/{id}/provision", services.Provision),
		both("instances/{id}", services.ShowInstance),
		both("instances/{id}/edit", services.EditInstance),
		get("instances/{id}/plans", services.ChoosePlan),
		both("instances/{id}/labels", services.LabelInstance),
		both("instances/{id}/upgrade", services.UpgradeInstance),
		both("instances/{id}/share", services.ShareInstance(true)),
		both("instances/{id}/unshare", services.ShareInstance(false)),
		both("instances/{id}/delete", services.DeleteInstance),
		both("instances/{id}/bind", services.Bind),

		get("bindings", services.ListBindings),
		both("bindings/{id}", services.ShowBinding),
		post("bindings/{id}/download", services.DownloadCredentials),
		both("bindings/{id}/rotate", services.RotateBinding),
		both("bindings/{id}/delete", services.DeleteBinding),

		get("operations", services.ListOperations),
		both("operations/{id}", services.ShowOperation),
		both("operations/{id}/again", services.TryAgain),
		both("operations/{id}/resend", services.ResendOperation),
		both("operations/{id}/dismiss", services.DismissOperation),
		both("operations/{id}/retry", services.RetryOperation),
		both("operations/{id}/cancel", services.CancelOperation),

		get("activity", services.Activity),
		both("failures/retry", admin.RetryFailures),
		both("failures/dismiss", admin.DismissFailures),
		get("brokers", admin.ListBrokers),
		both("register-broker", admin.RegisterBroker),
		get("brokers/{id}", admin.ShowBroker),
		both("brokers/{id}/edit", admin.EditBroker),
		both("brokers/{id}/refresh", admin.RefreshBroker),
		both("brokers/{id}/delete", admin.DeleteBroker),

		get("platforms", admin.ListPlatforms),
		both("register-platform", admin.RegisterPlatform),
		get("platforms/{id}", admin.ShowPlatform),
		both("platforms/{id}/edit", admin.EditPlatform),
		both("platforms/{id}/credentials", admin.RenewPlatformCredentials),
		both("platforms/{id}/suspend", admin.SuspendPlatform),
		both("platforms/{id}/resume", admin.ResumePlatform),
		both("platforms/{id}/delete", admin.DeletePlatform),

		both("visibilities", admin.VisibilityGrid),
		both("plans/{id}/visibilities", admin.PlanVisibilities),
		both("visibilities/{id}/delete", admin.DeleteVisibility),

		get("tenants", admin.ListTenants),
		both("add-tenant", admin.AddTenant),
		both("tenants/{id}/edit", admin.EditTenant),
		both("tenants/{id}/delete", admin.DeleteTenant),
	} {
		r.Handle = page.SignedIn(page.WithRole(r.Handle))
		all = append(all, r)
	}
	return all
}
