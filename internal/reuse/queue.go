package reuse

// queue is a FIFO ring. Unlike a list it keeps neighbours in one cache line,
// but removing from its middle takes a search, so it suits short queues.
type queue[T any] struct {
	items     []T // the length is zero or a power of two
	head, len int32
}

// at returns the item that has i items before it.
func (q *queue[T]) at(i int) *T {
	return &q.items[(int(q.head)+i)&(len(q.items)-1)]
}

func (q *queue[T]) push(item T) {
	if int(q.len) == len(q.items) {
		q.grow()
	}
	*q.at(int(q.len)) = item
	q.len++
}

func (q *queue[T]) grow() {
	items := make([]T, max(2*len(q.items), 8))
	for i := range int(q.len) {
		items[i] = *q.at(i)
	}
	q.items, q.head = items, 0
}

// remove takes out and returns the item that has i items before it.
func (q *queue[T]) remove(i int) T {
	item := *q.at(i)
	for ; i > 0; i-- {
		*q.at(i) = *q.at(i - 1)
	}
	q.head = (q.head + 1) & int32(len(q.items)-1)
	q.len--
	return item
}
