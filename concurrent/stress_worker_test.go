package concurrent_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/weight"
)

// stressTick is what every sleep is a multiple of, so that many workers and the
// sweep wake at the same instant.
const stressTick = 50 * time.Millisecond

// looseTicks bounds the TTLs that single calls name.
const looseTicks = 20

var errStressLoad = errors.New("the backend is down")

// stressWorker is one goroutine of a round. It shares as little as it can, since
// whatever it shares hides races from the detector.
type stressWorker[V comparable] struct {
	*stress[V]
	rand *rand.Rand
	made []*parcel

	named        []int // the keys whose deadlines this step may move
	calledSetTTL bool
	touched      []touch
}

// handIn leaves the worker's records for the audit.
func (w *stressWorker[V]) handIn() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.parcels, w.touches = append(w.parcels, w.made...), append(w.touches, w.touched...)
}

func (s *stress[V]) newParcel(key int, serial uint64, ttl time.Duration) *parcel {
	p := &parcel{
		key: key, serial: serial, weight: int64(serial % 4 * 3),
		written: time.Now(), ttl: ttl, clearsOver: s.clearsOver.Load(),
	}
	// Now and then one needs room from many segments, or can never fit.
	switch lot := serial >> 8 % 4000; {
	case lot < 2:
		p.weight = s.maxWeight * int64(2+lot) / 4
	case lot < 20:
		p.weight = s.maxWeight + 1
	}
	return p
}

func (w *stressWorker[V]) parcel(key int, ttl time.Duration) (*parcel, V) {
	p := w.newParcel(key, w.rand.Uint64(), ttl)
	w.made = append(w.made, p)
	return p, w.wrap(p)
}

// fits reports whether p is light enough to be stored. Resize keeps that the same.
func (s *stress[V]) fits(p *parcel) bool { return s.maxWeight == 0 || p.weight <= s.maxWeight }

// wrote notes what a write said of p, and checks it.
func (w *stressWorker[V]) wrote(p *parcel, stored bool) {
	p.stored.Store(stored)
	if stored != w.fits(p) {
		w.t.Errorf("a value of weight %d: stored is %v", p.weight, stored)
	}
}

// key returns any key, or half of the time one of a few.
func (w *stressWorker[V]) key() int {
	key := w.rand.IntN([]int{8, w.keys}[w.rand.IntN(2)])
	w.named = append(w.named, key, key&^1)
	return key
}

// step makes one random call, of the given number.
func (w *stressWorker[V]) step(of int) {
	key := w.key()
	switch op := w.rand.IntN(100); {
	case w.rand.IntN(of) == 0:
		w.wholeCache()
	case w.rand.IntN(of) < 20:
		time.Sleep(stressTick * time.Duration(1+w.rand.IntN(3)))
	case op < 25:
		w.read(key)
	case op < 45:
		w.swap(key)
	case op < 60:
		w.writeLoosely(key &^ 1)
	case op < 65:
		w.trySet(key)
	case op < 70:
		w.getOrSet(key)
	case op < 77:
		old, found := w.cache.Delete(key)
		w.take(key, old, found, concurrent.Deleted)
	case op < 85:
		w.compute(key)
	case op < 91:
		w.compareAndChange(key)
	case op < 97:
		w.load(key)
	default:
		runtime.Gosched()
	}
}

func (w *stressWorker[V]) read(key int) {
	if w.idle == 0 {
		w.named = nil
	}
	get := w.cache.Get
	if w.rand.IntN(4) == 0 {
		get = w.cache.Peek
	}
	now := time.Now()
	if value, ok := get(key); ok {
		w.check(key, value)
	}
	if info, ok := w.cache.Inspect(key); ok && !info.ExpiresAt.IsZero() && !info.ExpiresAt.After(now) {
		w.t.Errorf("key %d is present at %v, but expired at %v", key, now, info.ExpiresAt)
	}
}

func (w *stressWorker[V]) swap(key int) {
	p, value := w.parcel(key, w.ttl)
	old, found := w.cache.AsMap().Swap(key, value)
	w.take(key, old, found, concurrent.Replaced)
	p.stored.Store(w.fits(p))
}

func (w *stressWorker[V]) writeLoosely(key int) {
	ttl := stressTick * time.Duration(w.rand.IntN(looseTicks))
	switch op := w.rand.IntN(4); {
	case !w.timed || op < 2:
		p, value := w.parcel(key, w.ttl)
		w.wrote(p, w.cache.Set(key, value))
	case op == 2 || ttl == 0:
		w.cache.SetTTL(key, ttl)
		w.calledSetTTL = true
	default:
		p, value := w.parcel(key, ttl)
		w.wrote(p, w.cache.SetWithTTL(key, value, ttl))
	}
}

func (w *stressWorker[V]) trySet(key int) {
	p, value := w.parcel(key, w.ttl)
	old, replaced, err := w.cache.TrySet(key, value)
	w.take(key, old, replaced, concurrent.Replaced)
	if !errors.Is(err, weight.ErrFull) {
		w.wrote(p, err == nil)
	}
}

func (w *stressWorker[V]) getOrSet(key int) {
	p, value := w.parcel(key, w.ttl)
	actual, loaded := w.cache.GetOrSet(key, value)
	if (w.check(key, actual) == p) == loaded {
		w.t.Errorf("GetOrSet of key %d: loaded is wrongly %v", key, loaded)
	}
	p.stored.Store(!loaded && w.fits(p))
}

