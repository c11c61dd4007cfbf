package nearcache_test

import (
	"context"
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/contrib/nearcache"
	"github.com/dashcache/dashcache/contrib/nearcache/internal/redistest"
)

// traffic writes keys through one cache and reads them through another. A key is
// not written again until the reader agrees with the cluster on it, so a stale copy
// that is never dropped stops the key's rounds for good.
type traffic struct {
	t              *testing.T
	cl             *redistest.Cluster
	writer, reader *cache
	keys           []string
	written        []atomic.Int64 // the newest version of each key
	rounds         []atomic.Int64
	mayFail        atomic.Bool // calls may be unavailable
	mayLose        atomic.Bool // a write may be lost
	stopped        atomic.Bool
}

// A value is its key's index times this, plus a version.
const versions = 1_000_000

func startTraffic(t *testing.T, cl *redistest.Cluster, keys []string) *traffic {
	tr := &traffic{
		t: t, cl: cl, writer: clusterReplica(t, cl), reader: clusterReplica(t, cl),
		keys: keys, written: make([]atomic.Int64, len(keys)), rounds: make([]atomic.Int64, len(keys)),
	}
	var workers sync.WaitGroup
	t.Cleanup(func() {
		tr.stopped.Store(true)
		workers.Wait()
	})
	for i := range keys {
		workers.Go(func() {
			for random := rand.New(rand.NewPCG(1, uint64(i))); tr.goesOn(); time.Sleep(10 * time.Millisecond) {
				tr.round(i, random.IntN(4) == 0)
			}
		})
	}
	return tr
}

func (tr *traffic) goesOn() bool { return !tr.stopped.Load() && !tr.t.Failed() }

func (tr *traffic) round(i int, byLoad bool) {
	ctx, key := context.Background(), tr.keys[i]
	value := i*versions + int(tr.written[i].Add(1))
	if byLoad {
		tr.tolerate(tr.writer.Delete(ctx, key))
		got, err := tr.reader.GetOrLoad(ctx, key, loads(value))
		if tr.tolerate(err) {
			tr.check(i, got)
		}
	} else if tr.tolerate(tr.writer.Set(ctx, key, value)) {
		if got, _, err := tr.writer.Get(ctx, key); tr.tolerate(err) && !tr.mayLose.Load() {
			assert.Equal(tr.t, value, got, "the writer's own %s", key)
		}
	}
	for ; tr.goesOn(); time.Sleep(5 * time.Millisecond) {
		got, found, err := tr.reader.Get(ctx, key)
		if !tr.tolerate(err) {
			continue
		}
		var seen any
		if found {
			tr.check(i, got)
			seen = strconv.Itoa(got)
		}
		if truth, err := tr.cl.Try("GET", "p:"+key); err == nil && truth == seen {
			tr.rounds[i].Add(1)
			return
		}
	}
}

func (tr *traffic) tolerate(err error) (ok bool) {
	if !errors.Is(err, nearcache.ErrUnavailable) || !tr.mayFail.Load() {
		assert.NoError(tr.t, err)
	}
	return err == nil
}

func (tr *traffic) check(i, value int) {
	assert.Equal(tr.t, i, value/versions, "%s has another key's value", tr.keys[i])
	assert.LessOrEqual(tr.t, int64(value%versions), tr.written[i].Load(), "%s has a value never written", tr.keys[i])
}

// awaitRounds returns once each key has been written and read afresh.
func (tr *traffic) awaitRounds() {
	tr.t.Helper()
	goals := make([]int64, len(tr.keys))
	for i := range goals {
		goals[i] = tr.rounds[i].Load() + 2
	}
	for i, key := range tr.keys {
		eventually(tr.t, "the reader has the newest "+key, func() bool { return tr.rounds[i].Load() >= goals[i] || tr.t.Failed() })
	}
}

