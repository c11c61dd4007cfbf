package nearcache

import (
	"errors"
	"maps"
	"slices"
)

var errNoOwner = errors.New("no node of the cluster serves the key's slot")

// evidence is all that a cluster's routes are made from.
type evidence struct {
	conns map[string]*conn // of the owners, by id
	views map[string]*view // of those among them that are connected
	hint  *view
}

func (e evidence) equal(f evidence) bool {
	return e.hint == f.hint && maps.Equal(e.conns, f.conns) && maps.Equal(e.views, f.views)
}

func (e evidence) anyHealthy() bool {
	for _, v := range e.views {
		if v.healthy {
			return true
		}
	}
	return false
}

// electorate returns the views that choose the owners, in an order that lasts.
func (e evidence) electorate() (views []*view) {
	if e.hint != nil && (e.hint.healthy || len(e.views) == 0) {
		return []*view{e.hint}
	}
	for _, id := range slices.Sorted(maps.Keys(e.views)) {
		views = append(views, e.views[id])
	}
	return views
}

// elect returns the id of each slot's owner, or "". It is the one that most views
// name, if any has a majority, and otherwise one that some view names.
func elect(views []*view) []string {
	owners, leads := make([]string, clusterSlots), make([]int, clusterSlots)
	for _, v := range views { // Boyer and Moore's majority vote
		for slot, id := range v.slots {
			switch {
			case leads[slot] == 0:
				owners[slot], leads[slot] = id, 1
			case owners[slot] == id:
				leads[slot]++
			default:
				leads[slot]--
			}
		}
	}
	return owners
}

// addressBook returns the primaries' addresses by id. A node can be wrong about
// its own after it has moved, so the others' word counts first.
func addressBook(views []*view) map[string]string {
	book := make(map[string]string)
	for _, v := range views {
		for _, r := range v.ranges {
			if r.id != v.self || book[r.id] == "" {
				book[r.id] = r.address
			}
		}
	}
	return book
}

// routes leads each slot to its owner, and tracks those that nobody disputes.
func (e evidence) routes(owners []string) routes {
	claimed, disputed := make([]bool, clusterSlots), make([]bool, clusterSlots)
	// A failover takes most of the primaries, so one of a majority would tell of it.
	// Without one, a node that says the cluster is down may have been replaced.
	majority := 2*len(e.views) > len(e.conns)
	for _, v := range e.views {
		trusted := majority || v.healthy
		for slot, id := range v.slots {
			if id != owners[slot] {
				disputed[slot] = true
			} else if id == v.self && trusted {
				claimed[slot] = true
			}
		}
	}

	rs, nowhere := make(routes, clusterSlots), noConn("", errNoOwner)
	for slot, id := range owners {
		if rs[slot].conn = nowhere; id != "" {
			rs[slot] = route{e.conns[id], claimed[slot] && !disputed[slot]}
		}
	}
	return rs
}