func (w *stressWorker[V]) compute(key int) {
	op := computeOps[w.rand.IntN(len(computeOps))]
	var p *parcel
	calls := 0
	_, ok := w.cache.Compute(key, func(old V, found bool) (value V, _ concurrent.Op) {
		calls++
		switch op {
		case concurrent.OpSet:
			p, value = w.parcel(key, 0)
			w.take(key, old, found, concurrent.Replaced)
			if found {
				// If old is cleared meanwhile, the new value is cleared with it.
				p.clearsOver = w.check(key, old).clearsOver
			}
		case concurrent.OpDelete:
			w.take(key, old, found, concurrent.Deleted)
		case concurrent.OpKeep:
		}
		switch other := w.key(); w.rand.IntN(20) {
		case 0:
			time.Sleep(stressTick)
		case 1, 2:
			// Only ever writing a higher key keeps two of these from deadlock.
			if other > key {
				w.swap(other)
			}
		default:
			runtime.Gosched()
		}
		return value, op
	})
	if calls != 1 {
		w.t.Errorf("a compute function ran %d times", calls)
	}
	if p != nil {
		w.wrote(p, ok)
	}
}

func (w *stressWorker[V]) compareAndChange(key int) {
	m := w.cache.AsMap()
	old, found := m.Load(key)
	if !found {
		return
	}
	if w.rand.IntN(3) == 0 {
		w.take(key, old, m.CompareAndDelete(key, old), concurrent.Deleted)
	} else if p, value := w.parcel(key, 0); w.fits(p) && m.CompareAndSwap(key, old, value) {
		w.take(key, old, true, concurrent.Replaced)
		p.stored.Store(true)
	}
}

// load calls GetOrLoad or GetOrLoadAll. The loader may fail, and the caller may leave.
func (w *stressWorker[V]) load(key int) {
	keys := []int{key, w.key(), w.key()}
	for i := range keys {
		if w.refresh != 0 {
			keys[i] &^= 1 // a refresh does not say what it replaces
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	serial := w.rand.Uint64()
	loadOne := func(_ context.Context, key int) (value V, err error) {
		if serial%5 == 0 {
			cancel()
		}
		runtime.Gosched()
		if serial%7 == 0 {
			return value, errStressLoad
		}
		p := w.newParcel(key, serial+uint64(key), w.ttl)
		p.loaded.Store(true)
		w.keep(p)
		return w.wrap(p), nil
	}
	loadMany := func(ctx context.Context, keys []int) (values map[int]V, err error) {
		values = make(map[int]V)
		for _, key := range keys {
			if values[key], err = loadOne(ctx, key); err != nil {
				break
			}
		}
		return values, err
	}

	var err error
	values := make(map[int]V)
	if w.rand.IntN(3) == 0 {
		values, err = w.cache.GetOrLoadAll(ctx, keys, loadMany)
	} else {
		keys = keys[:1]
		values[keys[0]], err = w.cache.GetOrLoad(ctx, keys[0], loadOne)
	}
	switch {
	case err == nil:
		for _, key := range keys {
			w.check(key, values[key])
		}
	case !errors.Is(err, errStressLoad) && (ctx.Err() == nil || !errors.Is(err, ctx.Err())):
		w.t.Errorf("a load failed with an error that is not its own: %v", err)
	}
}

// wholeCache makes one of the calls that visit every segment.
func (w *stressWorker[V]) wholeCache() {
	switch op := w.rand.IntN(16); {
	case op == 0:
		w.clears.Add(1)
		w.cache.Clear()
		w.clearsOver.Add(1)
	case op == 1:
		w.clears.Add(1)
		w.cache.DeleteFunc(func(key int, value V) bool { return w.check(key, value).serial%3 == 0 })
		w.clearsOver.Add(1)
	case op < 8 && w.resizing:
		w.resize()
	case op < 13 && w.switching:
		policies := allPolicies()
		if err := w.cache.SetPolicy(policies[w.rand.IntN(len(policies))]); err != nil {
			w.t.Error(err)
		}
	default:
		w.iterate()
	}
}

func (w *stressWorker[V]) iterate() {
	seen := make(map[int]bool)
	for key, value := range w.cache.All() {
		if w.check(key, value); seen[key] {
			w.t.Errorf("key %d was yielded twice", key)
		}
		if seen[key] = true; w.rand.IntN(100) == 0 {
			w.swap(w.key())
			runtime.Gosched()
		}
	}
}

// resize changes the entry limit, now and then to none. The watch on it is lifted
// during the call, and holds from the moment that it returns.
func (w *stressWorker[V]) resize() {
	if !w.resizer.TryLock() {
		return
	}
	defer w.resizer.Unlock()
	entries := []int{0, 1, w.maxEntries / 10, w.maxEntries, 2 * w.maxEntries}[w.rand.IntN(5)]
	w.ceiling.Store(&weight.Amount{Weight: w.maxWeight})
	if err := w.cache.Resize(entries, w.maxWeight); err != nil {
		w.t.Error(err)
	}
	w.ceiling.Store(&weight.Amount{Entries: int64(entries), Weight: w.maxWeight})
}
