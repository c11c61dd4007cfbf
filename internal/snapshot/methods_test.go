package snapshot

import (
	"encoding/gob"
	"math/big"
	"net/netip"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var (
	noon = time.Date(2020, 1, 2, 12, 0, 0, 0, time.UTC)
	home = netip.MustParseAddr("192.0.2.1")
)

// stamped embeds a type that encodes itself, and has proper methods of its own.
type stamped struct {
	time.Time
	note string
}

func (s stamped) GobEncode() ([]byte, error) { return []byte(s.note), nil }

func (s *stamped) GobDecode(p []byte) error { s.note = string(p); return nil }

func TestTypesThatEncodeThemselves(t *testing.T) {
	roundTrip(t, time.Time{}, time.Unix(1e9, 1).UTC())
	roundTrip(t, nil, big.NewInt(-1<<62))
	roundTrip(t, url.URL{Scheme: "https", Host: "example.com"})
	roundTrip(t, stamped{note: "kept"})
	roundTrip(t, struct{ time.Time }{time.Unix(1, 0).UTC()})

	want := []Entry[netip.Addr, int]{{Key: netip.MustParseAddr("fe80::1%eth0")}}
	got, err := load[netip.Addr, int](mustSave(t, want...))
	require.NoError(t, err)
	require.Equal(t, want[0].Key, got[0].Key)
}

// A blob has methods small enough to be inlined in those that it lends.
type blob struct{ data []byte }

func (b blob) GobEncode() ([]byte, error) { return b.data, nil }

func (b *blob) GobDecode(p []byte) error { b.data = p; return nil }

func TestInheritedMethodsLoseNoField(t *testing.T) {
	type visit struct {
		netip.Addr
		time.Time
	}
	type event struct {
		time.Time
		Name string
	}
	type labelled struct {
		blob
		Label string
	}
	type dated[T any] struct {
		time.Time
		Value T
	}
	gob.Register(visit{})
	roundTrip(t, visit{}, visit{home, noon}, visit{Addr: home})
	roundTrip[any](t, visit{home, noon})
	roundTrip(t, map[visit]int{{home, noon}: 1, {Time: noon}: 2})
	roundTrip(t, event{noon, "launch"})
	roundTrip(t, struct{ *event }{&event{noon, "launch"}})
	roundTrip(t, labelled{blob{[]byte("one")}, "a"}, labelled{blob{[]byte("two")}, "b"})
	roundTrip(t, dated[int]{noon, 1})
	roundTrip(t, struct{ *url.URL }{}, struct{ *url.URL }{&url.URL{Scheme: "https", Host: "example.com"}})
	roundTrip(t, struct{ *big.Int }{big.NewInt(7)})
	roundTrip(t, struct {
		time.Time
		unset int
	}{Time: noon})
}

// A memoized leaves out its memo, and so encodes just as what it embeds does.
type memoized[T any] struct {
	time.Time
	memo T
}

func (m memoized[T]) GobEncode() ([]byte, error) { return m.Time.GobEncode() }

func (m *memoized[T]) GobDecode(p []byte) error { return m.Time.GobDecode(p) }

// A remark inherits GobEncode, and declares MarshalBinary.
type remark struct {
	*time.Time
	text string
}

func (r *remark) MarshalBinary() ([]byte, error) { return []byte(r.text), nil }

func (r *remark) UnmarshalBinary(p []byte) error { r.text = string(p); return nil }

func TestOwnMethodsWinOverInheritedOnes(t *testing.T) {
	got, err := load[int, memoized[string]](mustSave(t, numbered(memoized[string]{noon, "Thursday"})...))
	require.NoError(t, err)
	require.Equal(t, numbered(memoized[string]{Time: noon}), got)

	notes, err := load[int, stamped](mustSave(t, numbered(stamped{noon, "kept"})...))
	require.NoError(t, err)
	require.Equal(t, numbered(stamped{note: "kept"}), notes)

	roundTrip(t, remark{text: "kept"})
}

type marshalOnly struct{ N int }

func (marshalOnly) MarshalBinary() ([]byte, error) { return nil, nil }

func TestHalfAPairOfMethodsIsIgnored(t *testing.T) {
	roundTrip(t, marshalOnly{1})
}

func TestMethodsThatNeedAPointer(t *testing.T) {
	type timeRef *time.Time
	roundTrip(t, map[string]url.URL{"a": {Scheme: "https", Host: "example.com"}})
	roundTrip(t, nil, timeRef(&noon))
}

// A weekday inherits GobEncode, and works out its name as it is decoded.
type weekday struct {
	time.Time
	name string
	Note string
}

func (w *weekday) GobDecode(p []byte) error {
	err := w.Time.GobDecode(p)
	w.name = w.Weekday().String()
	return err
}

func TestAnOwnDecoderMayFillInWhatAnInheritedEncoderOmits(t *testing.T) {
	roundTrip(t, weekday{}, weekday{Time: noon, name: "Thursday"})
	require.ErrorContains(t, saveValue(weekday{noon, "Thursday", "launch"}), "snapshot.weekday would lose its field Note")
}

// A printed inherits GobDecode, and leaves out its text on purpose.
type printed struct {
	time.Time
	text string
}

func (p printed) GobEncode() ([]byte, error) { return p.Time.GobEncode() }

func TestAnOwnEncoderMayLeaveAFieldOut(t *testing.T) {
	got, err := load[int, printed](mustSave(t, numbered(printed{noon, "12:00"})...))
	require.NoError(t, err)
	require.Equal(t, numbered(printed{Time: noon}), got)
}

func TestBesideInheritedMethodsAnyFieldMayBeZero(t *testing.T) {
	type alarm struct {
		time.Time
		Ring  func()
		Done  chan int
		Owner *partlyHidden
	}
	roundTrip(t, alarm{Time: noon}, alarm{Owner: &partlyHidden{Name: "a"}})
	require.ErrorContains(t, saveValue(alarm{Ring: func() {}}), "func() cannot be encoded")
	require.ErrorContains(t, saveValue(alarm{Done: make(chan int)}), "chan int cannot be encoded")
	require.ErrorContains(t, saveValue(alarm{Owner: &partlyHidden{secret: 1}}), "unexported field secret")
}
