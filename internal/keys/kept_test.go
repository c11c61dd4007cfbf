package keys

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

// overwriteStack writes over what earlier calls left on the stack, and makes it move.
//
//go:noinline
func overwriteStack(depth int) byte {
	var frame [256]byte
	for i := range frame {
		frame[i] = 0xff
	}
	if depth > 0 {
		frame[0] = overwriteStack(depth - 1)
	}
	return frame[depth%len(frame)]
}

// requireKept has hash build a key from "ab" and 7 in its own frame, and checks what a
// custom function that kept the key has once that frame is gone.
func requireKept[K comparable](t *testing.T, hash func(h *Hasher[K], text []byte, n int), intact func(K) bool) {
	t.Helper()
	var kept []K
	h := NewHasher(func(key K) uint64 {
		overwriteStack(100)
		kept = append(kept, key)
		return 1
	})
	done := make(chan struct{})
	go func() { // on a small stack, which must grow during the call
		defer close(done)
		hash(&h, []byte("ab"), 7)
		overwriteStack(100)
	}()
	<-done
	runtime.GC()
	require.Len(t, kept, 1)
	require.True(t, intact(kept[0]), "%T", kept[0])
}

func TestACustomHasherMayKeepAKeyThatWasBuiltOnTheStack(t *testing.T) {
	type (
		name   string
		nested struct {
			n     int
			texts [2]struct {
				flag bool
				text string
			}
		}
		mixed struct {
			text string
			n    *int
		}
		boxed struct{ value any }
	)
	requireKept(t, func(h *Hasher[string], b []byte, _ int) { h.Hash(string(b)) },
		func(k string) bool { return k == "ab" })
	requireKept(t, func(h *Hasher[name], b []byte, _ int) { h.Hash(name(b)[1:] + "c") },
		func(k name) bool { return k == "bc" })
	requireKept(t, func(h *Hasher[string], b []byte, _ int) { h.Hash(string(b)[:0]) },
		func(k string) bool { return k == "" })
	requireKept(t, func(h *Hasher[nested], b []byte, n int) {
		key := nested{n: n}
		key.texts[0].text, key.texts[1].text = string(b), string(b)+"c"
		h.Hash(key)
	}, func(k nested) bool { return k.n == 7 && k.texts[0].text == "ab" && k.texts[1].text == "abc" })
	requireKept(t, func(h *Hasher[*int], _ []byte, n int) { h.Hash(&n) },
		func(k *int) bool { return *k == 7 })
	requireKept(t, func(h *Hasher[*string], b []byte, _ int) { h.Hash(new(string(b))) },
		func(k *string) bool { return *k == "ab" })
	requireKept(t, func(h *Hasher[mixed], b []byte, n int) { h.Hash(mixed{string(b), &n}) },
		func(k mixed) bool { return k.text == "ab" && *k.n == 7 })
	requireKept(t, func(h *Hasher[any], b []byte, _ int) { h.Hash(string(b)) },
		func(k any) bool { return k == "ab" })
	requireKept(t, func(h *Hasher[boxed], b []byte, n int) { h.Hash(boxed{mixed{string(b), &n}}) },
		func(k boxed) bool { return k.value.(mixed).text == "ab" && *k.value.(mixed).n == 7 })
}
