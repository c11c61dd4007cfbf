package policy

// ARC keeps entries that were used once and entries that were used again in two
// LRU lists, and remembers what each list evicted. A key that returns wins room
// for the list that lost it. The lists are measured in entries, whatever those
// weigh. It is a [HitListener], which slows reads.
//
// The algorithm is by Megiddo and Modha, FAST 2003.
func ARC() Factory { return arcFactory }

var arcFactory = &builtin{"arc", func(s Segment) Policy { return &arc{links: make(links[bool], s.Slots())} }}

// arc uses the paper's names: t1 holds what was used once, t2 the rest, and b1
// and b2 what they evicted.
type arc struct {
	links  links[bool] // true in t2
	t1, t2 list
	b1, b2 ghosts

	capacity int     // the paper's c: what the segment held when it was last full
	target   float64 // the paper's p: the length that t1 should have
	adapted  uint64  // the newcomer for which target has already moved
}

func (p *arc) held() int { return int(p.t1.len + p.t2.len) }

func (p *arc) listOf(slot int) *list {
	if p.links[slot].value {
		return &p.t2
	}
	return &p.t1
}

func (p *arc) push(slot int, reused bool) {
	p.links[slot].value = reused
	p.links.pushBack(p.listOf(slot), slot)
}

// adapt moves the target if the newcomer is a ghost: once, however many victims
// the newcomer needs.
func (p *arc) adapt(newcomer uint64) {
	if newcomer == 0 || newcomer == p.adapted {
		return
	}
	p.adapted = newcomer
	b1, b2 := float64(p.b1.len()), float64(p.b2.len())
	if p.b1.has(newcomer) {
		p.target += max(b2/b1, 1)
	} else if p.b2.has(newcomer) {
		p.target -= max(b1/b2, 1)
	}
	p.target = min(max(p.target, 0), float64(p.capacity))
}

func (p *arc) Insert(e Entry) {
	p.adapt(e.Hash)
	p.adapted = 0
	p.push(e.Slot, p.b1.take(e.Hash) || p.b2.take(e.Hash))
	p.capacity = max(p.capacity, p.held())
	p.b1.trim(p.capacity - int(p.t1.len))
	p.b2.trim(2*p.capacity - p.held() - p.b1.len())
}

func (p *arc) Hit(e Entry) {
	p.links.remove(p.listOf(e.Slot), e.Slot)
	p.push(e.Slot, true)
}

func (p *arc) Update(e Entry, _ int64) { p.Hit(e) }

func (p *arc) Remove(e Entry, evicted bool) {
	from := p.listOf(e.Slot)
	p.links.remove(from, e.Slot)
	switch {
	case evicted && from == &p.t1:
		p.b1.add(e.Hash)
	case evicted:
		p.b2.add(e.Hash)
	}
}

func (p *arc) Victim(newcomer uint64) int {
	p.capacity = p.held()
	p.adapt(newcomer)
	t1 := float64(p.t1.len)
	if p.t2.len == 0 || t1 > 0 && (t1 > p.target || t1 == p.target && p.b2.has(newcomer)) {
		return p.t1.front()
	}
	return p.t2.front()
}

func (p *arc) Fork(to Segment, moved []int) Policy {
	forked := *p
	forked.links = make(links[bool], to.Slots())
	forked.t1 = p.links.fork(&p.t1, forked.links, moved)
	forked.t2 = p.links.fork(&p.t2, forked.links, moved)
	// There is no telling which half of a split a ghost belongs to, so both get
	// all of them, and forget the oldest at their next insert.
	forked.b1, forked.b2 = p.b1.clone(), p.b2.clone()
	if forked.held() < p.held() {
		share := float64(forked.held()) / float64(p.held())
		forked.capacity, forked.target = int(share*float64(p.capacity)), share*p.target
	}
	return &forked
}
