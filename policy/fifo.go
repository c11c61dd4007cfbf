package policy

// FIFO evicts the entry that was inserted first. Reads and overwrites do not
// change the order.
func FIFO() Factory { return fifoFactory }

var fifoFactory = &builtin{"fifo", func(s Segment) Policy { return new(newFIFO(s)) }}

type fifo struct {
	links links[struct{}]
	order list
}

func newFIFO(s Segment) fifo { return fifo{links: make(links[struct{}], s.Slots())} }

func (p *fifo) Insert(e Entry)         { p.links.pushBack(&p.order, e.Slot) }
func (p *fifo) Update(Entry, int64)    {}
func (p *fifo) Remove(e Entry, _ bool) { p.links.remove(&p.order, e.Slot) }
func (p *fifo) Victim(uint64) int      { return p.order.front() }

func (p *fifo) Fork(to Segment, moved []int) Policy { return new(p.fork(to, moved)) }

func (p *fifo) fork(to Segment, moved []int) fifo {
	forked := newFIFO(to)
	forked.order = p.links.fork(&p.order, forked.links, moved)
	return forked
}
