package expiry

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheWinnerIsTheEarliest(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var tm tournament
	var leaves []int
	entered := map[int]node{}
	check := func() {
		earliest, found := int64(Never), len(entered) == 0
		for _, n := range entered {
			earliest, found = min(earliest, n.next), found || n == tm.winner()
		}
		require.Equal(t, earliest, tm.winner().next)
		require.True(t, found, "the winner has left")
	}
	for _, size := range []int{1, 0, 5, 2, 3 * keptLeaves, 7, 0, 3} {
		for len(leaves) != size {
			if len(leaves) < size {
				leaves = append(leaves, tm.enter())
				require.NotContains(t, entered, leaves[len(leaves)-1])
			} else {
				tm.leave(leaves[0])
				delete(entered, leaves[0])
				leaves = leaves[1:]
				check()
			}
			// The newest leaf, and two others. Deadlines and owners are few, so that some tie.
			for i := 0; i < 3 && len(leaves) > 0; i++ {
				leaf := leaves[len(leaves)-1-min(i, 1)*random.IntN(len(leaves))]
				entered[leaf] = node{random.Int64N(20), random.Uint64N(3)}
				tm.set(leaf, entered[leaf])
				check()
			}
		}
	}
	require.Len(t, tm.nodes, 8, "it kept the memory of its largest size")
}
