package bench

import (
	"os"
	"runtime"
	"runtime/pprof"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// shortTurn is far shorter than the spells in which the machine is fast or slow.
const shortTurn = 25 * time.Millisecond

// turnTime is short, unless entries expire between turns and a turn must make up for it.
func (r row) turnTime() time.Duration {
	if 0 < r.ttl && r.ttl < time.Second {
		return 3 * r.ttl
	}
	return shortTurn
}

// takeTurns returns each entrant's tally for each turn, and the round trips between turns.
func (r row) takeTurns(entrants []entrant, turns int, each time.Duration) (tallies [][]tally, trips []float64, err error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(r.cores))
	for _, e := range entrants {
		defer e.close()
		if err := e.open(); err != nil {
			return nil, nil, err
		}
	}
	warmHeap()
	if *profile != "" {
		file, err := os.Create(*profile)
		if err != nil {
			return nil, nil, err
		}
		defer file.Close() //nolint:errcheck // pprof does not report failed writes either.
		if err := pprof.StartCPUProfile(file); err != nil {
			return nil, nil, err
		}
		defer pprof.StopCPUProfile()
	}
	tallies = make([][]tally, len(entrants))
	for turn := range turns {
		trips = append(trips, min(roundTrip(500), roundTrip(500), roundTrip(500))) // The system may interrupt one.
		for i := range entrants {
			collectIfDue()
			i = (i + turn) % len(entrants)
			tallies[i] = append(tallies[i], entrants[i].play(max(r.goroutines, runtime.GOMAXPROCS(0)), endless, each))
		}
	}
	return tallies, trips, nil
}

// collectIfDue keeps one cache's garbage from setting off a collection in another's turn.
func collectIfDue() {
	if m := memStats(); m.HeapAlloc > m.NextGC/3*2 {
		runtime.GC()
	}
}

// A sampler hands out a row's samples, which it takes for all entrants at once, in turns.
type sampler struct {
	row
	entrants []entrant
	length   time.Duration
	unused   [][]tally // by entrant
}

// next returns a sample of entrant i that it has not returned before.
func (s *sampler) next(i int) (tally, error) {
	if s.unused == nil {
		s.unused = make([][]tally, len(s.entrants))
	}
	if len(s.unused[i]) == 0 {
		turns := max(s.length/shortTurn, 1)
		tallies, _, err := s.takeTurns(s.entrants, int(turns), s.length/turns)
		if err != nil {
			return tally{}, err
		}
		for j := range tallies {
			s.unused[j] = append(s.unused[j], sum(tallies[j]))
		}
	}
	t := s.unused[i][0]
	s.unused[i] = s.unused[i][1:]
	return t, nil
}

// A scribe is a player that notes its name at each turn. Its tally is the turn's number.
type scribe struct {
	name string
	log  *string
}

func (scribe) open() error { return nil }
func (scribe) close()      {}

func (s scribe) play(_, _ int, limit time.Duration) tally {
	*s.log += s.name
	return tally{ops: int64(len(*s.log)), took: limit}
}

func TestSamplesAreTakenInTurnsAndUsedOnce(t *testing.T) {
	var log string
	s := sampler{length: 2 * shortTurn, entrants: []entrant{{"a", scribe{"a", &log}}, {"b", scribe{"b", &log}}}}
	for _, want := range []struct{ entrant, ops int }{{0, 1 + 4}, {0, 5 + 8}, {1, 2 + 3}, {1, 6 + 7}} {
		got, err := s.next(want.entrant)
		require.NoError(t, err)
		assert.Equal(t, tally{ops: int64(want.ops), took: 2 * shortTurn}, got)
	}
	assert.Equal(t, "abbaabba", log)
}
