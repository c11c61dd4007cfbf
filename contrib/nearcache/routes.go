package nearcache

import "github.com/redis/rueidis"

const clusterSlots = 16384

// route is the way to the keys of a slot.
type route struct {
	conn *conn // if it has ended, it says why there is no way
	// tracked is set if every change to those keys will be reported on conn.
	tracked bool
}

// tracker returns the connection that copies may be kept from, or nil.
func (r route) tracker() *conn {
	if !r.tracked {
		return nil
	}
	return r.conn
}

// routes has a route for each slot, and never changes. Outside a cluster there is
// one slot.
type routes []route

func (rs routes) slot(serverKey string) uint16 {
	if len(rs) == 1 {
		return 0
	}
	keyed := rueidis.Completed{}.SetSlot(serverKey)
	return keyed.Slot()
}

// lostIn returns the slots whose copies next does not keep valid, or nil if there
// are none.
func (rs routes) lostIn(next routes) []bool {
	return rs.trackedWhere(func(slot int) bool { return len(next) != len(rs) || next[slot] != rs[slot] })
}

// trackedOn returns the slots that c tracks, or nil if there are none.
func (rs routes) trackedOn(c *conn) []bool {
	return rs.trackedWhere(func(slot int) bool { return rs[slot].conn == c })
}

func (rs routes) trackedWhere(chosen func(slot int) bool) (slots []bool) {
	for slot, r := range rs {
		if r.tracked && chosen(slot) {
			if slots == nil {
				slots = make([]bool, len(rs))
			}
			slots[slot] = true
		}
	}
	return slots
}
