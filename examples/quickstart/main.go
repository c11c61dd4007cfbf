// Quickstart puts a cache in front of a costly function, calls it from several
// goroutines, and prints the cache's statistics.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/dashcache/dashcache/concurrent"
)

// User is what the cache holds.
type User struct{ Name string }

func newUsers() *concurrent.Cache[string, User] {
	return concurrent.Must(concurrent.New(concurrent.Config[string, User]{
		MaxEntries:  10_000,
		TTL:         time.Hour,
		LoadTimeout: 5 * time.Second,
	}))
}

// fetchUser stands for a query that is worth caching.
func fetchUser(ctx context.Context, id string) (User, error) {
	return User{Name: "user " + id}, ctx.Err()
}

func main() {
	ctx, users := context.Background(), newUsers()

	var wg sync.WaitGroup
	for worker := range uint64(4) {
		wg.Go(func() {
			// A few of the million users make most of the requests.
			requests := rand.NewZipf(rand.New(rand.NewPCG(worker, 0)), 1.1, 1, 1_000_000)
			for range 100_000 {
				if _, err := users.GetOrLoad(ctx, fmt.Sprint(requests.Uint64()), fetchUser); err != nil {
					log.Fatal(err)
				}
			}
		})
	}
	wg.Wait()

	stats := users.Stats()
	fmt.Printf("hit ratio  %.1f%% (%d hits, %d misses)\n", 100*stats.HitRatio(), stats.Hits, stats.Misses)
	fmt.Printf("holding    %d users\n", users.Len())
	fmt.Printf("evicted    %d users, by the %s policy\n", stats.Evictions, users.Policy())
}
