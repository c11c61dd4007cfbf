package nearcache_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/contrib/nearcache/internal/redistest"
)

// Keys with these tags begin on the first, second and third of three primaries.
var tags = [3]string{"{b}", "{c}", "{a}"}

// tagsOfFirst are more tags for the first primary, each in a slot of its own.
var tagsOfFirst = [...]string{"{f}", "{j}", "{n}", "{s}", "{w}"}

func clusterReplica(t *testing.T, cl *redistest.Cluster, options ...func(*config)) *cache {
	t.Helper()
	return replica(t, cl.Group[0], append([]func(*config){func(cfg *config) {
		cfg.Redis.InitAddress, cfg.Redis.DialCtxFn = cl.Primaries.Addrs()[:1], cl.Dial
	}}, options...)...)
}

// warmEach makes a local hit of one key on each of three primaries.
func warmEach(t *testing.T, cl *redistest.Cluster, c *cache) {
	t.Helper()
	for _, key := range tags {
		cl.Do("SET", "p:"+key, "1")
		warm(t, c, key, 1)
	}
	// A report of the SET may have come after a hit on the same value.
	for _, key := range tags {
		require.Equal(t, absent, get(t, c, key+"no such key"))
		warm(t, c, key, 1)
	}
}

func hits(c *cache) (each [3]bool) {
	for i, key := range tags {
		each[i] = isHit(c, key)
	}
	return each
}

func awaitHits(t *testing.T, c *cache, want [3]bool) {
	t.Helper()
	eventually(t, fmt.Sprint("the copies that are left are ", want), func() bool { return hits(c) == want })
}

// Starting a cluster takes seconds, so tests that leave it whole share one.
func TestCluster(t *testing.T) {
	t.Parallel()
	cl := redistest.StartCluster(t, 3, 0, 1)
	for _, test := range []struct {
		name string
		run  func(*testing.T, *redistest.Cluster)
	}{
		{"every primary is read, written and tracked", testEveryPrimaryIsUsed},
		{"loads in many slots are stored", testLoadsInManySlotsAreStored},
		{"any one seed will do", testAnyOneSeedWillDo},
		{"a node's trouble drops only its copies", testTroubleDropsOnlyItsCopies},
		{"a node may leave out its host", testNodeMayLeaveOutItsHost},
		{"a user with few rights", testClusterUserWithFewRights},
		{"no copy is kept from ASK", testNoCopyIsKeptFromAsk},
		{"a load is not stored after its slot moved", testLoadIsNotStoredAfterItsSlotMoved},
		{"a slot is taken over", testSlotIsTakenOver},
		{"a slot is lost and won back unseen", testSlotIsLostAndWonBackUnseen},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, cl) })
	}
}

func testEveryPrimaryIsUsed(t *testing.T, cl *redistest.Cluster) {
	a, b := clusterReplica(t, cl), clusterReplica(t, cl)
	assert.True(t, a.Connected())
	for i, key := range tags {
		require.NoError(t, a.Set(t.Context(), key, 1))
		assert.Equal(t, "1", cl.Primaries[i].Do("GET", "p:"+key))
		warm(t, b, key, 1)
		require.NoError(t, a.Set(t.Context(), key, 2))
		warm(t, b, key, 2)
		require.NoError(t, a.Delete(t.Context(), key))
		eventually(t, "the key is gone", func() bool { return get(t, b, key) == absent })

		loading, result := startLoad(t, b, key, 3)
		require.NoError(t, a.Delete(t.Context(), key))
		loading.open()
		assert.Equal(t, outcome{value: 3}, result())
		assert.Nil(t, cl.Do("GET", "p:"+key))
		assert.False(t, cl.Primaries[i].Says("MOVED", "INFO", "errorstats"), "a request went to the wrong node")
	}
	assert.Zero(t, a.RemoteErrors()+b.RemoteErrors())
}

