package reuse

import (
	"math"
	"math/bits"

	"github.com/dashcache/dashcache/internal/reuse/history"
)

// The share of a segment's size that is on trial, out of whole.
const (
	whole        = 1 << 16
	initialShare = whole/50 + 1
	minShare     = whole/100 + 1
	maxShare     = whole * 95 / 100
)

// Share returns the share that p has learnt.
func (p *Policy) Share() uint16 { return p.share }

// SetShare gives a new policy the share that another has learnt.
func (p *Policy) SetShare(share uint16) { p.share = share }

// target returns the size that should be on trial.
func (p *Policy) target() uint64 {
	target, _ := bits.Mul64(p.size(), uint64(p.share)<<48)
	return target
}

// entries returns the share that so many entries have.
func (p *Policy) entries(n int) int { return n * whole / (p.len() + 1) }

func (p *Policy) moveShare(step int) {
	p.share = uint16(min(max(int(p.share)+step, minShare), maxShare))
}

// A hitRate is the part of a queue's recent heads that had hits, out of 255.
type hitRate uint8

func (r *hitRate) observe(hit bool) {
	if hit {
		*r += hitRate((math.MaxUint8 - uint(*r) + 15) / 16)
	} else {
		*r -= hitRate((uint(*r) + 15) / 16)
	}
}

// mostPassTrial reports whether three in four newcomers are hit on trial. Main
// then turns over quickly because of them, not because its entries are used.
func (p *Policy) mostPassTrial() bool { return p.trialHits > math.MaxUint8*3/4 }

// learn moves the share for a wanted key, which stands for so many others.
func (p *Policy) learn(r history.Record, keys int) {
	if n := note(r.Note()); n&leftMain == 0 {
		p.learnFromTrial(p.since(n.stamp()), keys)
		return
	}
	p.noteMainWanted()
	switch {
	case !p.justLeftMain(r):
		// It left long ago, so a little more room would not have kept it.
	case p.mostPassTrial() && p.share < whole*3/5:
		// Such keys go through main whatever its length, and stay longer in all
		// if they wait on trial first.
		p.moveShare(p.entries(2 * keys))
	default:
		p.moveShare(-p.entries(2 * keys))
	}
}

// justLeftMain reports whether main has evicted little since a key. History counts
// all evictions, so the slower main turns over, the further back that may be.
func (p *Policy) justLeftMain(r history.Record) bool {
	if r.Newer() <= 1 {
		return true
	}
	// In the time that its victim has been idle, main has turned once.
	evictions := int64(p.count(main)+1) * (math.MaxUint8 + 1 - int64(p.mainHits)) >> 8
	return int64(r.Newer())*evictions <= int64(p.mainIdle())
}

// learnFromTrial moves the share for a key that was evicted from trial, and is
// wanted at this age.
func (p *Policy) learnFromTrial(age, keys int) {
	n, short := p.len()+1, age-p.count(trial)
	narrowly := short < max(n/10, 1)
	// Ages are rough, so main gets the benefit of a tenth.
	padded, idle := int64(age+age/10), int64(p.mainIdle())
	if padded < idle {
		// Main holds worse. The more room the key needed, the less it counts, and
		// a wide miss does not count against a main that is missed too.
		if narrowly {
			p.lengthenTrial(p.entries(2 * keys))
		} else if age < n && p.mainQuiet() > n/10 {
			p.lengthenTrial(keys * (whole / 10) / short)
		}
		return
	}
	p.noteMainWanted()
	if !p.mostPassTrial() && padded*int64(p.mainHits) >= idle*math.MaxUint8 {
		// Main's entries are hit at least as often as this key, as in a loop.
		p.moveShare(-min(p.entries(5*keys), whole) * int(p.share>>4) >> 12)
	} else if narrowly {
		p.moveShare(p.entries(2 * keys))
	}
}

// noteMainWanted records a sign that main has a use for its room.
func (p *Policy) noteMainWanted() { p.mainWanted = newNote(p.now, 0) }

// mainQuiet returns the time since the last such sign.
func (p *Policy) mainQuiet() int { return p.since(p.mainWanted.stamp()) }

// lengthenTrial takes a step, which is the larger the longer main has shown no
// use for its room.
func (p *Policy) lengthenTrial(step int) {
	n := p.len() + 1
	if quiet := p.mainQuiet() - n/2; quiet > 0 {
		faster := int64(step) * int64(n+4*quiet) / int64(n)
		step = max(step, int(min(faster, whole/16)))
	}
	p.moveShare(step)
}
