package concurrent

import (
	"errors"
	"fmt"
	"time"

	"github.com/dashcache/dashcache/internal/store"
	"github.com/dashcache/dashcache/policy"
	"github.com/dashcache/dashcache/weight"
)

// Config describes a [Cache]. The zero value has no limits and no expiry.
type Config[K comparable, V any] struct {
	// MaxEntries limits the number of entries. 0 means no limit.
	MaxEntries int
	// MaxWeight limits the total weight. 0 means no limit, other than that the
	// total must fit an int64. It needs a Weigher.
	MaxWeight int64
	// Weigher gives the weight of an entry. If it is nil, every entry weighs 1.
	// Entries of weight 0 take no room, so if all may be such, set MaxEntries too.
	Weigher weight.Func[K, V]
	// Cost gives what a miss of an entry would cost, in any unit, for policies
	// such as [policy.GDSF]. Less than 1 counts as 1, and so does a nil Cost.
	Cost func(key K, value V) int64
	// Policy picks what to evict. If it is nil, [policy.Reuse] does.
	Policy policy.Factory

	// TTL is how long an entry lives after it is set. 0 means for ever.
	TTL time.Duration
	// TTLFunc gives each value its own lifetime, in place of TTL. It is asked once
	// for every value stored, by loads and Compute too, unless the call names a
	// TTL or a snapshot has one. Its result is read as by [Cache.SetWithTTL]: 0
	// has run out already, and [Forever] never does.
	TTLFunc func(key K, value V) time.Duration
	// IdleTTL is how long an entry lives after its last read or write. 0 means
	// for ever. After a read it may live longer by up to a 64th of IdleTTL, or
	// a second if that is less.
	IdleTTL time.Duration
	// RefreshAfter makes GetOrLoad reload older entries in the background,
	// while it serves the old value. 0 means never.
	RefreshAfter time.Duration
	// LoadTimeout is the deadline of each load and refresh. With it, a load runs on
	// when its callers leave. At the deadline its waiters get an error that is
	// [context.DeadlineExceeded], and the key is free for a new load. 0 means none.
	LoadTimeout time.Duration

	// OnRemove is called once for each value that leaves the cache, with no
	// lock held, so it may use the cache. It runs on the goroutine that caused
	// the removal, which may be the expiry timer's or a loader's, and on many
	// goroutines at once. Putting evicted entries back can recurse without end.
	OnRemove func(key K, value V, cause Cause)
	// Hasher replaces the built-in hashing. It must return equal values for
	// equal keys, and must not use the cache. With a Hasher the cache has no
	// random seed, so the same calls evict the same entries every time.
	Hasher func(key K) uint64
	// Codec encodes the values in snapshots, for protobuf messages and other
	// types with unexported fields. A snapshot that was saved with a Codec needs
	// one to be restored; one that was saved without can be restored either way.
	Codec Codec[V]
	// SizeHint is the number of entries to make room for at the start. It counts
	// for no more than MaxEntries, or about four million.
	SizeHint int
	// DisableHitStats leaves Stats.Hits and Stats.Misses at 0, which makes
	// reads faster.
	DisableHitStats bool
}

func (cfg *Config[K, V]) validate() error {
	var policyErr, ttlErr error
	if cfg.TTLFunc != nil && cfg.TTL != 0 {
		ttlErr = fmt.Errorf("dashcache: TTL is %v, but TTLFunc is set too", cfg.TTL)
	}
	if cfg.Policy != nil {
		policyErr = store.CheckPolicy("Policy", cfg.Policy)
	}
	return errors.Join(
		checkLimits(cfg.MaxEntries, cfg.MaxWeight, cfg.Weigher != nil),
		policyErr,
		ttlErr,
		notNegative("TTL", cfg.TTL),
		notNegative("IdleTTL", cfg.IdleTTL),
		notNegative("RefreshAfter", cfg.RefreshAfter),
		notNegative("LoadTimeout", cfg.LoadTimeout),
		notNegative("SizeHint", cfg.SizeHint),
	)
}

func checkLimits(maxEntries int, maxWeight int64, weighed bool) error {
	if maxWeight > 0 && !weighed {
		return errors.Join(
			notNegative("MaxEntries", maxEntries),
			fmt.Errorf("dashcache: MaxWeight is %d, but there is no Weigher", maxWeight),
		)
	}
	return errors.Join(notNegative("MaxEntries", maxEntries), notNegative("MaxWeight", maxWeight))
}

func notNegative[N ~int | ~int64](field string, n N) error {
	if n < 0 {
		return fmt.Errorf("dashcache: %s must not be negative, but is %v", field, n)
	}
	return nil
}
