package reuse

import "math/bits"

// history remembers recently evicted keys by fingerprint, each with a 16-bit
// note. It is set-associative: a key can be only in the set that its hash
// picks, and a full set forgets its oldest key. The zero value remembers
// nothing.
type history []historySet

const historyWays = 16

// A historySet fills one cache line. Way 0 is the newest.
type historySet struct {
	prints, notes lanes
}

// lanes holds 16-bit values four to a word, to be searched a word at a time.
type lanes [historyWays / 4]uint64

const (
	laneLows  = 0x0001_0001_0001_0001
	laneHighs = 0x8000_8000_8000_8000
)

func (l *lanes) push(v uint16) {
	l[3] = l[3]<<16 | l[2]>>48
	l[2] = l[2]<<16 | l[1]>>48
	l[1] = l[1]<<16 | l[0]>>48
	l[0] = l[0]<<16 | uint64(v)
}

// fit makes room for about n keys. It starts afresh if it was far off.
func (h *history) fit(n int) {
	sets := n/historyWays + 1
	if have := len(*h); 2*sets > 3*have || 2*sets < have {
		*h = make(history, sets)
	}
}

func (h history) locate(hash uint64) (*historySet, uint16) {
	return &h[(hash>>32)*uint64(len(h))>>32], max(uint16(hash), 1)
}

// add remembers a key. Call fit first.
func (h history) add(hash uint64, note uint16) {
	set, fingerprint := h.locate(hash)
	set.prints.push(fingerprint)
	set.notes.push(note)
}

// take forgets a key, and returns its note and how many keys joined its set
// after it.
func (h history) take(hash uint64) (note uint16, newer int, ok bool) {
	if len(h) == 0 {
		return 0, 0, false
	}
	set, fingerprint := h.locate(hash)
	for i := range set.prints {
		diff := set.prints[i] ^ uint64(fingerprint)*laneLows
		if match := (diff - laneLows) &^ diff & laneHighs; match != 0 {
			shift := bits.TrailingZeros64(match) &^ 15
			set.prints[i] &^= 0xffff << shift
			return uint16(set.notes[i] >> shift), 4*i + shift/16, true
		}
	}
	return 0, 0, false
}