func TestClusterUnderLoadThroughReshardingAndFailovers(t *testing.T) {
	t.Parallel()
	cl := redistest.StartCluster(t, 3, 3, 0)
	moving := tagsOfFirst[:3]
	var keys []string
	for _, tag := range append(tags[:], moving...) {
		keys = append(keys, tag+"1", tag+"2")
	}
	tr, idle := startTraffic(t, cl, keys), clusterReplica(t, cl)
	tr.awaitRounds()

	for hop := range 3 { // round the cluster, and back to the first primary
		for _, tag := range moving {
			m := cl.BeginMigration(tag, cl.Primaries[hop], cl.Primaries[(hop+1)%3])
			m.MoveKeys()
			tr.awaitRounds()
			m.Finish()
		}
		tr.awaitRounds()
	}
	for _, key := range keys {
		eventually(t, "copies are kept again", func() bool { return isHit(tr.reader, key) })
	}

	// A planned failover loses no write. But when gossip arrives out of order, Redis 7.0
	// answers CLUSTERDOWN for a moment.
	tr.mayFail.Store(true)
	cl.Replicas[2].Promote()
	eventually(t, "the roles are swapped", func() bool { return cl.Primaries[2].Says("role:slave", "INFO", "replication") })
	cl.AwaitAgreement()
	tr.awaitRounds()

	warmEach(t, cl, idle)
	tr.mayLose.Store(true)
	cl.Primaries[0].Kill()
	awaitHits(t, idle, [3]bool{false, true, true})
	assert.False(t, idle.Connected())
	assert.ErrorIs(t, idle.Set(t.Context(), tags[0], 2), nearcache.ErrUnavailable)
	got, err := idle.GetOrLoad(t.Context(), tags[0], loads(7))
	require.NoError(t, err)
	assert.Equal(t, 7, got)
	require.NoError(t, idle.Set(t.Context(), tags[1]+"other", 2))
	assert.False(t, clusterReplica(t, cl, func(cfg *config) { cfg.Redis.InitAddress = cl.Primaries[1:].Addrs() }).Connected())

	cl.Replicas[0].Promote("FORCE")
	tr.awaitRounds()
	eventually(t, "the successor is found without a call", idle.Connected)
	assert.Equal(t, [3]bool{false, true, true}, hits(idle))
	cl.Do("SET", "p:"+tags[0], "3")
	warm(t, idle, tags[0], 3)
}

func TestClusterWhoseOnlyPrimaryIsReplaced(t *testing.T) {
	t.Parallel()
	cl := redistest.StartCluster(t, 1, 1, 0)
	old, successor := cl.Primaries[0], cl.Replicas[0]
	cl.Do("SET", "p:k", "1")
	eventually(t, "the replica is listed", func() bool { return old.Says(successor.ID(), "CLUSTER", "SLOTS") })
	c := clusterReplica(t, cl)
	warm(t, c, "k", 1)

	old.Kill()
	eventually(t, "the copies are dropped", func() bool { return c.Len() == 0 })
	assertCallsFail(t, c, nearcache.ErrUnavailable)
	successor.Do("CLUSTER", "FAILOVER", "TAKEOVER")
	cl.Do("SET", "p:k", "2")
	warm(t, c, "k", 2)

	c.Close()
	assert.Zero(t, c.Len())
	assertCallsFail(t, c, nearcache.ErrClosed)
}

func TestAnotherClusterIsUsedOnlyThroughASeed(t *testing.T) {
	t.Parallel()
	own, other := redistest.StartCluster(t, 1, 0, 0), redistest.StartCluster(t, 1, 0, 0)
	own.Do("SET", "p:k", "1")
	other.Do("SET", "p:k", "2")
	var addressPassed, seedPassed atomic.Bool
	var searches atomic.Int32
	var log errorLog
	c := clusterReplica(t, own, log.option, func(cfg *config) {
		cfg.Redis.InitAddress = []string{"seed"}
		cfg.Redis.DialCtxFn = func(ctx context.Context, address string, d *net.Dialer, _ *tls.Config) (net.Conn, error) {
			passed := &addressPassed
			if address == "seed" {
				passed = &seedPassed
				searches.Add(1)
			}
			if passed.Load() {
				return other.Group[0].Dial(ctx, address, d, nil)
			}
			return own.Group[0].Dial(ctx, address, d, nil)
		}
	})
	warm(t, c, "k", 1)

	addressPassed.Store(true)
	own.Group[0].Kill()
	log.await(t, "it belongs to another cluster")
	before := searches.Load()
	eventually(t, "a whole search has failed", func() bool { return searches.Load() >= before+2 })
	assertCallsFail(t, c, nearcache.ErrUnavailable)

	seedPassed.Store(true)
	warm(t, c, "k", 2)
}

func TestClusterPrimaryThatIsCutOffFromTheRest(t *testing.T) {
	t.Parallel()
	cl, cutOff := redistest.StartDivisibleCluster(t, 3, 1)
	c := clusterReplica(t, cl)
	warmEach(t, cl, c)

	// It still answers the cache, but never learns that it has been replaced.
	old, successor := cl.Primaries[0], cl.Replicas[0]
	cutOff(old)
	successor.Do("CLUSTER", "FAILOVER", "TAKEOVER")
	eventually(t, "the successor takes writes", func() bool {
		_, err := successor.Try("SET", "p:"+tags[0], "2")
		return err == nil
	})
	warm(t, c, tags[0], 2)
	assert.Equal(t, [3]bool{true, true, true}, hits(c))
	assert.Equal(t, "1", old.Do("GET", "p:"+tags[0]))

	// Now there is nobody left who would tell of such a thing.
	for _, s := range cl.Primaries {
		s.Kill()
	}
	awaitHits(t, c, [3]bool{true, false, false})
	successor.Do("CONFIG", "SET", "cluster-node-timeout", "500")
	awaitHits(t, c, [3]bool{})
}
