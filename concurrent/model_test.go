package concurrent_test

import (
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/concurrent"
	"github.com/dashcache/dashcache/weight"
)

// model is a cache written the plain way, played beside the real one. It cannot
// know the victims, so it hears them from the listener, and checks that each
// was present and that the last was needed.
type model struct {
	t        require.TestingT
	cache    *intCache
	removals removalLog[int, int]

	weighted    bool
	costed      bool
	ttl         time.Duration
	ttlFunc     bool
	loadTimeout time.Duration
	maxEntries  int
	maxWeight   int64

	entries map[int]modelEntry
	weight  int64
	expired map[int]int // by key, the values that are past their deadline and unreported
	due     []removal[int, int]
	serial  int
	asked   map[question]bool
	stats   concurrent.Stats
}

type modelEntry struct {
	value    int
	deadline time.Time
}

// A value is unique, and carries its weight, from -1 to 254, in its low byte.
func (m *model) newValue(size byte) int {
	m.serial++
	return m.serial<<8 | int(size)
}

func (m *model) weigh(_, value int) int64 {
	if !m.weighted {
		return 1
	}
	return int64(value&0xff) - 1
}

// A question is a call of one of the user's functions, which is made once for a value.
type question struct {
	function string
	value    int
}

func (m *model) ask(function string, value int) {
	m.equal(false, m.asked[question{function, value}], function+" was asked twice")
	m.asked[question{function, value}] = true
}

// Costs and lifetimes follow a value's serial number, and so vary apart from its weight.
func modelCost(value int) int64 { return int64(value>>8%4) - 1 }

func modelTTL(value int) time.Duration { return modelTTLs[value>>8*5%11%len(modelTTLs)] }

// ttlOf returns the TTL of a value whose write names none.
func (m *model) ttlOf(value int) time.Duration {
	if m.ttlFunc {
		return modelTTL(value)
	}
	return m.ttl
}

func deadlineAfter(ttl time.Duration) time.Time {
	if ttl == concurrent.Forever {
		return time.Time{}
	}
	return time.Now().Add(ttl)
}

func (m *model) fits(entries int, weight int64) bool {
	return (m.maxEntries == 0 || entries <= m.maxEntries) && (m.maxWeight == 0 || weight <= m.maxWeight)
}

func (m *model) refusal(value int) error {
	switch w := m.weigh(0, value); {
	case w < 0:
		return weight.ErrNegative
	case !m.fits(1, w):
		return weight.ErrTooLarge
	default:
		return nil
	}
}

func (m *model) drop(key int) (value int, found bool) {
	e, found := m.entries[key]
	if found {
		delete(m.entries, key)
		m.weight -= m.weigh(key, e.value)
	}
	return e.value, found
}

// remove drops key, and expects the listener to hear of it.
func (m *model) remove(key int, cause concurrent.Cause, count *uint64) {
	if value, found := m.drop(key); found {
		m.due = append(m.due, removal[int, int]{key, value, cause})
		*count++
	}
}

func (m *model) store(key, value int, deadline time.Time) bool {
	if m.refusal(value) != nil {
		m.stats.Rejections++
		m.remove(key, concurrent.Replaced, &m.stats.Removes)
		return false
	}
	if _, found := m.entries[key]; !found {
		m.stats.Inserts++
	}
	m.remove(key, concurrent.Replaced, &m.stats.Updates)
	m.entries[key] = modelEntry{value, deadline}
	m.weight += m.weigh(key, value)
	return true
}

// storeFor is store with a TTL, which may have run out.
func (m *model) storeFor(key, value int, ttl time.Duration) bool {
	if ttl <= 0 {
		m.remove(key, concurrent.Expired, &m.stats.Expirations)
		return false
	}
	return m.store(key, value, deadlineAfter(ttl))
}

// storeDerived is store for a value that was computed from the key's own.
func (m *model) storeDerived(key, value int) bool {
	if e, found := m.entries[key]; found && !m.ttlFunc {
		return m.store(key, value, e.deadline)
	}
	return m.storeFor(key, value, m.ttlOf(value))
}