func testLoadsInManySlotsAreStored(t *testing.T, cl *redistest.Cluster) {
	var log errorLog
	c := clusterReplica(t, cl, log.option, func(cfg *config) { cfg.Prefix = "many:" })
	results := make([]func() outcome, 300)
	for i := range results {
		results[i] = async(t, func() (int, error) { return c.GetOrLoad(t.Context(), strconv.Itoa(i), loads(i)) })
	}
	for i, result := range results {
		require.Equal(t, outcome{value: i}, result())
		require.Equal(t, i, get(t, c, strconv.Itoa(i)))
	}
	assert.NoError(t, log.all())
}

func testAnyOneSeedWillDo(t *testing.T, cl *redistest.Cluster) {
	silent := network{only: cl.Group[3].Addr()}
	silent.silent.Store(true)
	warmEach(t, cl, clusterReplica(t, cl, silent.option, func(cfg *config) {
		cfg.Redis.Dialer.Timeout = never
		cfg.Redis.InitAddress = []string{"dead", silent.only, cl.Primaries[2].Addr()}
	}))

	// It learns that it is in a cluster only when a seed first answers.
	var late network
	late.silent.Store(true)
	c := clusterReplica(t, cl, late.option, impatient)
	assert.False(t, c.Connected())
	late.silent.Store(false)
	for _, key := range tags {
		warm(t, c, key, 1)
	}
}

func testTroubleDropsOnlyItsCopies(t *testing.T, cl *redistest.Cluster) {
	c := clusterReplica(t, cl)
	for _, trouble := range [][]string{{"FLUSHALL"}, {"CLIENT", "KILL", "TYPE", "normal"}} {
		warmEach(t, cl, c)
		loading, result := startLoad(t, c, tags[0]+trouble[0], 5)
		cl.Primaries[1].Do(trouble...)
		awaitHits(t, c, [3]bool{true, false, true})
		loading.open()
		assert.Equal(t, outcome{value: 5}, result())
		assert.Equal(t, "5", cl.Do("GET", "p:"+tags[0]+trouble[0]), "a load on another node was given up")
	}

	n := network{only: cl.Primaries[1].Addr()}
	c = clusterReplica(t, cl, n.option, watchful)
	warmEach(t, cl, c)
	n.silent.Store(true)
	awaitHits(t, c, [3]bool{true, false, true})
	assert.False(t, c.Connected())
}

func testNodeMayLeaveOutItsHost(t *testing.T, cl *redistest.Cluster) {
	for _, s := range cl.Group {
		s.Do("CONFIG", "SET", "cluster-preferred-endpoint-type", "unknown-endpoint")
		defer s.Do("CONFIG", "SET", "cluster-preferred-endpoint-type", "ip")
	}
	c, key := clusterReplica(t, cl), tagsOfFirst[4]
	for _, key := range tags {
		require.NoError(t, c.Set(t.Context(), key, 2))
		warm(t, c, key, 2)
	}
	m := cl.BeginMigration(key, cl.Primaries[0], cl.Primaries[1])
	require.NoError(t, c.Set(t.Context(), key, 3))
	m.Finish()
	warm(t, c, key, 3)
}

// The commands here are those that the manual lists.
func testClusterUserWithFewRights(t *testing.T, cl *redistest.Cluster) {
	for _, s := range cl.Group {
		s.Do("ACL", "SETUSER", "app", "on", ">secret", "~p:*",
			"+hello", "+client|tracking", "+ping", "+get", "+pttl", "+set", "+del", "+eval", "+watch", "+multi", "+exec",
			"+asking", "+cluster|myid", "+cluster|info", "+cluster|slots")
	}
	var log errorLog
	c := clusterReplica(t, cl, log.option, func(cfg *config) { cfg.Redis.Username, cfg.Redis.Password = "app", "secret" })
	key := tagsOfFirst[3]
	m := cl.BeginMigration(key, cl.Primaries[0], cl.Primaries[1])
	require.NoError(t, c.Delete(t.Context(), key))
	m.Finish()
	eventually(t, "a load is stored", func() bool {
		_, err := c.GetOrLoad(t.Context(), key, loads(1))
		require.NoError(t, err)
		return get(t, c, key) == 1
	})
	assert.NoError(t, log.all())
}

