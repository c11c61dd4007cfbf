package peers

import (
	"sync"

	xsync3 "github.com/puzpuzpuz/xsync/v3"
	xsync4 "github.com/puzpuzpuz/xsync/v4"

	"github.com/dashcache/dashcache/bench/internal/contender"
)

func openXsync4[K comparable](contender.Config[K, K]) contender.Cache[K, K] {
	m := xsync4.NewMap[K, K]()
	return contender.Cache[K, K]{
		Get:    func(k K) (K, bool) { return m.Load(k) },
		Set:    func(k, v K) { m.Store(k, v) },
		Delete: func(k K) { m.Delete(k) },
		Settle: contender.Nothing,
		Close:  contender.Nothing,
	}
}

func openXsync3[K comparable](contender.Config[K, K]) contender.Cache[K, K] {
	m := xsync3.NewMapOf[K, K]()
	return contender.Cache[K, K]{
		Get:    func(k K) (K, bool) { return m.Load(k) },
		Set:    func(k, v K) { m.Store(k, v) },
		Delete: func(k K) { m.Delete(k) },
		Settle: contender.Nothing,
		Close:  contender.Nothing,
	}
}

func openSyncMap[K comparable](contender.Config[K, K]) contender.Cache[K, K] {
	m := new(sync.Map)
	return contender.Cache[K, K]{
		Get: func(k K) (K, bool) {
			boxed, _ := m.Load(k)
			v, ok := boxed.(K)
			return v, ok
		},
		Set:    func(k, v K) { m.Store(k, v) },
		Delete: func(k K) { m.Delete(k) },
		Settle: contender.Nothing,
		Close:  contender.Nothing,
	}
}

func openXsyncCounters(contender.Config[string, int]) contender.Cache[string, int] {
	m := xsync4.NewMap[string, int]()
	return contender.Cache[string, int]{
		Get:    func(k string) (int, bool) { return m.Load(k) },
		Set:    func(k string, v int) { m.Store(k, v) },
		Settle: contender.Nothing,
		Close:  contender.Nothing,
		Increment: func(k string) {
			m.Compute(k, func(n int, _ bool) (int, xsync4.ComputeOp) { return n + 1, xsync4.UpdateOp })
		},
	}
}
