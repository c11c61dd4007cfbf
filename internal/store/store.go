package store

import (
	"time"

	"github.com/dashcache/dashcache/internal/keylock"
	"github.com/dashcache/dashcache/internal/keymap"
	"github.com/dashcache/dashcache/internal/keys"
	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/segment"
	"github.com/dashcache/dashcache/weight"
)

// Options are the settings that do not depend on the types of keys and values.
// They mean what they do in concurrent.Config, and must be valid.
type Options struct {
	Limits                     weight.Amount
	Policy                     policy.Factory
	TTL, IdleTTL, RefreshAfter time.Duration
	SizeHint                   int
	CountReads, CountWrites    bool
}

// Funcs are the user's functions. Any may be nil.
type Funcs[K comparable, V any] struct {
	Hasher   func(K) uint64
	Weigher  func(K, V) int64
	Cost     func(K, V) int64
	TTL      func(K, V) time.Duration
	OnRemove func(K, V, Cause)
}

// Store maps keys to values. Call Init first.
type Store[K comparable, V any] struct {
	hasher  keys.Hasher[K]
	maker   segment.Maker[K, V]
	funcs   Funcs[K, V]
	locks   keylock.Locks[K]
	loads   Loads[K]
	loading *keymap.Filter
	core
}

// Init readies s.
func (s *Store[K, V]) Init(o Options, f Funcs[K, V], loads Loads[K]) {
	s.hasher, s.maker, s.funcs = keys.NewHasher(f.Hasher), segment.NewMaker[K, V](), f
	s.loads, s.loading = loads, loads.Filter()
	s.typed, s.weighed, s.costed, s.listened = typed[K, V]{s}, f.Weigher != nil, f.Cost != nil, f.OnRemove != nil
	s.uniform = !s.weighed && !s.costed && f.TTL == nil
	s.init(o)
}

// Generic code is compiled in the package that instantiates it, and there the
// compiler can inline only the functions that it was shown: those of direct
// imports, and those that the direct imports inlined themselves. Instantiating the
// store here passes on the small functions of the packages below.
var _ = (*Store[int, int]).Get

// Hash returns the hash of key.
func (s *Store[K, V]) Hash(key K) uint64 { return s.hasher.Hash(key) }

type header = table.Header

// entry returns the whole entry that starts with e.
func (s *Store[K, V]) entry(e *header) *segment.Entry[K, V] { return table.As[segment.Entry[K, V]](e) }

// table returns the table of g with its types.
func (s *Store[K, V]) table(g *seg) *segment.Segment[K, V] { return (*segment.Segment[K, V])(&g.Table) }

// find returns the entry of key in g and its slot, or nil. It takes no lock. It is too
// large to be inlined, so the short paths do without it.
func (s *Store[K, V]) find(g *seg, hash uint64, key K) (int, *header) {
	slot, e := s.table(g).Find(hash, key)
	return slot, table.HeaderOf(e)
}

// typedOps is what the core needs done with an entry's key and value.
type typedOps interface {
	hashKey(e *header) uint64
	compareKeys(a, b *header) int
	tryLockKey(e *header) bool
	unlockKey(e *header)
	revokeLoad(e *header)
	notify(e *header, cause Cause)
}

type typed[K comparable, V any] struct{ s *Store[K, V] }

func (t typed[K, V]) key(e *header) K          { return t.s.entry(e).Key() }
func (t typed[K, V]) hashKey(e *header) uint64 { return t.s.hasher.Unmixed(t.key(e)) }
func (t typed[K, V]) unlockKey(e *header)      { t.s.locks.Unlock(e.Hash(), t.key(e)) }
func (t typed[K, V]) revokeLoad(e *header)     { t.s.revokeLoad(e.Hash(), t.key(e)) }

func (t typed[K, V]) tryLockKey(e *header) bool { return t.s.locks.TryLock(e.Hash(), t.key(e)) }

func (t typed[K, V]) compareKeys(a, b *header) int { return t.s.hasher.Compare(t.key(a), t.key(b)) }

func (t typed[K, V]) notify(e *header, cause Cause) {
	t.s.funcs.OnRemove(t.key(e), t.s.entry(e).Value(), cause)
}