func testNoCopyIsKeptFromAsk(t *testing.T, cl *redistest.Cluster) {
	var log errorLog
	c, key := clusterReplica(t, cl, log.option), tagsOfFirst[0]
	require.NoError(t, c.Set(t.Context(), key, 1))
	warm(t, c, key, 1)

	// The target has no slots yet, so the cache has no connection to it.
	m := cl.BeginMigration(key, cl.Primaries[0], cl.Group[3])
	m.MoveKeys()
	eventually(t, "the copy is dropped", func() bool { return c.Len() == 0 })
	assert.Equal(t, 1, get(t, c, key))
	require.NoError(t, c.Set(t.Context(), key, 2))
	assert.Equal(t, 2, get(t, c, key))
	require.NoError(t, c.Delete(t.Context(), key))
	require.NoError(t, c.Delete(t.Context(), key))
	got, err := c.GetOrLoad(t.Context(), key, loads(3))
	require.NoError(t, err)
	assert.Equal(t, 3, got)
	assert.Equal(t, absent, get(t, c, key))
	assert.EqualValues(t, 1, c.Stats().Inserts)

	require.NoError(t, c.Set(t.Context(), key, 4))
	m.Finish()
	warm(t, c, key, 4)
	cl.Group[3].Do("SET", "p:"+key, "5")
	warm(t, c, key, 5)
	assert.NoError(t, log.all())
}

func testLoadIsNotStoredAfterItsSlotMoved(t *testing.T, cl *redistest.Cluster) {
	for i, moment := range []string{"load", "SET"} {
		var n network
		var log errorLog
		c, other, key := clusterReplica(t, cl, n.option, log.option), clusterReplica(t, cl), tagsOfFirst[1+i]
		held, result := startLoad(t, c, key, 1)
		if moment != "load" {
			loading := held
			held = n.holdBefore(t, moment)
			loading.open()
			held.await()
		}
		// The old owner never hears of this Delete.
		cl.BeginMigration(key, cl.Primaries[0], cl.Primaries[2]).Finish()
		require.NoError(t, other.Delete(t.Context(), key))
		held.open()
		assert.Equal(t, outcome{value: 1}, result())
		assert.Nil(t, cl.Do("GET", "p:"+key))
		assert.NoError(t, log.all())
	}
}

func testSlotIsTakenOver(t *testing.T, cl *redistest.Cluster) {
	n := network{only: cl.Primaries[0].Addr()}
	c, key := clusterReplica(t, cl, n.option), "{d}" // on the third primary
	cl.Do("SET", "p:"+key, "1")
	warmEach(t, cl, c)
	warm(t, c, key, 1)

	cl.Seize(key, cl.Primaries[0])
	cl.Primaries[0].Do("SET", "p:"+key, "2")
	n.awaitHeartbeat(t)
	assert.False(t, isHit(c, key), "the copy outlived a heartbeat of a node that knew")
	warm(t, c, key, 2)
	assert.True(t, isHit(c, tags[1]))
}

func testSlotIsLostAndWonBackUnseen(t *testing.T, cl *redistest.Cluster) {
	var n network
	c, key := clusterReplica(t, cl, n.option), "{g}" // on the second primary
	cl.Do("SET", "p:"+key, "1")
	warm(t, c, key, 1)

	asking := n.holdAllBefore(t, "SLOTS")
	cl.Seize(key, cl.Primaries[2])
	eventually(t, "the key is lost", func() bool {
		return cl.Primaries[1].Do("CLUSTER", "COUNTKEYSINSLOT", cl.Slot("p:"+key)) == int64(0)
	})
	cl.Seize(key, cl.Primaries[1])
	for _, s := range cl.Group {
		eventually(t, "all know that the slot is back", func() bool {
			_, err := s.Try("GET", "p:"+key)
			if err == nil {
				return s == cl.Primaries[1]
			}
			return strings.HasSuffix(err.Error(), cl.Primaries[1].Addr())
		})
	}
	asking.open()
	eventually(t, "the copy is dropped", func() bool { return !isHit(c, key) })
}
