package snapshot

import (
	"encoding/gob"
	"errors"
	"io"
	"testing"

	"github.com/stretchr/testify/require"
)

var errNoID = errors.New("an ID has one byte")

// A nullID encodes its null as nothing, and refuses to decode that.
type nullID struct {
	ID    byte
	Valid bool
}

func (n nullID) MarshalBinary() ([]byte, error) {
	if !n.Valid {
		return nil, nil
	}
	return []byte{n.ID}, nil
}

func (n *nullID) UnmarshalBinary(p []byte) error {
	if len(p) != 1 {
		return errNoID
	}
	*n = nullID{p[0], true}
	return nil
}

// skipping checks that of values, just those at the sound positions come back.
func skipping[V any](t *testing.T, values []V, sound ...int) error {
	t.Helper()
	all := numbered(values...)
	got, err := load[int, V](mustSave(t, all...))
	require.Len(t, got, len(sound))
	for i, at := range sound {
		require.Equal(t, all[at], got[i])
	}
	return err
}

func TestAnEntryThatDoesNotDecodeCostsNoOther(t *testing.T) {
	err := skipping(t, [][]nullID{{{1, true}}, {{2, true}, {}}, {{3, true}}, {{}}, {{5, true}}}, 0, 2, 4)
	require.ErrorIs(t, err, errNoID)
	require.EqualError(t, err,
		"skipped 2 of 5 entries, which could not be decoded; the first is entry 2: decoding snapshot.nullID: an ID has one byte")

	err = skipping(t, []moody{"panic later", "EOF", "fine"}, 2)
	require.ErrorContains(t, err, "skipped 2 of 3 entries")
	require.ErrorContains(t, err, "decoding snapshot.moody: panic: out of patience")
}

func TestAZeroFieldIsNotGivenToItsMethods(t *testing.T) {
	roundTrip(t, nullID{})
	roundTrip(t, []struct{ Parent nullID }{{}})
}

func TestASkippedEntryStillDescribesItsTypes(t *testing.T) {
	gob.Register(nullID{})
	err := skipping(t, [][]any{{nullID{}, point{1, 2}}, {point{3, 4}}, {nullID{1, true}}, {nullID{}}, {nullID{2, true}}}, 1, 2, 4)
	require.ErrorContains(t, err, "skipped 2 of 5 entries")
}

func TestAChangedTypeInAnInterfaceCostsOnlyItsEntries(t *testing.T) {
	type account struct{ Owner, Plan string }
	gob.RegisterName("account", account{})
	all := numbered[any](account{"ada", "gold"}, 1, account{"bob", "tin"}, point{1, 2})
	for want, file := range map[string][]byte{
		"it has (snapshot.account).Tier": edited(t, mustSave(t, all...), "Plan", "Tier"),
		"name not registered":            edited(t, mustSave(t, all...), "account", "unknown"),
	} {
		got, err := load[int, any](file)
		require.ErrorContains(t, err, "skipped 2 of 4 entries")
		require.ErrorContains(t, err, want)
		require.Equal(t, []Entry[int, any]{all[1], all[3]}, got)
	}
}

func TestDamageDoesNotHideSkippedEntries(t *testing.T) {
	file := mustSave(t, numbered[moody]("EOF", "fine")...)
	err := loadAs[int, moody](file[:len(file)-1])
	require.ErrorIs(t, err, errTruncated)
	require.ErrorIs(t, err, io.EOF)
	require.ErrorContains(t, err, "skipped 1 of 2 entries")
}

func TestANumberThatOverflowsIsNotCut(t *testing.T) {
	signed := edited(t, mustSave(t, numbered[int64](1<<40)...), "int64", "int32")
	require.ErrorContains(t, loadAs[int, int32](signed), "overflows int32")
	unsigned := edited(t, mustSave(t, numbered[uint64](1<<40)...), "uint64", "uint32")
	require.ErrorContains(t, loadAs[int, uint32](unsigned), "overflows uint32")
}
