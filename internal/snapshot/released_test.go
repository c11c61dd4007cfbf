package snapshot

import (
	"encoding/gob"
	"math"
	"math/big"
	"net/netip"
	"net/url"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// An oddity has the corners of what version 1 could hold. The file of them must
// never be written again, so neither these types nor their names may change.
type oddity struct {
	mu       sync.Mutex //nolint:unused // it is there to be left out
	_        int
	Nothing  struct{}
	Wide     complex128
	Name     **string
	Table    *map[int]int
	Sets     [2]map[point][]int
	ByAddr   map[netip.Addr][]int
	ByAny    map[any][]int
	Big      *big.Int
	Link     url.URL
	Day      oddDay
	Days     []oddDay
	Alarm    *oddAlarm
	Weekday  oddWeekday
	Held     any
	Pointer  *any
	Children []*oddity
}

type oddDay struct{ time.Time }

type oddAlarm struct {
	time.Time
	Ring  func()
	fired bool //nolint:unused // version 1 let it pass while it was zero
}

type oddWeekday struct {
	time.Time
	name string
}

func (w *oddWeekday) GobDecode(p []byte) error {
	err := w.Time.GobDecode(p)
	w.name = w.Weekday().String()
	return err
}

type oddList []any

func init() {
	gob.RegisterName("oddDay", oddDay{})
	gob.RegisterName("oddList", oddList{})
	gob.RegisterName("oddity", &oddity{})
}

func oddities() []Entry[any, *oddity] {
	at, addr := time.Unix(1e9, 1).UTC(), netip.MustParseAddr("fe80::1%eth0")
	return []Entry[any, *oddity]{
		{},
		{Key: "zero", Value: &oddity{}, Expires: time.Unix(0, 0), Limit: time.Unix(1<<40, 5)},
		{Key: int8(-1), Value: &oddity{Wide: complex(math.Inf(-1), 1), Name: new(new("")), Table: new(map[int]int(nil))}},
		{Key: point{1, 2}, Value: &oddity{
			Sets:   [2]map[point][]int{nil, {{}: {}, {1, 2}: nil}},
			ByAddr: map[netip.Addr][]int{{}: {}, addr: {1}},
			ByAny:  map[any][]int{nil: {}, 1: {}, point{1, 2}: {}},
		}},
		{Key: oddDay{at}, Value: &oddity{
			Big: new(big.Int), Link: url.URL{Scheme: "https", Host: "example.com"}, Day: oddDay{at},
			Days: []oddDay{{}, {at}}, Alarm: &oddAlarm{Time: at}, Weekday: oddWeekday{at, "Sunday"},
		}},
		{Key: 1.5, Value: &oddity{
			Held:    oddList{nil, oddList{}, []byte{}, &byPointer{[]string{}}, &oddity{Held: oddDay{at}}},
			Pointer: new(any), Children: []*oddity{{}, {Children: []*oddity{}}},
		}},
	}
}

func TestTheCornersOfVersion1StayReadable(t *testing.T) {
	file, err := os.ReadFile("testdata/oddities-v1.bin")
	require.NoError(t, err)
	got, err := load[any, *oddity](file)
	require.NoError(t, err)
	require.Equal(t, oddities(), got)
}

func TestWhatVersion1CouldHoldIsStillSaved(t *testing.T) {
	got, err := load[any, *oddity](mustSave(t, oddities()...))
	require.NoError(t, err)
	require.Equal(t, oddities(), got)
}
