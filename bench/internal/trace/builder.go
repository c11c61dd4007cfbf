package trace

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// A builder numbers keys as it collects operations.
type builder[K comparable] struct {
	keys    []uint32
	ops     []Op    // nil until one is not a read
	sizes   []int64 // nil until one is known
	unsized bool    // sizes are ignored
	ids     map[K]uint32
	skipped map[string]int // lines that are no operation, by what they are
}

func newBuilder[K comparable](opts Options) *builder[K] {
	return &builder[K]{unsized: isNone(opts.Size), ids: map[K]uint32{}, skipped: map[string]int{}}
}

// add appends an operation, whose size may be unknown.
func (b *builder[K]) add(op Op, key K, size int64) error { return b.addID(op, b.id(key), size) }

func (b *builder[K]) id(key K) uint32 {
	id, ok := b.ids[key]
	if !ok {
		id = uint32(len(b.ids))
		b.ids[key] = id
	}
	return id
}

func (b *builder[K]) addID(op Op, id uint32, size int64) error {
	if len(b.keys) == math.MaxInt32 {
		return errTooLong
	}
	if b.ops != nil {
		b.ops = append(b.ops, op)
	} else if op != Get {
		b.ops = append(slices.Repeat([]Op{Get}, len(b.keys)), op)
	}
	if b.sizes != nil {
		b.sizes = append(b.sizes, size)
	} else if size != unknown && !b.unsized {
		b.sizes = append(slices.Repeat([]int64{unknown}, len(b.keys)), size)
	}
	b.keys = append(b.keys, id)
	return nil
}

// skip counts a line that is left out. What it is must be safe to print.
func (b *builder[K]) skip(what string) { b.skipped[what]++ }

// listSkipped lists the commonest kinds of skipped line.
func (b *builder[K]) listSkipped() string {
	const most = 6
	kinds := slices.SortedFunc(maps.Keys(b.skipped), func(x, y string) int {
		return cmp.Or(b.skipped[y]-b.skipped[x], strings.Compare(x, y))
	})
	var list []string
	rest := 0
	for i, kind := range kinds {
		if i < most {
			list = append(list, fmt.Sprint(b.skipped[kind], " ", kind))
		} else {
			rest += b.skipped[kind]
		}
	}
	if rest > 0 {
		list = append(list, fmt.Sprint(rest, " more"))
	}
	return strings.Join(list, ", ")
}

func (b *builder[K]) trace(readAs string) *Trace {
	t := &Trace{Keys: b.keys, Ops: b.ops, Sizes: b.sizes, Distinct: len(b.ids), ReadAs: readAs}
	if mean, guessed := t.fillSizes(); guessed > 0 {
		t.ReadAs += fmt.Sprintf("; %s of unknown size given the mean, %s", plural(guessed, "key"), plural(int(mean), "byte"))
	}
	if len(b.skipped) > 0 {
		t.ReadAs += "; skipped " + b.listSkipped()
	}
	return t
}
