package concurrent_test

import (
	"fmt"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/weight"
)

func Example() {
	cache := concurrent.Must(concurrent.New(concurrent.Config[string, int]{MaxEntries: 10_000}))

	cache.Set("answer", 42)
	fmt.Println(cache.Get("answer"))
	fmt.Println(cache.Get("question"))
	fmt.Println(cache.Stats().HitRatio())
	// Output:
	// 42 true
	// 0 false
	// 0.5
}

func ExampleNew() {
	_, err := concurrent.New(concurrent.Config[string, []byte]{MaxWeight: 1 << 20})
	fmt.Println(err)
	// Output: dashcache: MaxWeight is 1048576, but there is no Weigher
}

func ExampleCache_Set() {
	cache := concurrent.Must(concurrent.New(concurrent.Config[string, string]{
		MaxEntries: 1000, // empty strings weigh nothing, so only this limits them
		MaxWeight:  10,
		Weigher:    weight.Len[string, string],
		OnRemove:   func(key, _ string, cause concurrent.Cause) { fmt.Println(key, "was", cause) },
	}))

	cache.Set("a", "six..!")
	cache.Set("b", "seven..")
	fmt.Println(cache.Set("c", "more than ten bytes"), cache.Weight())
	// Output:
	// a was evicted
	// false 7
}

func ExampleCache_TrySet() {
	seats := concurrent.Must(concurrent.New(concurrent.Config[string, int]{MaxEntries: 1}))

	for _, guest := range []string{"first", "second"} {
		_, _, err := seats.TrySet(guest, 1)
		fmt.Println(guest, err)
	}
	// Output:
	// first <nil>
	// second dashcache: no room without evicting
}

func ExampleCache_Compute() {
	visits := concurrent.Must(concurrent.New(concurrent.Config[string, int]{MaxEntries: 1000}))

	for range 3 {
		visits.Compute("/home", func(n int, _ bool) (int, concurrent.Op) { return n + 1, concurrent.OpSet })
	}
	fmt.Println(visits.Get("/home"))
	// Output: 3 true
}

func ExampleCache_Resize() {
	cache := concurrent.Must(concurrent.New(concurrent.Config[int, int]{}))
	for i := range 1000 {
		cache.Set(i, i)
	}

	err := cache.Resize(100, 0)
	fmt.Println(cache.Len(), err)
	// Output: 100 <nil>
}

func ExampleCache_SetPolicy() {
	cache := concurrent.Must(concurrent.New(concurrent.Config[int, int]{MaxEntries: 1000}))
	cache.Set(1, 1)

	err := cache.SetPolicy(policy.LRU())
	fmt.Println(cache.Policy(), cache.Len(), err)
	// Output: lru 1 <nil>
}

func ExampleMap() {
	var m concurrent.Map[string, int]

	m.Store("a", 1)
	fmt.Println(m.LoadOrStore("a", 2))
	fmt.Println(m.CompareAndSwap("a", 1, 3))
	fmt.Println(m.Load("a"))
	// Output:
	// 1 true
	// true
	// 3 true
}

func ExampleCache_AsMap() {
	m := concurrent.Must(concurrent.New(concurrent.Config[int, int]{MaxEntries: 100})).AsMap()

	for i := range 1000 {
		m.Store(i, i)
	}
	fmt.Println(m.Size())
	// Output: 100
}
