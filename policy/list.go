package policy

import "iter"

// links threads doubly linked lists through the slots of a segment. A slot is
// in at most one list, and carries a value of type T.
type links[T any] []link[T]

// A link names its neighbours by slot plus one, so that zero means none.
type link[T any] struct {
	prev, next int32
	value      T
}

// list is one list within a links. The zero value is empty.
type list struct {
	head, tail int32
	len        int32
}

// front returns the oldest slot, or None.
func (l *list) front() int { return int(l.head) - 1 }

// after returns the slot that follows slot in its list, or None.
func (ls links[T]) after(slot int) int { return int(ls[slot].next) - 1 }

func (ls links[T]) pushBack(l *list, slot int) {
	id := int32(slot + 1)
	ls[slot].prev, ls[slot].next = l.tail, 0
	if l.tail == 0 {
		l.head = id
	} else {
		ls[l.tail-1].next = id
	}
	l.tail = id
	l.len++
}

func (ls links[T]) remove(l *list, slot int) {
	prev, next := ls[slot].prev, ls[slot].next
	if prev == 0 {
		l.head = next
	} else {
		ls[prev-1].next = next
	}
	if next == 0 {
		l.tail = prev
	} else {
		ls[next-1].prev = prev
	}
	l.len--
}

func (ls links[T]) moveToBack(l *list, slot int) {
	if ls[slot].next != 0 {
		ls.remove(l, slot)
		ls.pushBack(l, slot)
	}
}

// all yields the slots of l from front to back.
func (ls links[T]) all(l *list) iter.Seq[int] {
	return func(yield func(int) bool) {
		for slot := l.front(); slot != None && yield(slot); {
			slot = ls.after(slot)
		}
	}
}

// fork copies into dst the slots of l that moved there, in order and with
// their values.
func (ls links[T]) fork(l *list, dst links[T], moved []int) list {
	var forked list
	for slot := range ls.all(l) {
		if to := moved[slot]; to != None {
			dst[to].value = ls[slot].value
			dst.pushBack(&forked, to)
		}
	}
	return forked
}
