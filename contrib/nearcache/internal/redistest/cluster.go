package redistest

import (
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/redis/rueidis"
)

const slots = 16384

// Cluster is a cluster on loopback. Its nodes are so patient with each other that
// none is failed over unless a test asks for it.
type Cluster struct {
	Group
	Primaries, Replicas Group // as they began; Replicas[i] follows Primaries[i]
	t                   testing.TB
}

// StartCluster starts primaries that share the slots evenly and in order, and a
// replica for each of the first few. Spares are primaries with no slots.
func StartCluster(t testing.TB, primaries, replicas, spares int) *Cluster {
	t.Helper()
	return startCluster(t, primaries, replicas, spares, func(s *Server) string { return s.config("cluster-port") })
}

// StartDivisibleCluster is StartCluster, and cutOff drops all later gossip between
// a node and the others.
func StartDivisibleCluster(t testing.TB, primaries, replicas int) (_ *Cluster, cutOff func(*Server)) {
	t.Helper()
	b := &bus{t: t, isolated: make(map[string]bool)}
	return startCluster(t, primaries, replicas, 0, b.relay), b.cutOff
}

func startCluster(t testing.TB, primaries, replicas, spares int, busPort func(*Server) string) *Cluster {
	t.Helper()
	c := &Cluster{t: t}
	for i := range primaries + replicas + spares {
		s := StartNode(t)
		s.Do("CONFIG", "SET", "cluster-announce-bus-port", busPort(s))
		s.Do("CLUSTER", "SET-CONFIG-EPOCH", strconv.Itoa(i+1))
		if i < primaries {
			s.Do("CLUSTER", "ADDSLOTSRANGE", strconv.Itoa(i*slots/primaries), strconv.Itoa((i+1)*slots/primaries-1))
		}
		c.Group = append(c.Group, s)
	}
	c.Primaries, c.Replicas = c.Group[:primaries], c.Group[primaries:primaries+replicas]
	c.meet()
	for _, s := range c.Group {
		for _, other := range c.Group {
			id := other.ID()
			await(t, "the nodes know each other", func() bool { return s.Says(id, "CLUSTER", "NODES") })
		}
	}
	for i, s := range c.Replicas {
		s.Do("CLUSTER", "REPLICATE", c.Primaries[i].ID())
	}
	c.meet()
	for i, s := range c.Replicas {
		await(t, "the replica is in step", func() bool { return s.Says("master_link_status:up", "INFO", "replication") })
		role := "slave " + c.Primaries[i].ID()
		for _, other := range c.Group {
			await(t, "the replica is known", func() bool { return other.Says(role, "CLUSTER", "NODES") })
		}
	}
	c.AwaitAgreement()
	// Meeting twice can break a link, and Valkey's pause before it mends one grows with
	// the timeout. So the nodes become patient only now.
	await(t, "all links are up", func() bool {
		return !slices.ContainsFunc(c.Group, func(s *Server) bool { return s.Says("handshake", "CLUSTER", "NODES") }) &&
			!slices.ContainsFunc(c.Group, func(s *Server) bool { return s.Says("disconnected", "CLUSTER", "NODES") })
	})
	for _, s := range c.Group {
		s.Do("CONFIG", "SET", "cluster-node-timeout", "600000")
	}
	return c
}

// StartNode starts a server in cluster mode that has no slots and knows no others.
func StartNode(t testing.TB) *Server {
	t.Helper()
	s := newServer(t)
	s.args = func(port string) []string {
		return append(s.dataArgs(port), "--cluster-enabled", "yes", "--cluster-port", FreePort(t),
			"--cluster-announce-ip", host, "--cluster-node-timeout", "10000", "--cluster-replica-validity-factor", "0",
			"--cluster-allow-replica-migration", "no", "--repl-ping-replica-period", "1")
	}
	s.Restart()
	return s
}

// meet makes each node tell each other of itself, which gossip would take long over.
func (c *Cluster) meet() {
	for _, other := range c.Group {
		busPort := other.config("cluster-announce-bus-port")
		for _, s := range c.Group {
			if s != other {
				s.Do("CLUSTER", "MEET", host, other.Port(), busPort)
			}
		}
	}
}

// AwaitAgreement returns once all running nodes are up and name the same owners.
func (c *Cluster) AwaitAgreement() {
	c.t.Helper()
	await(c.t, "the nodes agree", func() bool {
		opinions := make(map[string]bool)
		for _, s := range c.running() {
			var owners []any
			for _, entry := range s.Do("CLUSTER", "SLOTS").([]any) {
				owners = append(owners, entry.([]any)[:3])
			}
			opinions[fmt.Sprint(owners)] = true
			if !s.Says("cluster_state:ok", "CLUSTER", "INFO") {
				return false
			}
		}
		return len(opinions) == 1
	})
}

