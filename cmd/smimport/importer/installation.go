// Package importer moves an installation in from a dump of the reference server. Map turns the dump's rows into
// our records and says what it could not carry as it was. A Run then checks the target, writes and reads back.
package importer

import (
	"io"
	"maps"
	"slices"

	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
)

// Installation is what a dump becomes.
type Installation struct {
	// stages are in the order of writing, so a crash leaves no record without its parents. Only a broker comes
	// after its children. Once it is there it can be refreshed, which would replace the plans that were missing.
	stages []*stage
}

// stage holds records of one kind that do not depend on each other.
type stage struct {
	kind model.Kind
	// name says in the plural what they are.
	name string
	// makers make the records anew for each pass, because all of them at once would take too much memory.
	makers []func(*notes) importing.Record
}

// mapper holds what Map has worked out so far.
type mapper struct {
	Installation
	dump        *refdump.Dump
	tenantLabel string
	report      *report

	// issuers maps each platform that has a login to its username.
	issuers map[string]string
	// cloudFoundries holds the IDs of the platforms whose visibilities the reference limits by organization.
	cloudFoundries map[string]bool
	// usernames holds those of all logins so far.
	usernames map[string]bool
	plans     map[string]model.PlanPath
	// keptOperations counts the dump's operations that are carried.
	keptOperations int
}

// Map writes a line to out for each thing that it must change or leave out, and returns an error for all that
// stand in the way of an import. The tenant label is the reference's, or "" if that had no tenants.
func Map(dump *refdump.Dump, tenantLabel string, out io.Writer) (*Installation, error) {
	m := &mapper{
		dump:           dump,
		tenantLabel:    tenantLabel,
		report:         &report{out: out},
		cloudFoundries: map[string]bool{},
		issuers:        map[string]string{},
		usernames:      map[string]bool{},
		plans:          map[string]model.PlanPath{},
	}
	if err := checkTenantLabel(dump, tenantLabel); err != nil {
		return nil, err
	}
	m.mapPlatforms()
	m.mapBrokers()
	if err := m.report.refusal("cannot be imported"); err != nil {
		return nil, err
	}
	m.mapAgentLogins()
	m.mapVisibilities()
	m.mapResources()
	m.noteLostBrokers()
	m.reportWhatIsLeft()
	return &m.Installation, m.report.refusal("cannot be imported")
}

func (m *mapper) newStage(kind model.Kind, name string) *stage {
	s := &stage{kind: kind, name: name}
	m.stages = append(m.stages, s)
	return s
}

// add makes the record once to hear its notes. Its maker must give the same record each time.
func (m *mapper) add(s *stage, id string, maker func(*notes) importing.Record) {
	maker(m.report.about(s.kind, id))
	s.makers = append(s.makers, maker)
}

func (m *mapper) reportWhatIsLeft() {
	for _, op := range m.dump.Unsettled {
		m.report.about(model.Operations, op.ID).add(
			"This %q of %q in %q had not come to rest, and is not carried, as it is no record's latest. "+
				"Check what the broker holds.", op.Type, op.ResourceID, op.ResourceType)
	}
	if history := m.dump.Operations - m.keptOperations - len(m.dump.Unsettled); history > 0 {
		m.report.line("Ended operations that are not carried, as only each record's latest is: %d.", history)
	}
	for _, key := range slices.Sorted(maps.Keys(m.dump.OperationLabels)) {
		if key != m.tenantLabel {
			m.report.line("The label %q of operations is not carried. Here an operation has only its tenant's.", key)
		}
	}
	for _, unknown := range m.dump.Unknown {
		m.report.line("The %s is not the reference's own, and is not carried.", unknown)
	}
}
