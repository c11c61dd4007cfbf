package nearcache_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/rueidis"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/contrib/nearcache/internal/redistest"
)

// BenchmarkMiss sets a read that goes to the server beside rueidis's DoCache and
// JSON. Both keep a few thousand copies, and read far more keys in turn.
// rueidis runs with its default number of connections and with one, and the faster
// counts. They take turns in short runs, and "ratio" is this cache's speed over that.
func BenchmarkMiss(b *testing.B) {
	type product struct {
		Name  string
		Cents int
		Tags  []string
	}
	const keyCount, run = 100_000, 10_000
	s := redistest.Start(b)
	s.Do("EVAL", "for i = 0, ARGV[1] - 1 do redis.call('SET', 'p:' .. i, ARGV[2], 'EX', 3600) end", "0",
		strconv.Itoa(keyCount), `{"Name":"green tea","Cents":350,"Tags":["loose","organic"]}`)
	keys := make([]string, keyCount)
	for i := range keys {
		keys[i] = strconv.Itoa(i)
	}

	// Nobody dials through a wrapper.
	cfg := configFor[product](s)
	cfg.Redis, cfg.Timeout, cfg.MaxEntries = rueidis.ClientOption{InitAddress: []string{s.Addr()}}, redistest.Patience, 2000
	near := open(b, cfg)
	readNear := func(ctx context.Context, key string) error {
		_, found, err := near.Get(ctx, key)
		if err == nil && !found {
			return errors.New("not found")
		}
		return err
	}

	var peerHits atomic.Uint64
	readPeer := func(multiplex int) func(context.Context, string) error {
		peer, err := rueidis.NewClient(rueidis.ClientOption{
			InitAddress: []string{s.Addr()}, CacheSizeEachConn: 1 << 19, PipelineMultiplex: multiplex,
		})
		require.NoError(b, err)
		b.Cleanup(peer.Close)
		return func(ctx context.Context, key string) error {
			reply := peer.DoCache(ctx, peer.B().Get().Key("p:"+key).Cache(), time.Hour)
			if reply.IsCacheHit() {
				peerHits.Add(1)
			}
			data, err := reply.AsBytes()
			if err != nil {
				return err
			}
			return json.Unmarshal(data, new(product))
		}
	}
	contenders := [3]struct {
		read func(ctx context.Context, key string) error
		next atomic.Int64
	}{{read: readNear}, {read: readPeer(0)}, {read: readPeer(-1)}}

	for _, goroutines := range []int{1, 64, 1024} {
		b.Run(fmt.Sprint("goroutines=", goroutines), func(b *testing.B) {
			var took [len(contenders)]time.Duration
			hits := near.Stats().Hits + peerHits.Load()
			for b.Loop() {
				for i := range contenders {
					c, start := &contenders[i], time.Now()
					end := c.next.Load() + run
					var readers sync.WaitGroup
					for range goroutines {
						readers.Go(func() {
							ctx, cancel := context.WithCancel(b.Context()) // as a request has
							defer cancel()
							for n := c.next.Add(1); n <= end; n = c.next.Add(1) {
								if err := c.read(ctx, keys[n%keyCount]); err != nil {
									b.Error(err)
									return
								}
							}
						})
					}
					readers.Wait()
					took[i] += time.Since(start)
				}
			}
			reads, peer := float64(b.N*run), min(took[1], took[2])
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(took[0])/reads, "near-ns/miss")
			b.ReportMetric(float64(peer)/reads, "rueidis-ns/miss")
			b.ReportMetric(float64(peer)/float64(took[0]), "ratio")
			b.ReportMetric(100*float64(near.Stats().Hits+peerHits.Load()-hits)/reads, "%hits")
		})
	}
}