func (s *Server) config(name string) string {
	return s.Do("CONFIG", "GET", name).(map[string]any)[name].(string)
}

// ID returns the server's name in its cluster.
func (s *Server) ID() string { return s.Do("CLUSTER", "MYID").(string) }

// Slot returns the slot of key, as a server computes it.
func (c *Cluster) Slot(key string) string {
	return fmt.Sprint(c.running()[0].Do("CLUSTER", "KEYSLOT", key))
}

func (c *Cluster) running() Group {
	return slices.DeleteFunc(slices.Clone(c.Group), func(s *Server) bool { return s.Addr() == "" })
}

// Try runs a command on the node that has its key. Any goroutine may call it.
func (c *Cluster) Try(args ...string) (reply any, err error) {
	var first []string
	for s, hops := c.running()[0], 0; s != nil && hops < 5; hops++ {
		reply, err = s.try(first, args)
		refusal, ok := rueidis.IsRedisErr(err)
		if !ok {
			break
		}
		address, _ := refusal.IsMoved()
		first = nil
		if target, ok := refusal.IsAsk(); ok {
			address, first = target, []string{"ASKING"}
		}
		s = c.running().At(address)
	}
	return reply, err
}

// Do is Try for a command that must succeed once the nodes agree.
func (c *Cluster) Do(args ...string) (reply any) {
	c.t.Helper()
	await(c.t, fmt.Sprintf("%q succeeds", args), func() bool {
		var err error
		reply, err = c.Try(args...)
		return err == nil
	})
	return reply
}

// Migration is the move of one slot, in the steps that redis-cli takes.
type Migration struct {
	cluster  *Cluster
	slot     string
	from, to *Server
}

// BeginMigration starts to move the slot of key.
func (c *Cluster) BeginMigration(key string, from, to *Server) Migration {
	m := Migration{c, c.Slot(key), from, to}
	to.Do("CLUSTER", "SETSLOT", m.slot, "IMPORTING", from.ID())
	from.Do("CLUSTER", "SETSLOT", m.slot, "MIGRATING", to.ID())
	return m
}

// MoveKeys moves every key of the slot.
func (m Migration) MoveKeys() {
	for _, key := range m.from.Do("CLUSTER", "GETKEYSINSLOT", m.slot, "1000").([]any) {
		m.from.Do("MIGRATE", host, m.to.Port(), key.(string), "0", strconv.Itoa(int(Patience.Milliseconds())))
	}
}

// Finish moves the keys that are left, and hands the slot over.
func (m Migration) Finish() {
	m.MoveKeys()
	m.cluster.awaitNewestEpoch(m.to)
	id := m.to.ID()
	m.to.Do("CLUSTER", "SETSLOT", m.slot, "NODE", id)
	m.from.Do("CLUSTER", "SETSLOT", m.slot, "NODE", id)
}

// Promote runs CLUSTER FAILOVER with these arguments on a replica, until that is a primary.
func (s *Server) Promote(args ...string) {
	s.t.Helper()
	const attempt = 6 * time.Second // a server gives up after five
	var asked time.Time
	await(s.t, "the replica is promoted", func() bool {
		if time.Since(asked) > attempt {
			asked = time.Now()
			_, _ = s.Try(append([]string{"CLUSTER", "FAILOVER"}, args...)...) // refused if it has just won
		}
		return s.Says("role:master", "INFO", "replication")
	})
}

// Seize gives the slot of key to s without its keys, and tells no other node.
func (c *Cluster) Seize(key string, s *Server) {
	c.t.Helper()
	c.awaitNewestEpoch(s)
	s.Do("CLUSTER", "BUMPEPOCH")
	s.Do("CLUSTER", "SETSLOT", c.Slot(key), "NODE", s.ID())
}

// awaitNewestEpoch comes before s claims a slot, which takes an epoch above all others.
func (c *Cluster) awaitNewestEpoch(s *Server) {
	c.t.Helper()
	newest := 0
	for _, other := range c.running() {
		newest = max(newest, other.currentEpoch())
	}
	await(c.t, "the node knows the newest epoch", func() bool { return s.currentEpoch() >= newest })
}

func (s *Server) currentEpoch() int { return s.Number("cluster_current_epoch", "CLUSTER", "INFO") }
