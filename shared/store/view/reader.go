package view

import (
	"context"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
)

// reader reads one view of one kind, for one request. Of plans, it gives all that have a
// visibility, because each plan's own record has its limits.
type reader struct {
	store     *store.Store
	kind      model.Kind
	viewer    Viewer
	audiences []layout.Audience
	// digest is the tenant's, if the view is a tenant's.
	digest []byte
	limits *limitsReader
}

func newReader(s *store.Store, kind model.Kind, viewer Viewer) *reader {
	v := &reader{store: s, kind: kind, viewer: viewer, limits: &limitsReader{store: s, admits: viewer.Admits}}
	public := layout.PlatformAudience("")
	if viewer.Of.PlatformID != model.SelfPlatform {
		v.audiences = []layout.Audience{public, layout.PlatformAudience(viewer.Of.PlatformID)}
		return v
	}
	group, digest := layout.GroupOf(viewer.Of.Tenant)
	v.audiences = []layout.Audience{public, group, layout.TenantAudience(viewer.Of.Tenant)}
	v.digest = digest
	return v
}

// Admits implements list.View.
func (v *reader) Admits(e model.Entity) bool { return v.viewer.admits(e) }

// Source implements list.View.
func (v *reader) Source() list.Source {
	if v.kind == model.Brokers {
		return append(v.ofAudiences(), inUseIndex{platformID: v.viewer.Of.PlatformID})
	}
	return v.ofAudiences()
}

// ofAudiences holds what visibilities put in the view.
func (v *reader) ofAudiences() list.Source {
	indexes := make(list.Source, len(v.audiences))
	for i, a := range v.audiences {
		partition := layout.ViewIndex(v.kind, a)
		if v.kind == model.Plans {
			indexes[i] = list.PartitionIndex{Partition: partition, Keeps: v.keeps}
		} else {
			indexes[i] = parentIndex{partition: partition, reader: v}
		}
	}
	return indexes
}

func (v *reader) keeps(data []byte) bool { return layout.IsFor(data, v.digest) }

// Among returns those of the sorted entries that are in the view. It asks one audience after the
// other about those that are still in doubt, and each read starts at the next of them.
func (v *reader) Among(ctx context.Context, entries []list.Entry, descending bool) ([]list.Entry, error) {
	seen := map[string]bool{}
	isSeen := func(e list.Entry) bool { return seen[e.Position] }
	for _, index := range v.ofAudiences() {
		inDoubt := slices.DeleteFunc(slices.Clone(entries), isSeen)
		for len(inDoubt) > 0 {
			first := inDoubt[0].Position
			last := inDoubt[len(inDoubt)-1].Position
			within := list.Span{From: min(first, last), To: max(first, last), Descending: descending}
			limit := len(inDoubt) + 1
			if v.kind == model.Plans {
				limit = max(limit, list.EntriesPerRecord)
			}
			found, err := index.Read(ctx, v.store, within, limit)
			if err != nil {
				return nil, err
			}
			for _, e := range found.Entries {
				seen[e.Position] = true
			}
			inDoubt = slices.DeleteFunc(inDoubt, func(e list.Entry) bool { return within.Covers(found, e.Position) })
		}
	}
	isUnseen := func(e list.Entry) bool { return !isSeen(e) }
	if v.kind == model.Brokers && slices.ContainsFunc(entries, isUnseen) {
		inUse, err := brokersInUse(ctx, v.store, v.viewer.Of.PlatformID)
		if err != nil {
			return nil, err
		}
		for _, e := range entries {
			seen[e.Position] = isSeen(e) || inUse[layout.IDAt(e.Position)]
		}
	}
	return slices.DeleteFunc(slices.Clone(entries), isUnseen), nil
}
