package policy_test

import (
	"cmp"
	"maps"
	"slices"
)

// A model is a whole cache as its paper describes it, written for plainness.
// Lists run from oldest to newest.
type model interface {
	// use is a read or an overwrite of a key that is present.
	use(key uint64)
	// insert adds an absent key, and returns what it evicted.
	insert(key uint64) (evicted []uint64)
	remove(key uint64)
}

// bounds are a model's limits. A key always has the same weight.
type bounds struct {
	entries int
	weight  int64
	weigh   func(key uint64) int64
}

func (b bounds) fit(keys []uint64, newcomer uint64) bool {
	total := b.weigh(newcomer)
	for _, key := range keys {
		total += b.weigh(key)
	}
	return (b.entries == 0 || len(keys) < b.entries) && (b.weight == 0 || total <= b.weight)
}

// cut takes key out of a list, and reports whether it was there.
func cut(list *[]uint64, key uint64) bool {
	i := slices.Index(*list, key)
	if i >= 0 {
		*list = slices.Delete(*list, i, i+1)
	}
	return i >= 0
}

func shift(list *[]uint64) uint64 {
	oldest := (*list)[0]
	*list = (*list)[1:]
	return oldest
}

type fifoModel struct {
	bounds
	keys []uint64
}

func (m *fifoModel) use(uint64)        {}
func (m *fifoModel) remove(key uint64) { cut(&m.keys, key) }

func (m *fifoModel) insert(key uint64) (evicted []uint64) {
	for !m.fit(m.keys, key) {
		evicted = append(evicted, shift(&m.keys))
	}
	m.keys = append(m.keys, key)
	return evicted
}

type lruModel struct{ fifoModel }

func (m *lruModel) use(key uint64) {
	cut(&m.keys, key)
	m.keys = append(m.keys, key)
}

type sieveModel struct {
	bounds
	keys    []uint64
	visited map[uint64]bool
	hand    int // an index into keys
}

func (m *sieveModel) use(key uint64) { m.visited[key] = true }

func (m *sieveModel) remove(key uint64) {
	if slices.Index(m.keys, key) < m.hand {
		m.hand--
	}
	cut(&m.keys, key)
	delete(m.visited, key)
	if m.hand == len(m.keys) {
		m.hand = 0
	}
}

func (m *sieveModel) insert(key uint64) (evicted []uint64) {
	for !m.fit(m.keys, key) {
		for m.visited[m.keys[m.hand]] {
			delete(m.visited, m.keys[m.hand])
			m.hand = (m.hand + 1) % len(m.keys)
		}
		evicted = append(evicted, m.keys[m.hand])
		m.remove(m.keys[m.hand])
	}
	m.keys = append(m.keys, key)
	return evicted
}

// s3fifoModel takes an entry limit only. As in the paper's implementation, a
// ghost lasts for a number of later evictions from the small queue.
type s3fifoModel struct {
	c           int
	small, main []uint64
	uses        map[uint64]int
	evictedAt   map[uint64]int
	evictions   int
}

func (m *s3fifoModel) use(key uint64)    { m.uses[key] = min(m.uses[key]+1, 3) }
func (m *s3fifoModel) remove(key uint64) { _ = cut(&m.small, key) || cut(&m.main, key) }

func (m *s3fifoModel) insert(key uint64) (evicted []uint64) {
	for len(m.small)+len(m.main) == m.c {
		if 10*len(m.small) >= m.c {
			if t := shift(&m.small); m.uses[t] > 1 {
				m.main, m.uses[t] = append(m.main, t), 0
			} else {
				m.evictions++
				evicted, m.evictedAt[t] = append(evicted, t), m.evictions
			}
		} else if t := shift(&m.main); m.uses[t] > 0 {
			m.main, m.uses[t] = append(m.main, t), m.uses[t]-1
		} else {
			evicted = append(evicted, t)
		}
	}
	if at, ok := m.evictedAt[key]; ok && m.evictions-at < m.c-m.c/10 {
		m.main = append(m.main, key)
	} else {
		m.small = append(m.small, key)
	}
	delete(m.evictedAt, key)
	delete(m.uses, key)
	return evicted
}

