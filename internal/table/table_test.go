package table

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

type testEntry struct {
	Header
	name string
}

// requireExactOverflow checks each bucket's count of the entries that passed it.
func requireExactOverflow(t *testing.T, tb *Table) {
	t.Helper()
	want := make([]Control, len(tb.buckets))
	for slot, e := range tb.All {
		for i := tb.Home(e.Hash()); i != slot/BucketSlots; i = tb.Next(i) {
			want[i]++
		}
	}
	for i := range tb.buckets {
		require.Equal(t, want[i], tb.buckets[i].Control()/overflowOne, "bucket %d", i)
	}
}

func TestOverflowCountsFollowInsertsRemovalsAndCopies(t *testing.T) {
	for _, distinctHashes := range []int{1, 10, 1000} {
		random := rand.New(rand.NewPCG(1, uint64(distinctHashes)))
		var tb Table
		tb.Init(Span{}, 150)
		var entries [400]*Header
		for range 20_000 {
			i := random.IntN(len(entries))
			hash := uint64(i%distinctHashes+1) * 0x9e3779b97f4a7c15
			if entries[i] != nil {
				slot, ok := tb.SlotOf(hash, entries[i])
				require.True(t, ok)
				tb.Remove(slot)
				entries[i] = nil
			} else if !tb.Full() {
				entries[i] = HeaderOf(New[testEntry](hash, 1, 0))
				tb.Insert(hash, entries[i])
			}
		}
		requireExactOverflow(t, &tb)

		var halves [2]Copy
		for i := range halves {
			halves[i] = Copy{new(Table), make([]int, tb.Slots())}
			halves[i].Init(Span{First: uint64(i) << 63, Depth: 1}, tb.Len())
		}
		tb.Deal(&halves)
		require.Equal(t, tb.Settle(), halves[1].Len())
		require.Equal(t, tb.Len(), halves[0].Len()+halves[1].Len())
		for slot, e := range tb.All {
			half := halves[e.Hash()>>63]
			require.Same(t, e, half.At(half.Moved[slot]))
			require.Equal(t, tb.HashAt(slot), half.HashAt(half.Moved[slot]))
		}
		requireExactOverflow(t, halves[0].Table)
		requireExactOverflow(t, halves[1].Table)
	}
}

func TestTheWordsOfAnEntryDoNotOverlap(t *testing.T) {
	for _, times := range []Layout{0, Timed, Timed | Renewable} {
		for _, weight := range []int64{1, 2} {
			for cost, costed := range map[int64]Layout{1: 0, 3: Costed} {
				e := New[testEntry](^uint64(0), weight, times|costed)
				e.name = "name"
				e.InitCount(2)
				got, want := []int64{}, []int64{}
				if costed != 0 {
					e.InitCost(cost)
				}
				if e.Has(Renewable) {
					e.Renewal().Limit = 5
					e.Renewal().Refresh.Store(6)
				}
				if e.Has(Timed) {
					e.InitDeadline(4)
					got, want = append(got, e.Deadline().Load()), append(want, 4)
				}
				if e.Has(Renewable) {
					got, want = append(got, e.Renewal().Limit, e.Renewal().Refresh.Load()), append(want, 5, 6)
				}
				require.Equal(t, append(want, weight, cost, 2), append(got, e.Weight(), e.Cost(), int64(e.Counter().Load())))
				require.Equal(t, "name", e.name)
				require.Equal(t, HashBits&^0x7f, e.Hash())
			}
		}
	}
}

func TestTheCounterAndTheFlagsLeaveEachOtherAlone(t *testing.T) {
	e := New[testEntry](0, 1, 0)
	require.True(t, e.TryClaim())
	require.True(t, e.Stamp(0xffff))
	require.False(t, e.Stamp(0xffff))
	require.True(t, e.Orphan(3, KeyLocked))
	flags := e.State()

	for range 5 {
		e.Counter().Increment()
	}
	require.Equal(t, 3, e.Counter().Swap(1))
	require.True(t, e.Counter().Decrement())
	require.False(t, e.Counter().Decrement())
	require.Equal(t, flags, e.Release())
	require.EqualValues(t, 3, flags.Cause())
	require.Equal(t, flags&^(Claimed|KeyLocked), e.State())
}

func TestWhoMayClaimAndSeal(t *testing.T) {
	for state, want := range map[State][5]bool{
		0:                {true, true, true, true, false},
		Claimed:          {false, false, true, true, true},
		Spared:           {true, false, false, true, false},
		Claimed | Spared: {false, false, false, true, true},
		Sealed:           {},
		Claimed | Sealed: {},
	} {
		h := func() *Header { return &Header{state: uint32(state)} }
		require.Equal(t, want, [...]bool{h().TryClaim(), h().TrySealIdle(), h().TrySealOwn(), h().TrySeal(), h().Tell(KeyLocked)}, "%#x", state)
	}
}
