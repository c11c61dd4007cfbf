package concurrent_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/dashcache/dashcache/concurrent"
)

func ExampleCache_SetWithTTL() {
	tokens := concurrent.Must(concurrent.New(concurrent.Config[string, string]{TTL: time.Minute}))
	tokens.SetWithTTL("login", "a1", time.Hour)
	tokens.SetWithTTL("service", "b2", concurrent.Forever)
	tokens.SetWithTTL("spent", "c3", 0)

	login, _ := tokens.Inspect("login")
	service, _ := tokens.Inspect("service")
	fmt.Println("login expires in", time.Until(login.ExpiresAt).Round(time.Hour))
	fmt.Println("service expires:", !service.ExpiresAt.IsZero())
	fmt.Println("spent is present:", tokens.Contains("spent"))
	// Output:
	// login expires in 1h0m0s
	// service expires: false
	// spent is present: false
}

func ExampleCache_GetOrSetWithTTL() {
	locks := concurrent.Must(concurrent.New(concurrent.Config[string, string]{}))

	for _, worker := range []string{"first", "second"} {
		holder, taken := locks.GetOrSetWithTTL("nightly report", worker, time.Hour)
		fmt.Println(holder, taken)
	}
	// Output:
	// first false
	// first true
}

// A token is cached until shortly before it expires.
func ExampleConfig_tokenExpiry() {
	type token struct{ expires time.Time }
	tokens := concurrent.Must(concurrent.New(concurrent.Config[string, token]{
		MaxEntries:  1000,
		LoadTimeout: 5 * time.Second,
		TTLFunc:     func(_ string, t token) time.Duration { return time.Until(t.expires) - time.Minute },
	}))
	issue := func(_ context.Context, scope string) (token, error) {
		fmt.Println("issuing a token to", scope)
		if scope == "pay" {
			return token{time.Now().Add(30 * time.Second)}, nil // too brief to be cached
		}
		return token{time.Now().Add(time.Hour)}, nil
	}

	for _, scope := range []string{"read", "read", "pay", "pay"} {
		if _, err := tokens.GetOrLoad(context.Background(), scope, issue); err != nil {
			fmt.Println(err)
		}
	}
	// Output:
	// issuing a token to read
	// issuing a token to pay
	// issuing a token to pay
}

// Entries that are written together expire over ten minutes, and not all at once.
func ExampleConfig_jitter() {
	prices := concurrent.Must(concurrent.New(concurrent.Config[int, int]{
		MaxEntries: 1000,
		TTLFunc:    func(int, int) time.Duration { return time.Hour + rand.N(10*time.Minute) },
	}))

	minutes := make(map[time.Duration]bool)
	for id := range 1000 {
		prices.Set(id, 100)
		info, _ := prices.Inspect(id)
		minutes[time.Until(info.ExpiresAt).Round(time.Minute)] = true
	}
	fmt.Println("spread out:", len(minutes) >= 10)
	// Output: spread out: true
}

// To cache "not found", make it a value, and give that a short life.
func ExampleConfig_notFound() {
	// No user has the empty name.
	names := concurrent.Must(concurrent.New(concurrent.Config[int, string]{
		MaxEntries:  1000,
		LoadTimeout: 5 * time.Second,
		TTLFunc: func(_ int, name string) time.Duration {
			if name == "" {
				return 5 * time.Minute
			}
			return time.Hour
		},
	}))
	query := func(_ context.Context, id int) (string, error) {
		fmt.Println("querying", id)
		return map[int]string{1: "Ada"}[id], nil
	}

	for _, id := range []int{1, 2, 2} {
		name, err := names.GetOrLoad(context.Background(), id, query)
		info, _ := names.Inspect(id)
		fmt.Printf("%q %v, for %v\n", name, err, time.Until(info.ExpiresAt).Round(5*time.Minute))
	}
	// Output:
	// querying 1
	// "Ada" <nil>, for 1h0m0s
	// querying 2
	// "" <nil>, for 5m0s
	// "" <nil>, for 5m0s
}

func ExampleErrNotFound() {
	names := concurrent.Must(concurrent.New(concurrent.Config[int, string]{MaxEntries: 1000}))
	query := func(_ context.Context, id int) (string, error) {
		return "", fmt.Errorf("user %d: %w", id, concurrent.ErrNotFound)
	}

	_, err := names.GetOrLoad(context.Background(), 2, query)
	fmt.Println(errors.Is(err, concurrent.ErrNotFound), names.Len(), names.Stats().LoadErrors)
	// Output: true 0 0
}

func ExampleCache_GetOrLoad() {
	titles := concurrent.Must(concurrent.New(concurrent.Config[int, string]{
		MaxEntries:  1000,
		LoadTimeout: 5 * time.Second,
	}))
	query := func(_ context.Context, id int) (string, error) {
		fmt.Println("querying", id)
		return fmt.Sprint("Chapter ", id), nil
	}

	for range 2 {
		fmt.Println(titles.GetOrLoad(context.Background(), 7, query))
	}
	// Output:
	// querying 7
	// Chapter 7 <nil>
	// Chapter 7 <nil>
}

func ExampleCache_GetOrLoadAll() {
	prices := concurrent.Must(concurrent.New(concurrent.Config[string, int]{MaxEntries: 1000}))
	prices.Set("apple", 3)
	query := func(_ context.Context, names []string) (map[string]int, error) {
		fmt.Println("querying", names)
		return map[string]int{"pear": 4}, nil // there is no quince
	}

	fmt.Println(prices.GetOrLoadAll(context.Background(), []string{"apple", "pear", "quince"}, query))
	// Output:
	// querying [pear quince]
	// map[apple:3 pear:4] <nil>
}
