package nearcache

import (
	"context"
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/rueidis"
)

// view is what one node says of its cluster. It never changes.
type view struct {
	self     string // the node's id
	healthy  bool   // it has cluster_state:ok
	epoch    string // its own configuration epoch
	ranges   []slotRange
	replicas map[string]string // their addresses, by id
}

// slotRange is a run of slots and their primary.
type slotRange struct {
	first, last int
	id, address string
}

// readView brings c.view up to date. The pointer changes only if the view has.
func (c *conn) readView() error {
	b := c.client.B()
	replies, err := c.exchange(context.Background(), b.ClusterMyid().Build(), b.ClusterInfo().Build(), b.ClusterSlots().Build())
	if err == nil {
		err = c.refusal(replies...)
	}
	if err != nil {
		return err
	}
	self, _ := replies[0].ToString()
	info, _ := replies[1].ToString()
	v := &view{
		self: self, healthy: infoField(info, "cluster_state") == "ok", epoch: infoField(info, "cluster_my_epoch"),
		replicas: make(map[string]string),
	}
	entries, _ := replies[2].ToArray()
	if len(entries) == 0 {
		return unfit("its mode is %q, but it knows of no slot that is served", modeCluster)
	}
	for _, entry := range entries {
		if !v.add(entry, c.address) {
			return fmt.Errorf("cannot read this entry of CLUSTER SLOTS: %s", entry.String())
		}
	}
	if old := c.view.Load(); old == nil || !old.equal(v) {
		c.view.Store(v)
	}
	return nil
}

// add takes an entry of the form [first, last, primary, replica...], in which a
// node is [host, port, id, ...].
func (v *view) add(entry rueidis.RedisMessage, source string) (ok bool) {
	fields, _ := entry.ToArray()
	if len(fields) < 3 {
		return false
	}
	first, last := integer(fields[0]), integer(fields[1])
	if first < 0 || last < first || last >= clusterSlots {
		return false
	}
	for i, field := range fields[2:] {
		node, _ := field.ToArray()
		if len(node) < 3 || text(node[2]) == "" {
			return false
		}
		address := resolve(net.JoinHostPort(text(node[0]), strconv.FormatInt(integer(node[1]), 10)), source)
		if i == 0 {
			v.ranges = append(v.ranges, slotRange{int(first), int(last), text(node[2]), address})
		} else {
			v.replicas[text(node[2])] = address
		}
	}
	return true
}

func infoField(info, name string) string {
	// rueidis leaves the format in front of a verbatim string.
	for line := range strings.Lines(strings.TrimPrefix(info, "txt:")) {
		if value, ok := strings.CutPrefix(line, name+":"); ok {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func (v *view) equal(w *view) bool {
	return v.self == w.self && v.healthy == w.healthy && v.epoch == w.epoch &&
		slices.Equal(v.ranges, w.ranges) && maps.Equal(v.replicas, w.replicas)
}

// isAmong says whether the node, or any primary that it names, is one of members.
func (v *view) isAmong(members map[string]string) bool {
	return members[v.self] != "" || slices.ContainsFunc(v.ranges, func(r slotRange) bool { return members[r.id] != "" })
}

// slots yields each slot that has an owner, with the owner's id.
func (v *view) slots(yield func(slot int, id string) bool) {
	for _, r := range v.ranges {
		for slot := r.first; slot <= r.last; slot++ {
			if !yield(slot, r.id) {
				return
			}
		}
	}
}

// slotsOf counts the slots of a node.
func (v *view) slotsOf(id string) (n int) {
	for _, r := range v.ranges {
		if r.id == id {
			n += r.last - r.first + 1
		}
	}
	return n
}
