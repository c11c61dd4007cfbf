// Package history remembers recently evicted keys, in four bytes each.
package history

import (
	"math/bits"

	"github.com/dashcache/dashcache/internal/prefetch"
)

// Key is the part of a hash that a [Table] goes by.
type Key uint32

// KeyOf returns the key of a well-mixed hash.
func KeyOf(hash uint64) Key { return Key(hash >> 32) }

// Table holds keys by fingerprint, each with a 16-bit note. It is
// set-associative: a key can be in only one set, and a full set forgets its
// oldest key. The zero value remembers nothing.
type Table []set

const ways = 16

// A set fills one cache line. Way 0 is the newest.
type set struct {
	prints, notes lanes
}

// lanes holds 16-bit values four to a word, to be searched a word at a time. Way i is in
// word i%4, so that making room for a new one shifts only one word.
type lanes [ways / 4]uint64

const (
	laneLows  = 0x0001_0001_0001_0001
	laneHighs = 0x8000_8000_8000_8000
)

func (l *lanes) push(v uint16) { l[0], l[1], l[2], l[3] = l[3]<<16|uint64(v), l[0], l[1], l[2] }

// zeros has the top bit set in the first lane of word that is 0, and in none before it.
func zeros(word uint64) uint64 { return (word - laneLows) &^ word }

// Fit makes room for about n keys. If the table was far off, it starts afresh.
func (t *Table) Fit(n int) {
	sets := n/ways + 1
	if have := len(*t); 2*sets > 3*have || 2*sets < have {
		*t = make(Table, sets)
	}
}

func (t Table) locate(key Key) (*set, uint16) {
	return &t[uint64(key)*uint64(len(t))>>32], max(uint16(key), 1)
}

// Address returns where the set of a key is in memory, for prefetching it.
func (t Table) Address(key Key) uintptr {
	if len(t) == 0 {
		return 0
	}
	s, _ := t.locate(key)
	return prefetch.Of(s)
}

// Add remembers a key. Call Fit first.
func (t Table) Add(key Key, note uint16) {
	s, fingerprint := t.locate(key)
	s.prints.push(fingerprint)
	s.notes.push(note)
}

// Find returns the record of a key.
func (t Table) Find(key Key) (r Record, ok bool) {
	if len(t) == 0 {
		return r, false
	}
	s, fingerprint := t.locate(key)
	all, l := uint64(fingerprint)*laneLows, &s.prints
	a, b, c, d := zeros(l[0]^all), zeros(l[1]^all), zeros(l[2]^all), zeros(l[3]^all)
	if (a|b|c|d)&laneHighs == 0 {
		return r, false
	}
	first := uint(bits.TrailingZeros64(a&laneHighs>>15 | b&laneHighs>>14 | c&laneHighs>>13 | d&laneHighs>>12))
	return Record{s, first/16*4 + first%4}, true
}

// Rewrite replaces every note by what f makes of it.
func (t Table) Rewrite(f func(note uint16) uint16) {
	for i := range t {
		for way := range uint(ways) {
			r := Record{&t[i], way}
			r.SetNote(f(r.Note()))
		}
	}
}

// Record is a key's place in a [Table]. It is valid until the next Add or Fit.
type Record struct {
	set *set
	way uint
}

func (r Record) shift() uint { return r.way / 4 % 4 * 16 }

// Note returns the key's note.
func (r Record) Note() uint16 { return uint16(r.set.notes[r.way%4] >> r.shift()) }

// SetNote replaces the key's note.
func (r Record) SetNote(note uint16) { r.set.notes[r.way%4] ^= uint64(r.Note()^note) << r.shift() }

// Newer returns how many keys joined the same set after this one.
func (r Record) Newer() int { return int(r.way) }

// Forget removes the key.
func (r Record) Forget() { r.set.prints[r.way%4] &^= 0xffff << r.shift() }
