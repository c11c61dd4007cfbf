package expiry

import "slices"

// A tournament finds the earliest of many deadlines. Unlike a heap it never moves them,
// so changing one writes to no other index, whose cache line other cores are reading.
type tournament struct {
	// Node i has the earlier of nodes 2i and 2i+1. The second half are the leaves.
	nodes []node
	free  []int // leaves
}

type node struct {
	next  int64
	owner uint64
}

var vacant = node{next: Never}

// winner returns the earliest node, which is vacant if all are.
func (t *tournament) winner() node {
	if t.nodes == nil {
		return vacant
	}
	return t.nodes[1]
}

// enter returns a vacant leaf.
func (t *tournament) enter() (leaf int) {
	if len(t.free) == 0 {
		t.grow()
	}
	leaf, t.free = t.free[len(t.free)-1], t.free[:len(t.free)-1]
	return leaf
}

// leave gives a leaf back.
func (t *tournament) leave(leaf int) {
	t.set(leaf, vacant)
	if t.free = append(t.free, leaf); t.winner() == vacant && len(t.free) > keptLeaves {
		*t = tournament{}
	}
}

// keptLeaves is the size up to which an empty tournament keeps its memory.
const keptLeaves = 64

func (t *tournament) set(leaf int, n node) {
	for i := len(t.nodes)/2 + leaf; i > 0 && t.nodes[i] != n; i /= 2 {
		if t.nodes[i] = n; i > 1 && t.nodes[i^1].next < n.next {
			n = t.nodes[i^1]
		}
	}
}

func (t *tournament) grow() {
	leaves := t.nodes[len(t.nodes)/2:]
	t.nodes = slices.Repeat([]node{vacant}, max(4*len(leaves), 2))
	for leaf := range len(t.nodes) / 2 {
		if leaf < len(leaves) {
			t.set(leaf, leaves[leaf])
		} else {
			t.free = append(t.free, leaf)
		}
	}
}
