package policy

// LRU evicts the entry that has gone longest without a read or a write. It
// suits traffic in which only recency matters, and a scan or a loop larger than
// the cache flushes it. It is a [HitListener], which slows reads.
func LRU() Factory { return lruFactory }

var lruFactory = &builtin{"lru", func(s Segment) Policy { return &lru{newFIFO(s)} }}

// lru is a FIFO in which a use sends an entry to the back.
type lru struct{ fifo }

func (p *lru) Hit(e Entry)             { p.links.moveToBack(&p.order, e.Slot) }
func (p *lru) Update(e Entry, _ int64) { p.Hit(e) }

func (p *lru) Fork(to Segment, moved []int) Policy { return &lru{p.fork(to, moved)} }