// arcModel takes an entry limit only. It follows the paper's four cases, and,
// as the paper has no deletes, replaces nothing while there is room.
type arcModel struct {
	c              int
	p              float64
	t1, t2, b1, b2 []uint64
}

func (m *arcModel) remove(key uint64) { _ = cut(&m.t1, key) || cut(&m.t2, key) }

func (m *arcModel) use(key uint64) {
	m.remove(key)
	m.t2 = append(m.t2, key)
}

func (m *arcModel) insert(key uint64) (evicted []uint64) {
	b1, b2 := float64(len(m.b1)), float64(len(m.b2))
	switch {
	case cut(&m.b1, key):
		m.p = min(m.p+max(b2/b1, 1), float64(m.c))
		evicted = m.replace(false)
		m.t2 = append(m.t2, key)
		return evicted
	case cut(&m.b2, key):
		m.p = max(m.p-max(b1/b2, 1), 0)
		evicted = m.replace(true)
		m.t2 = append(m.t2, key)
		return evicted
	case len(m.t1) == m.c:
		evicted = []uint64{shift(&m.t1)}
	case len(m.t1)+len(m.b1) == m.c:
		shift(&m.b1)
		evicted = m.replace(false)
	default:
		if len(m.t1)+len(m.t2)+len(m.b1)+len(m.b2) == 2*m.c {
			shift(&m.b2)
		}
		evicted = m.replace(false)
	}
	m.t1 = append(m.t1, key)
	return evicted
}

func (m *arcModel) replace(inB2 bool) []uint64 {
	if len(m.t1)+len(m.t2) < m.c {
		return nil
	}
	from, to := &m.t2, &m.b2
	if t1 := float64(len(m.t1)); t1 > 0 && (t1 > m.p || inB2 && t1 == m.p) {
		from, to = &m.t1, &m.b1
	}
	victim := shift(from)
	*to = append(*to, victim)
	return []uint64{victim}
}

type gdsfModel struct {
	lruModel  // its order breaks ties
	size      func(key uint64) int64
	age, mean float64
	frequency map[uint64]float64
	priority  map[uint64]float64
}

func newGDSFModel(b bounds, size func(uint64) int64) *gdsfModel {
	return &gdsfModel{lruModel{fifoModel{bounds: b}}, size, 0, 0, map[uint64]float64{}, map[uint64]float64{}}
}

func (m *gdsfModel) use(key uint64) {
	m.lruModel.use(key)
	m.frequency[key]++
	size := float64(m.size(key))
	if size == 0 {
		size = max(m.mean, 1)
	} else {
		m.mean = cmp.Or(m.mean, size)
		m.mean += (size - m.mean) / 32
	}
	m.priority[key] = m.frequency[key]/size + m.age
}

func (m *gdsfModel) insert(key uint64) (evicted []uint64) {
	for !m.fit(m.keys, key) {
		victim := slices.MinFunc(m.keys, func(a, b uint64) int { return cmp.Compare(m.priority[a], m.priority[b]) })
		evicted, m.age = append(evicted, victim), m.priority[victim]
		m.remove(victim)
	}
	m.frequency[key] = 0
	m.use(key)
	return evicted
}

// coldestOracle maps each key in a cache to its count.
type coldestOracle[K cmp.Ordered] map[K]int

func (o coldestOracle[K]) victim(hash func(K) uint64) K {
	return slices.MinFunc(slices.Collect(maps.Keys(o)), func(a, b K) int {
		return cmp.Or(cmp.Compare(o[a], o[b]), cmp.Compare(hash(a), hash(b)), cmp.Compare(a, b))
	})
}
