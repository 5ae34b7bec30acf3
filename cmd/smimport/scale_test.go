package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/uuid"

	"servicemanager/e2e/emulator"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testdump"
	"servicemanager/shared/datadir"
)

// largeDump has instances of 1,000 tenants and of 10 platforms. Each has two labels and two operations.
func largeDump(instances int, withBindings bool) string {
	d := testdump.New()
	var plans, platforms []string
	for range 10 {
		broker := d.Register(testdump.Row{"catalog": tb.WithPlans(tb.Plan("small"), tb.Plan("large"))})
		plans = append(plans, broker.Plans["small"], broker.Plans["large"])
		name := uuid.NewString()
		platforms = append(platforms, d.Add("platforms", testdump.Row{"name": name, "type": "kubernetes", "username": name, "password": name}))
	}
	for n := range instances {
		name, tenant := "db-"+uuid.NewString(), fmt.Sprint("tenant-", n%1000)
		context := fmt.Sprintf(`{"instance_name":%q,"platform":"service-manager","tenant":%q}`, name, tenant)
		row := testdump.Row{"name": name, "service_plan_id": plans[n%len(plans)], "platform_id": "service-manager", "context": context, "dashboard_url": "https://example.com/" + name}
		owner := "tenant"
		if n%4 == 0 {
			row["platform_id"], owner = platforms[n/4%len(platforms)], "team"
		}
		id := d.Add("service_instances", row)
		d.Label("service_instances", id, owner, tenant)
		d.Label("service_instances", id, "stage", fmt.Sprint("stage-", n%3))
		for _, opType := range []string{"create", "update"} {
			d.Label("operations", d.Operation("service_instances", id, testdump.Row{"type": opType, "correlation_id": uuid.NewString()}), owner, tenant)
		}
		if withBindings {
			credentials := fmt.Sprintf(`{"uri":"postgres://%s:%s@db.example.com:5432/%s"}`, name, uuid.NewString(), name)
			binding := d.Add("service_bindings", testdump.Row{"name": "app", "service_instance_id": id, "context": context, "credentials": credentials})
			d.Label("service_bindings", binding, owner, tenant)
			d.Label("operations", d.Operation("service_bindings", binding, testdump.Row{"correlation_id": uuid.NewString()}), owner, tenant)
		}
	}
	return d.Text()
}

// BenchmarkImport runs the real command on 100,000 instances, and then once more on what it has written. Its
// memory is the peak resident size on Linux, which includes the pages of the data file.
func BenchmarkImport(b *testing.B) {
	program := filepath.Join(b.TempDir(), "smimport")
	if output, err := exec.Command("go", "build", "-o", program, ".").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, output)
	}
	for _, withBindings := range []bool{false, true} {
		b.Run(fmt.Sprint("with a binding each=", withBindings), func(b *testing.B) {
			dump := filepath.Join(b.TempDir(), "dump.sql")
			if err := os.WriteFile(dump, []byte(largeDump(100_000, withBindings)), 0o600); err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				dir := b.TempDir()
				for _, run := range []string{"first", "again"} {
					began := time.Now()
					peak := runAndWatch(b, program, "-dump", dump, "-data-dir", dir)
					b.ReportMetric(time.Since(began).Seconds(), run+"-s")
					b.ReportMetric(float64(peak)/1e6, run+"-MB")
				}
				file, err := os.Stat(filepath.Join(dir, datadir.TableFile))
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(file.Size())/1e6, "file-MB")
			}
		})
	}
}

// runAndWatch returns the last peak of memory that it could read before the process ended.
func runAndWatch(b *testing.B, program string, args ...string) (peak int) {
	command := exec.CommandContext(b.Context(), program, args...)
	command.Env = append(os.Environ(), keyVariable+"="+testdump.Key)
	if err := command.Start(); err != nil {
		b.Fatal(err)
	}
	ended := make(chan error)
	go func() { ended <- command.Wait() }()
	for {
		select {
		case err := <-ended:
			if err != nil {
				b.Fatal(err)
			}
			return peak
		case <-time.After(20 * time.Millisecond):
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", command.Process.Pid)) // it may just have ended
			if bytes, err := emulator.PeakMemoryIn(string(status)); err == nil {
				peak = bytes
			}
		}
	}
}