// settle compares what the listener heard during a call with what was due.
func (m *model) settle(written int) {
	var heard []removal[int, int]
	var last *removal[int, int]
	for _, r := range m.removals.take() {
		switch value, expired := m.expired[r.key]; {
		case expired && value == r.value:
			m.equal(concurrent.Expired, r.cause, "cause of an expired entry")
			delete(m.expired, r.key)
			m.stats.Expirations++
		case r.cause == concurrent.Evicted:
			value, _ := m.drop(r.key)
			m.equal(value, r.value, "evicted value")
			m.equal(false, r.key == written, "a write evicted its own key")
			m.stats.Evictions++
			last = &r
		default:
			heard = append(heard, r)
		}
	}
	if len(m.due) > 0 || len(heard) > 0 {
		require.ElementsMatch(m.t, m.due, heard)
	}
	m.due = nil
	if last != nil {
		m.equal(false, m.fits(len(m.entries)+1, m.weight+m.weigh(0, last.value)), "evicted with room to spare")
		m.equal(0, len(m.expired), "evicted ahead of expired entries")
	}
	m.equal(true, m.fits(m.cache.Len(), m.cache.Weight()), "within the limits")
	m.equal(len(m.entries)+len(m.expired), m.cache.Len(), "Len")
	if len(m.expired) == 0 {
		m.equal(m.weight, m.cache.Weight(), "Weight")
	}
	m.equal(m.stats, m.cache.Stats(), "Stats")
}

// equal is require.Equal, without its cost where nothing is wrong.
func (m *model) equal(want, got any, what string) {
	if want != got {
		require.Equal(m.t, want, got, what)
	}
}

func (m *model) sameAsEntry(key, value int, ok bool) {
	e, found := m.entries[key]
	m.equal(found, ok, "presence")
	m.equal(e.value, value, "value")
}

func (m *model) countLookup(key int) (hit bool) {
	if _, hit = m.entries[key]; hit {
		m.stats.Hits++
	} else {
		m.stats.Misses++
	}
	return hit
}

// runProgram plays a program, inside a synctest bubble. Its first two bytes pick a
// configuration, and every three after that are a step.
func runProgram(t require.TestingT, program []byte) {
	if len(program) < 2 {
		return
	}
	flags := program[0]
	m := &model{
		t: t, weighted: flags&1 != 0, costed: flags&8 != 0, ttl: concurrent.Forever,
		entries: map[int]modelEntry{}, expired: map[int]int{}, asked: map[question]bool{},
	}
	// Fixed hashers make a failure repeatable.
	cfg := intConfig{OnRemove: m.removals.add, Hasher: identity}
	if m.weighted {
		cfg.Weigher = m.weigh
	}
	if m.costed {
		cfg.Cost = func(_, value int) int64 { m.ask("Cost", value); return modelCost(value) }
	}
	if flags&2 != 0 {
		m.ttl, cfg.TTL = 2*time.Second, 2*time.Second
	} else if m.ttlFunc = flags&16 != 0; m.ttlFunc {
		cfg.TTLFunc = func(_, value int) time.Duration { m.ask("TTLFunc", value); return modelTTL(value) }
	}
	if flags&32 != 0 {
		m.loadTimeout, cfg.LoadTimeout = modelTimeout, modelTimeout
	}
	if flags&4 != 0 {
		cfg.Hasher = badHashers["low bits"]
	}
	m.cache = concurrent.Must(concurrent.New(cfg))
	m.resize(0, program[1])
	for step := program[2:]; len(step) >= 3; step = step[3:] {
		key := int(step[1] % 32)
		modelOps[int(step[0])%len(modelOps)](m, key, step[2])
		m.settle(writtenKey(step[0], key))
	}
	m.iterate(0, 0)
	require.NoError(t, concurrent.CheckInvariants(m.cache))
}

// writtenKey returns the key that a step must not evict, or -1.
func writtenKey(op byte, key int) int {
	const singleKeyOps = 15
	if int(op)%len(modelOps) < singleKeyOps {
		return key
	}
	return -1
}
