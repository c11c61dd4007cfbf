package auto

import (
	"math"
	"slices"
)

// A challenger's lead is counted in points. It gains when it hits where the
// leader misses, loses the other way round, and never falls below zero, so an
// old defeat does not hide a new advantage. This is Page's CUSUM test.
// Where costs differ, a win or a loss counts in proportion to its cost.
const (
	win = 256
	// A loss costs more than a win earns, so luck does not add up.
	loss = win + win/8
	// Every read costs a point: an edge under 0.4% is not worth a switch.
	toll = 1

	// Among equals, n disagreements give a lead of about the root of n by luck.
	// The lead that takes over the cache is luckMargin times that, within bounds.
	luckMargin       = 2.5
	minLead, maxLead = 16 * win, 128 * win
	// A burst is no trend: a lead must also have stood for this many reads
	// for each entry of a shadow.
	lasting = 3

	// Each switch doubles the lead that the next one needs, up to maxCaution
	// times. Each calmSpell reads without a switch undo one doubling.
	maxCaution = 4
	calmSpell  = 256 * maxShadow
)

// A lead is how far, and for how long, a candidate has been ahead of the leader.
type lead struct {
	points float64
	reads  int
}

// A judge picks the leader from the hits and misses of the shadows.
type judge struct {
	leader        int
	leads         []lead  // by candidate
	disagreements float64 // each counts as the square of its stake
	meanSquare    float64 // of recent costs
	caution       int
	calm          int
}

func newJudge(candidates, leader int) judge {
	return judge{leader: leader, leads: make([]lead, candidates), meanSquare: 1}
}

// stake scales a cost so that luck plays the same part as when all costs are 1.
func (j *judge) stake(cost float64) float64 {
	j.meanSquare += (cost*cost - j.meanSquare) / 128
	return cost / math.Sqrt(j.meanSquare)
}

// score takes the outcome of one read for each candidate, in shadows of up to
// this many entries.
func (j *judge) score(hits []bool, cost int64, entries int) {
	best, stake := j.leader, j.stake(float64(cost))
	for i, hit := range hits {
		l := lead{j.leads[i].points - toll, j.leads[i].reads + 1}
		switch {
		case hit && !hits[j.leader]:
			l.points += stake * win
		case !hit && hits[j.leader]:
			l.points -= stake * loss
		}
		if l.points <= 0 {
			l = lead{}
		}
		if j.leads[i] = l; l.reads >= lasting*entries && l.points > j.leads[best].points {
			best = i
		}
	}
	if slices.Contains(hits, !hits[j.leader]) {
		j.disagreements += stake * stake
	}
	j.calm++
	switch {
	case j.leads[best].points >= j.needed():
		j.leader, j.caution, j.calm = best, min(j.caution+1, maxCaution), 0
		clear(j.leads)
	case j.calm == calmSpell:
		j.caution, j.calm = max(j.caution-1, 0), 0
	}
}

// needed returns the points that take over the cache.
func (j *judge) needed() float64 {
	luck := luckMargin * win * math.Sqrt(j.disagreements)
	return math.Ldexp(min(max(luck, minLead), maxLead), j.caution)
}
