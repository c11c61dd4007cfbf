package history

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAnEmptyTableKnowsNothing(t *testing.T) {
	var table Table
	_, ok := table.Find(1)
	require.False(t, ok)
	table.Fit(100)
	_, ok = table.Find(0)
	require.False(t, ok, "an empty way is not the key 0")
}

func TestASetKeepsItsNewestKeysInOrder(t *testing.T) {
	var table Table
	table.Fit(1)
	const keys = 3 * ways
	for key := range Key(keys) {
		table.Add(key+1, uint16(key)+1000)
	}
	for key := range Key(keys) {
		r, ok := table.Find(key + 1)
		require.Equal(t, key >= keys-ways, ok, "key %d", key)
		if ok {
			require.Equal(t, uint16(key)+1000, r.Note())
			require.Equal(t, int(keys-1-key), r.Newer())
		}
	}
}

func TestRecordsChangeOneKeyEach(t *testing.T) {
	var table Table
	table.Fit(1000)
	random := rand.New(rand.NewPCG(1, 2))
	keys := make([]Key, 200)
	for i := range keys {
		keys[i] = KeyOf(random.Uint64())
		table.Add(keys[i], 0xffff)
	}
	for i, key := range keys {
		r, _ := table.Find(key)
		if r.SetNote(uint16(i)); i%3 == 0 {
			r.Forget()
		}
	}
	table.Fit(1200) // near enough to keep
	table.Rewrite(func(note uint16) uint16 { return 2 * note })
	for i, key := range keys {
		r, ok := table.Find(key)
		require.Equal(t, i%3 != 0, ok)
		require.True(t, !ok || r.Note() == uint16(2*i))
	}
}
