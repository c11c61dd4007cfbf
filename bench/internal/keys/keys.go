// Package keys makes the keys that benchmarks use, the same in every run.
package keys

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
)

// Key is a type of key that is measured.
type Key interface{ uint64 | string }

// Name returns the name of a type of key.
func Name[K Key]() string { return reflect.TypeFor[K]().Name() }

// stringLen is the length of every string key.
const stringLen = 32

// Nth returns the i-th integer key. It is SplitMix64's output function, so
// keys are distinct and have no pattern that a weak hash could profit from.
func Nth(i uint64) uint64 {
	i += 0x9e3779b97f4a7c15
	i = (i ^ i>>30) * 0xbf58476d1ce4e5b9
	i = (i ^ i>>27) * 0x94d049bb133111eb
	return i ^ i>>31
}

// Distinct returns n different keys. Strings are 32 bytes long.
func Distinct[K Key](n int) []K {
	all := make([]K, n)
	switch all := any(all).(type) {
	case []uint64:
		for i := range all {
			all[i] = Nth(uint64(i))
		}
	case []string:
		fillStrings(all)
	}
	return all
}

// fillStrings cuts all keys from one allocation, so that marking them adds
// little to the collections that a cache's own garbage sets off.
func fillStrings(all []string) {
	raw := make([]byte, 0, len(all)*stringLen/2)
	for i := range uint64(len(all)) {
		raw = binary.BigEndian.AppendUint64(raw, Nth(i))
		raw = binary.BigEndian.AppendUint64(raw, Nth(^i))
	}
	text := hex.EncodeToString(raw)
	for i := range all {
		all[i] = text[i*stringLen : (i+1)*stringLen]
	}
}

// Shuffled returns each of the keys once, in random order.
func Shuffled[K Key](all []K) []K {
	return shuffle(slices.Clone(all))
}

// Zipf returns n draws in random order, in which all[i] has a share in
// proportion to 1/(i+1)^s. Unlike [rand.Zipf] it accepts an s below 1.
func Zipf[K Key](all []K, s float64, n int) []K {
	cumulative := make([]float64, len(all))
	total := 0.0
	for i := range all {
		total += math.Pow(float64(i+1), -s)
		cumulative[i] = total
	}
	// Even steps along the distribution give each key its share, to within one draw.
	draws := make([]K, n)
	rank := 0
	for i := range draws {
		for cumulative[rank] < total*(float64(i)+0.5)/float64(n) {
			rank++
		}
		draws[i] = all[rank]
	}
	return shuffle(draws)
}

func shuffle[K Key](s []K) []K {
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(s), func(i, j int) { s[i], s[j] = s[j], s[i] })
	return s
}
