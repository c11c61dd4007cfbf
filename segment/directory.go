package segment

import (
	"sync"
	"sync/atomic"
)

// Directory maps the hashes of one [Span] to segments, of a type S that embeds a
// [Segment]. It doubles and halves as they split and merge. A segment may span
// several directories.
//
// Call Init first. After that all methods are safe for concurrent use.
type Directory[S any] struct {
	routes atomic.Pointer[routes[S]]
	span   Span
	mu     sync.Mutex // guards stores to routes and into it
}

// Routes that were replaced are never written again. Like a retired segment, they
// show a reader who still has them a state that held during the read.
type routes[S any] struct {
	segments []atomic.Pointer[S]
	shift    uint8 // the bits of a hash below those that pick an element
}

func (t *routes[S]) depth() uint8 { return 64 - t.shift }

func (t *routes[S]) index(hash uint64) int {
	return int(hash>>(t.shift&63)) & (len(t.segments) - 1)
}

// Init makes the directory map all of span to s.
func (d *Directory[S]) Init(span Span, s *S) {
	t := &routes[S]{segments: make([]atomic.Pointer[S], 1), shift: 64 - span.Depth}
	t.segments[0].Store(s)
	d.span = span
	d.routes.Store(t)
}

// Find returns the segment for a hash in the directory's span. It takes no lock.
func (d *Directory[S]) Find(hash uint64) *S {
	t := d.routes.Load()
	return t.segments[t.index(hash)].Load()
}

// Publish routes to s the hashes of span that are the directory's.
//
// The caller must hold the lock of s until it is published everywhere. If it
// changed sooner, a reader could still be sent to the old segment afterwards.
func (d *Directory[S]) Publish(span Span, s *S) {
	d.mu.Lock()
	defer d.mu.Unlock()
	t := d.routes.Load()
	if span.Depth > t.depth() {
		t = d.resize(t, span.Depth)
	}
	first := t.index(max(span.First, d.span.First))
	last := t.index(min(span.Last(), d.span.Last()))
	for i := first; i <= last; i++ {
		t.segments[i].Store(s)
	}
	for first != last && t.depth() > d.span.Depth && t.halvable(t.index(span.First)) {
		t = d.resize(t, t.depth()-1)
	}
}

// halvable reports whether no segment needs the last bit of the index. It looks from
// near onwards, where a run of merges has yet to go.
func (t *routes[S]) halvable(near int) bool {
	for n := 0; n < len(t.segments); n += 2 {
		if t.segments[(near+n)&(len(t.segments)-1)].Load() != t.segments[(near+n)&(len(t.segments)-1)^1].Load() {
			return false
		}
	}
	return true
}

func (d *Directory[S]) resize(old *routes[S], depth uint8) *routes[S] {
	t := &routes[S]{segments: make([]atomic.Pointer[S], 1<<(depth-d.span.Depth)), shift: 64 - depth}
	for i := range t.segments {
		t.segments[i].Store(old.segments[old.index(d.span.First|uint64(i)<<(64-depth))].Load())
	}
	d.routes.Store(t)
	return t
}
