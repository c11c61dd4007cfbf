package keys

import "math"

// MeanWeight is about the mean of what a [Weigher] returns.
const MeanWeight = 1650

// weights holds the quantiles of a log-normal distribution with a median of
// 1,000 and a sigma of 1. A table keeps weighing out of the measurement.
var weights = func() (w [256]int64) {
	for i := range w {
		p := (float64(i) + 0.5) / float64(len(w))
		w[i] = int64(1000 * math.Exp(math.Sqrt2*math.Erfinv(2*p-1)))
	}
	return w
}()

// Weigher returns a function that gives each key of [Distinct] a fixed weight.
// The weights are log-normal, and unrelated to how popular a key is.
func Weigher[K Key]() func(K) int64 {
	var weigh func(K) int64
	switch weigh := any(&weigh).(type) {
	case *func(uint64) int64:
		*weigh = func(k uint64) int64 { return weights[uint8(k)] }
	case *func(string) int64:
		*weigh = func(k string) int64 { return weights[hexValue(k[0])<<4|hexValue(k[1])] }
	}
	return weigh
}

// Bodies returns a value for each key of [Distinct], of 64 bytes, 128, and so on
// up to 8 KiB. A key always gets the same size. All share one array.
func Bodies(keys []string) [][]byte {
	array, bodies := make([]byte, 8<<10), make([][]byte, len(keys))
	for i, k := range keys {
		bodies[i] = array[:64<<(hexValue(k[0])%8)]
	}
	return bodies
}

// hexValue decodes one hexadecimal digit without a branch.
func hexValue(c byte) byte { return c&0xf + 9*(c>>6) }
