package nearcache_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/contrib/nearcache"
	"github.com/dashcache/dashcache/contrib/nearcache/internal/redistest"
)

// behind has a cache ask sentinels, and lets it reach them and servers.
func behind(sentinels redistest.Group, servers ...*redistest.Server) func(*config) {
	return func(cfg *config) {
		cfg.Redis.InitAddress, cfg.Redis.Sentinel.MasterSet = sentinels.Addrs(), redistest.Set
		cfg.Redis.Sentinel.Dialer = cfg.Redis.Dialer
		cfg.Redis.DialCtxFn = append(redistest.Group(servers), sentinels...).Dial
	}
}

func TestPlannedFailoverIsFollowedWhileTheOldPrimaryStillAnswers(t *testing.T) {
	t.Parallel()
	old := redistest.Start(t)
	successor := redistest.StartReplica(t, old)
	sentinel := redistest.StartSentinel(t, old)
	sentinel.Do("ACL", "SETUSER", "deaf", "on", ">secret", "+hello", "+sentinel|master", "+sentinel|get-master-addr-by-name")
	option := behind(redistest.Group{sentinel}, old, successor)
	listening := replica(t, old, option)
	n := network{only: sentinel.Addr()}
	polling := replica(t, old, option, n.option, func(cfg *config) {
		cfg.Redis.Sentinel.Username, cfg.Redis.Sentinel.Password = "deaf", "secret"
	})
	eventually(t, "one has subscribed", func() bool { return sentinel.Says(" sub=2 ", "CLIENT", "LIST") })
	require.NoError(t, listening.Set(t.Context(), "k", 1))
	warm(t, listening, "k", 1)
	warm(t, polling, "k", 1)

	// The old primary is never demoted, so only the Sentinel can tell.
	old.Do("ACL", "SETUSER", "default", "-slaveof", "-replicaof")
	sentinel.FailOver(successor)
	n.awaitHeartbeat(t)
	if err := polling.Set(t.Context(), "early", 1); err != nil {
		assert.ErrorIs(t, err, nearcache.ErrUnavailable)
	}
	assert.Nil(t, old.Do("GET", "p:early"), "a write went to the old primary after the next poll")

	awaitReplicas(t, successor, 2)
	successor.Do("SET", "p:k", "2")
	warm(t, listening, "k", 2)
	warm(t, polling, "k", 2)
	require.NoError(t, polling.Set(t.Context(), "k", 3))
	assert.Equal(t, "3", successor.Do("GET", "p:k"))
	assert.Equal(t, "1", old.Do("GET", "p:k"))
}

func TestKilledPrimaryIsReplacedBySentinel(t *testing.T) {
	t.Parallel()
	old := redistest.Start(t)
	successor := redistest.StartReplica(t, old)
	sentinel := redistest.StartSentinel(t, old)
	c := replica(t, old, behind(redistest.Group{sentinel}, old, successor))
	old.Do("SET", "p:k", "1")
	warm(t, c, "k", 1)
	eventually(t, "the replica is known", func() bool { return sentinel.Says("master-link-status:ok", "SENTINEL", "REPLICAS", redistest.Set) })

	old.Kill()
	eventually(t, "the copies are dropped", func() bool { return c.Len() == 0 })
	assertCallsFail(t, c, nearcache.ErrUnavailable)
	assertFallsBack(t, c)
	sentinel.FailOver(successor)
	successor.Do("SET", "p:k", "2")
	warm(t, c, "k", 2)
}

func TestSentinelThatIsOutOfDateIsOutvoted(t *testing.T) {
	t.Parallel()
	old, forgotten := redistest.Start(t), redistest.Start(t)
	successor := redistest.StartReplica(t, old)
	stale, informed := redistest.StartSentinel(t, forgotten), redistest.StartSentinel(t, old)
	informed.FailOver(successor)
	successor.Do("SET", "p:k", "2")
	forgotten.Do("SET", "p:k", "1")

	var log errorLog
	n := network{only: stale.Addr()}
	c := replica(t, old, behind(redistest.Group{stale, informed}, old, forgotten, successor), log.option, n.option)
	warm(t, c, "k", 2)

	address := informed.Addr()
	informed.Kill()
	log.await(t, "no connection to "+address)
	n.awaitHeartbeat(t)
	assert.Equal(t, 2, get(t, c, "k"))
}

func TestPrimaryIsKeptWhileNoSentinelAnswers(t *testing.T) {
	s := redistest.Start(t)
	dead, sentinel := redistest.StartSentinel(t, s), redistest.StartSentinel(t, s)
	option := behind(redistest.Group{dead, sentinel}, s)
	var log errorLog
	c := replica(t, s, option, func(*config) { dead.Kill() }, log.option)
	s.Do("SET", "p:k", "1")
	warm(t, c, "k", 1)

	address := sentinel.Addr()
	sentinel.Kill()
	log.await(t, "no connection to "+address)
	assert.True(t, isHit(c, "k"))
	assert.True(t, c.Connected())

	// But it is not trusted for a new connection.
	s.Do("CLIENT", "KILL", "TYPE", "normal")
	log.await(t, `no connection to the primary of "main"`)
	assertCallsFail(t, c, nearcache.ErrUnavailable)
}

func TestSentinelHasItsOwnCredentialsAndTLS(t *testing.T) {
	s := redistest.Start(t)
	sentinel := redistest.StartSentinel(t, s)
	s.Do("ACL", "SETUSER", "app", "on", ">for data", "~*", "+@all")
	sentinel.Do("ACL", "SETUSER", "watcher", "on", ">for sentinel", "&+switch-master",
		"+hello", "+sentinel|master", "+sentinel|get-master-addr-by-name", "+subscribe")
	address, secure := behindTLS(t, sentinel)
	c := replica(t, s, func(cfg *config) {
		r := &cfg.Redis
		r.InitAddress, r.DialCtxFn = []string{address}, nil
		r.Username, r.Password, r.SelectDB = "app", "for data", 3
		r.Sentinel.MasterSet, r.Sentinel.TLSConfig, r.Sentinel.Dialer = redistest.Set, secure, r.Dialer
		r.Sentinel.Username, r.Sentinel.Password = "watcher", "for sentinel"
	})
	require.NoError(t, c.Set(t.Context(), "k", 1))
	warm(t, c, "k", 1)
	assert.Contains(t, s.Do("INFO", "keyspace"), "db3:keys=1")
	eventually(t, "it has subscribed", func() bool {
		return sentinel.Says("user=watcher", "CLIENT", "LIST", "TYPE", "pubsub")
	})
}

func TestSentinelsRefusalNamesItsCause(t *testing.T) {
	s := redistest.Start(t)
	option := behind(redistest.Group{redistest.StartSentinel(t, s)}, s)
	assert.Contains(t, refusalOf(t, s, option, func(cfg *config) { cfg.Redis.Sentinel.MasterSet = "other" }),
		`it knows no primary of the set "other"`)
	assert.Contains(t, refusalOf(t, s, option, func(cfg *config) { cfg.Redis.Sentinel.Username = "nobody" }), "WRONGPASS")
	assert.Contains(t, refusalOf(t, s, behind(redistest.Group{s})), `its mode is "standalone", not "sentinel"`)
}
