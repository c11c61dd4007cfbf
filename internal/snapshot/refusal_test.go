package snapshot

import (
	"encoding/gob"
	"io"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

type partlyHidden struct {
	Name   string
	secret int
}

// A moody value encodes as its text, which also says how to misbehave.
type moody string

func (m moody) GobEncode() ([]byte, error) {
	if m == "panic" {
		panic("out of patience")
	}
	return []byte(m), nil
}

func (m *moody) GobDecode(p []byte) error {
	switch *m = moody(p); *m {
	case "EOF":
		return io.EOF
	case "panic later":
		panic("out of patience")
	}
	return nil
}

func saveValue[V any](v V) error {
	_, err := save(numbered(v)...)
	return err
}

func saveKey[K comparable](k K) error {
	_, err := save(Entry[K, int]{Key: k})
	return err
}

func TestWhatWouldBeLostIsRefused(t *testing.T) {
	type unregistered struct{ N int }
	type event struct {
		time.Time
		name string
	}
	type site struct{ *url.URL }
	gob.Register(site{})
	var deep *link
	for range maxDepth {
		deep = &link{Next: deep}
	}
	gob.Register(partlyHidden{})
	ring, selfMap, selfSlice := &link{}, map[string]any{}, []any{nil}
	ring.Next, selfMap["self"], selfSlice[0] = ring, selfMap, selfSlice

	for name, tc := range map[string]struct {
		err  error
		want string
	}{
		"unexported field":     {saveValue(partlyHidden{secret: 1}), "unexported field secret"},
		"nested unexported":    {saveValue(map[int][]*partlyHidden{}), "unexported field secret"},
		"unexported in key":    {saveKey(partlyHidden{}), "key type snapshot.partlyHidden"},
		"unexported in any":    {saveValue[any](partlyHidden{}), "holds snapshot.partlyHidden: gob would drop"},
		"func field":           {saveValue(struct{ A, F func() }{}), "func() cannot be encoded"},
		"chan":                 {saveValue(make(chan int)), "chan int cannot be encoded"},
		"unregistered type":    {saveValue[any](unregistered{}), "not registered"},
		"inherited encoding":   {saveValue(event{time.Now(), "launch"}), "unexported field name of snapshot.event"},
		"twice inherited":      {saveValue(struct{ event }{event{time.Now(), "launch"}}), "unexported field name"},
		"embedded unexported":  {saveValue(struct{ partlyHidden }{}), "unexported field secret"},
		"beyond gob in any":    {saveValue[any](site{&url.URL{Host: "a"}}), "holds snapshot.site: gob cannot carry it"},
		"too deep":             {saveValue(deep), "levels deep"},
		"pointer cycle":        {saveValue(ring), "cyclic"},
		"map cycle":            {saveValue(selfMap), "cyclic"},
		"slice cycle":          {saveValue(selfSlice), "cyclic"},
		"pointer key":          {saveKey(new(1)), "would not equal itself"},
		"pointer in any key":   {saveKey[any](&byPointer{}), "would not equal itself"},
		"monotonic time key":   {saveKey(time.Now()), "would not equal itself"},
		"pointer key in a map": {saveValue(map[*int]int{new(1): 1}), "would not equal itself"},
		"panicking encoder":    {saveValue(moody("panic")), "encoding snapshot.moody: panic: out of patience"},
	} {
		t.Run(name, func(t *testing.T) { require.ErrorContains(t, tc.err, tc.want) })
	}
}

func TestBadTypesAreRefusedBeforeAnythingIsWritten(t *testing.T) {
	file, err := save[int, partlyHidden]()
	require.ErrorContains(t, err, "value type snapshot.partlyHidden")
	require.Empty(t, file)
}

func TestAFailedWriteLeavesNoValidSnapshot(t *testing.T) {
	file, err := save(numbered[moody]("fine", "panic")...)
	require.Error(t, err)
	_, err = load[int, moody](file)
	require.ErrorIs(t, err, errTruncated)
}

func loadAs[K comparable, V any](file []byte) error {
	_, err := load[K, V](file)
	return err
}

func TestOtherTypesAreRefused(t *testing.T) {
	file := mustSave(t, numbered(point{1, 2})...)
	for want, err := range map[string]error{
		"key was saved as int, but is now string":          loadAs[string, point](file),
		"key was saved as int, but is now int8":            loadAs[int8, point](file),
		"value was saved as struct, but is now []uint8":    loadAs[int, []byte](file),
		"it has value.Y, which struct { X float64 } lacks": loadAs[int, struct{ X float64 }](file),
		"it has value.X, which":                            loadAs[int, struct{ Lat, Y float64 }](file),
		"value.X was saved as float64, but is now float32": loadAs[int, struct{ X, Y float32 }](file),
		"saved as GobEncode snapshot.moody":                loadAs[int, stamped](mustSave(t, numbered[moody]("a")...)),
		"saved as array 2":                                 loadAs[int, [3]int](mustSave(t, numbered([2]int{})...)),
		"it has value.Next.elem.Next": loadAs[int, struct {
			Tags []string
			Next *byPointer
		}](mustSave(t, numbered(link{})...)),
	} {
		require.ErrorIs(t, err, errOtherTypes, want)
		require.ErrorContains(t, err, want)
	}
}

func TestFieldsMayBeAddedAndMovedAndTypesRenamed(t *testing.T) {
	type grown struct {
		Added *bool
		Next  *grown
		Tags  []string
	}
	got, err := load[int, grown](mustSave(t, numbered(link{[]string{"a"}, &link{Tags: []string{}}})...))
	require.NoError(t, err)
	require.Equal(t, numbered(grown{Tags: []string{"a"}, Next: &grown{Tags: []string{}}}), got)
}

func TestACycleIsFoundBeforeItFillsTheMemory(t *testing.T) {
	ring := &struct {
		Data []byte
		Next any
	}{Data: make([]byte, 1000)}
	ring.Next = ring
	w, _, err := newRecordWriter[int, any](nil)
	require.NoError(t, err)
	w.entry.Value = ring
	require.ErrorIs(t, w.writeEntry(), errCyclic)
	require.Less(t, len(w.body.buf), cycleDepth*len(ring.Data))
}
