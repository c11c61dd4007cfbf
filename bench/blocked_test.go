package bench

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"github.com/dashcache/dashcache/bench/internal/contender"
	"github.com/dashcache/dashcache/bench/internal/keys"
)

// BenchmarkBlocked is the cost of a Set while many calls for other keys are
// stuck in their compute functions or loaders, and while none is.
func BenchmarkBlocked(b *testing.B) { race(b, blockedRows()) }

func blockedRows() (rows []row) {
	n := scaled(32_000)
	for _, w := range []workload{overwrite, insert} {
		all := roster[string, *contender.Record]{beside(0, 0), beside(n, 0), beside(0, n)}
		// There is room for the hot keys beside the held ones.
		rows = append(rows, newRow(w, all, records, func(s *script[string, *contender.Record]) { s.config.Entries *= 2 }))
	}
	return rows
}

// beside returns a dashcache in which calls stay blocked until it is closed.
// The Computes are of present keys, which eviction must get past.
func beside(computes, loads int) contender.Contender[string, *contender.Record] {
	type value = *contender.Record
	open := func(cfg contender.Config[string, value]) contender.Cache[string, value] {
		var blocked, running sync.WaitGroup
		release, record := make(chan struct{}), new(contender.Record)
		wait := func() { blocked.Done(); <-release }
		cfg.Loader = func(context.Context, string) (value, error) { wait(); return record, nil }
		c := pointers[0].Open(cfg)
		blocked.Add(computes + loads)
		for i, k := range keys.Distinct[string](computes + loads) {
			k = "blocked " + k
			if i < computes {
				c.Set(k, record)
				running.Go(func() { c.Hold(k, wait) })
			} else {
				running.Go(func() { contender.Must(c.Load(context.Background(), k)) })
			}
		}
		blocked.Wait()
		c.Close = func() { close(release); running.Wait() }
		return c
	}
	name := "alone"
	if computes > 0 {
		name = fmt.Sprint(computes, "-computes")
	} else if loads > 0 {
		name = fmt.Sprint(loads, "-loads")
	}
	return contender.Contender[string, value]{Name: name, Open: open}
}
