package loader

import (
	"errors"
	"sync"
	"time"

	"github.com/dashcache/dashcache/internal/keymap"
)

var (
	// ErrNotFound is how a loader says that a key does not exist.
	ErrNotFound = errors.New("dashcache: not found")
	// ErrNilLoader is the error for a load with no loader.
	ErrNilLoader = errors.New("dashcache: the loader is nil")
)

// Store is the cache that a [Group] fills. P is what it works out about a value
// before storing it. Only Hash, Prepare, Fill and Drop may run user code.
type Store[K comparable, V, P any] interface {
	Hash(key K) uint64
	// LockIfAbsent returns the value of key, or else a held mutex that keeps out
	// all writes of key.
	LockIfAbsent(hash uint64, key K) (value V, held *sync.Mutex)
	// LockIfSame returns that mutex, held, or nil if key no longer has this value.
	LockIfSame(hash uint64, key K, value V) (held *sync.Mutex)
	// FillsQuickly reports whether TryFill may be called for this hash, and is likely to succeed.
	FillsQuickly(hash uint64) bool
	// TryFill is Prepare and Fill. It gives up rather than wait for a writer, or run user code.
	TryFill(hash uint64, key K, value V, t Ticket) bool
	Prepare(key K, value V) P
	// Fill stores a value unless t is revoked. It may decline, but must not wait
	// for user code, which may be waiting for this load.
	Fill(hash uint64, key K, value V, prepared P, t Ticket)
	// Drop removes key on the same terms.
	Drop(hash uint64, key K, t Ticket)
	// ClaimRefresh reports whether key is due for a refresh, to one caller a period.
	ClaimRefresh(hash uint64, key K) bool
	// PostponeRefresh starts the period of key again.
	PostponeRefresh(hash uint64, key K)
	CountLoad(failed bool)
}

// Ticket is a flight as a [Store] sees it. It is an alias, so that a store need not
// import this package.
type Ticket = interface {
	// Revoked is asked while the key is locked. If it is true, nothing may change.
	Revoked() bool
	// Defer takes the calls of the removal listener that the change gave rise to.
	// It is called at most once.
	Defer(notify func())
}

// Group holds the loads in flight of one cache.
type Group[K comparable, V, P any] struct {
	flights keymap.Map[K, *flight[K, V]]
	store   Store[K, V, P]
	timeout time.Duration
}

// Init readies g for use. A timeout of zero means none.
func (g *Group[K, V, P]) Init(store Store[K, V, P], timeout time.Duration) {
	g.store, g.timeout = store, timeout
}

// Filter tells a write whether it must call [Group.Revoke].
func (g *Group[K, V, P]) Filter() *keymap.Filter { return &g.flights.Filter }

// Revoke revokes the flight of key, if it has one. The key must be locked.
func (g *Group[K, V, P]) Revoke(hash uint64, key K) {
	if f, ok := g.flights.LoadAndDelete(hash, key); ok {
		f.revoked.Store(true)
	}
}

// RevokeAll revokes every flight. It needs no lock, so a Fill that is under way
// still takes effect: clear the store afterwards.
func (g *Group[K, V, P]) RevokeAll() {
	for f := range g.flights.Values() {
		g.unlist(f)
	}
}
