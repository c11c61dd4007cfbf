package loader

import "context"

// Hit is a key that was found, and the value that it had.
type Hit[K comparable, V any] struct {
	Hash  uint64
	Key   K
	Value V
}

// LoadAll adds to values those of the missing keys that exist. It calls load for
// the keys that have no flight, and waits for the others.
func (g *Group[K, V, P]) LoadAll(ctx context.Context, missing []K, load func(context.Context, []K) (map[K]V, error), values map[K]V) (err error) {
	for len(missing) > 0 && err == nil {
		if err = ctx.Err(); err == nil {
			missing, err = g.loadRound(ctx, missing, load, values)
		}
	}
	return err
}

// loadRound joins or starts a flight for each key, and waits for them. It returns
// the keys that interrupted calls left unanswered.
func (g *Group[K, V, P]) loadRound(ctx context.Context, missing []K, load func(context.Context, []K) (map[K]V, error), values map[K]V) (again []K, err error) {
	b := g.newBulk(ctx, load, len(missing), false)
	candidates := make([]flight[K, V], len(missing))
	for i, key := range missing {
		candidates[i].init(&b.call, g.store.Hash(key), key)
	}

	var joined []*flight[K, V]
	defer func() {
		for _, f := range joined {
			f.call.leave()
		}
	}()
	for i := range candidates {
		own := &candidates[i]
		switch value, f := g.joinOrList(own); f {
		case nil:
			values[own.key] = value
		case own:
			b.flights = append(b.flights, f)
		default:
			joined = append(joined, f)
		}
	}

	if len(b.flights) > 0 {
		b.call.start(b, g.timeout)
		if err := b.call.awaitAsStarter(ctx, b); err != nil {
			return nil, err
		}
		for _, f := range b.flights {
			if f.found {
				values[f.key] = f.value
			}
		}
	}
	return collect(ctx, joined, values)
}

// collect waits for flights that were joined, and adds their results to values.
func collect[K comparable, V any](ctx context.Context, joined []*flight[K, V], values map[K]V) (again []K, err error) {
	for _, f := range joined {
		c := f.call
		switch err := c.awaitAsJoiner(ctx); {
		case err != nil:
			return nil, err
		case !c.failed && f.found:
			values[f.key] = f.value
		case c.interrupted:
			again = append(again, f.key)
		case c.failed:
			return nil, c.err
		}
	}
	return again, nil
}

// RefreshAll is [Group.Refresh] for many keys, with one call of load. The keys that
// it leaves out are removed.
func (g *Group[K, V, P]) RefreshAll(ctx context.Context, stale []Hit[K, V], load func(context.Context, []K) (map[K]V, error)) {
	if len(stale) == 0 || ctx.Err() != nil {
		return
	}
	b := g.newBulk(ctx, load, len(stale), true)
	candidates := make([]flight[K, V], len(stale))
	for i, hit := range stale {
		f := &candidates[i]
		f.init(&b.call, hit.Hash, hit.Key)
		if g.store.ClaimRefresh(hit.Hash, hit.Key) && g.listRefresh(f, hit.Value) {
			b.flights = append(b.flights, f)
		}
	}
	if len(b.flights) > 0 {
		b.call.start(b, g.timeout)
	}
}

// bulk is a call for many keys.
type bulk[K comparable, V, P any] struct {
	call    call
	flights []*flight[K, V]
	group   *Group[K, V, P]
	load    func(context.Context, []K) (map[K]V, error)
}

func (g *Group[K, V, P]) newBulk(ctx context.Context, load func(context.Context, []K) (map[K]V, error), size int, refresh bool) *bulk[K, V, P] {
	b := &bulk[K, V, P]{flights: make([]*flight[K, V], 0, size), group: g, load: load}
	b.call.init(ctx, g.timeout, refresh)
	return b
}

func (b *bulk[K, V, P]) fetch() outcome {
	keys := make([]K, len(b.flights))
	for i, f := range b.flights {
		keys[i] = f.key
	}
	values, err := b.load(&b.call.ctx, keys)
	out := b.call.outcomeOf(err)
	if !out.failed {
		for _, f := range b.flights {
			f.value, f.found = values[f.key]
		}
	}
	return out
}

// Storing many values may take longer than the starter can wait.
func (b *bulk[K, V, P]) quick() bool    { return false }
func (b *bulk[K, V, P]) tryStore() bool { return false }

func (b *bulk[K, V, P]) store(out outcome) {
	c, store := &b.call, b.group.store
	prepared := make([]P, len(b.flights))
	for i, f := range b.flights {
		if f.found && !f.Revoked() {
			prepared[i] = store.Prepare(f.key, f.value)
		}
	}
	if !c.commit() {
		return
	}
	for i, f := range b.flights {
		switch {
		case f.Revoked():
		case f.found:
			store.Fill(f.hash, f.key, f.value, prepared[i], &f.ticket)
		case c.refresh && !out.interrupted:
			store.Drop(f.hash, f.key, &f.ticket)
		}
	}
}

func (b *bulk[K, V, P]) retire(failed bool) {
	for _, f := range b.flights {
		b.group.retire(f)
	}
	b.group.store.CountLoad(failed)
}

func (b *bulk[K, V, P]) notify() { notifyEach(b.flights) }

// notifyEach goes on after a panic. It halves the list, so that a million panics
// nest only twenty deep.
func notifyEach[K comparable, V any](flights []*flight[K, V]) {
	if len(flights) == 1 {
		flights[0].runDeferred()
		return
	}
	defer notifyEach(flights[len(flights)/2:])
	notifyEach(flights[:len(flights)/2])
}
