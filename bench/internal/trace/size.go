package trace

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// unknown is the size of an operation whose line gives none.
const unknown = -1

// maxSize keeps sums of sizes far from overflow. It is one tebibyte.
const maxSize = 1 << 40

// scientific matches what a spreadsheet makes of a long number. That is near
// enough for a size, but different keys would come out the same.
var scientific = regexp.MustCompile(`^\d([.,]\d+)?[Ee]\+\d+$`)

func isScientific(cell string) bool {
	return strings.Contains(cell, "+") && scientific.MatchString(cell)
}

// parseSize allows the "1.0", "1,00" and "1e+05" that exports write. It does not
// allow "1.000", which is one in some countries and a thousand in others.
func parseSize(cell string) (int64, error) {
	digits := cell
	if isScientific(cell) {
		f, _ := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64) // Out of range is +Inf.
		digits = strconv.FormatFloat(min(f, maxSize+1), 'f', -1, 64)
	} else if i := strings.IndexAny(cell, ".,"); i >= 0 && (cell[i+1:] == "0" || cell[i+1:] == "00") {
		digits = cell[:i]
	}
	n, err := strconv.ParseUint(digits, 10, 64)
	switch {
	case n > maxSize || errors.Is(err, strconv.ErrRange):
		return 0, fmt.Errorf("size %s is over 1 TiB; is that the right column?", quote(cell))
	case err != nil:
		return 0, fmt.Errorf("size %s is not a number of bytes in plain digits; -size chooses another column, or %s", quote(cell), None)
	}
	return int64(n), nil
}

// fillSizes gives each operation of unknown size the latest size of its key or,
// before there is one, the first. A key that never has one gets the mean of the
// others. It returns that mean, and how many keys got it.
func (t *Trace) fillSizes() (mean int64, guessed int) {
	if !slices.Contains(t.Sizes, unknown) {
		return 0, 0
	}
	latest := slices.Repeat([]int64{unknown}, t.Distinct)
	var sum, sized float64
	for i, size := range t.Sizes {
		if key := t.Keys[i]; size != unknown && latest[key] == unknown {
			latest[key], sum, sized = size, sum+float64(size), sized+1
		}
	}
	mean = int64(sum / sized)
	for i, key := range t.Keys {
		if t.Sizes[i] != unknown {
			latest[key] = t.Sizes[i]
		} else if latest[key] == unknown && t.Op(i) != Delete {
			latest[key], guessed = mean, guessed+1
		}
		t.Sizes[i] = max(latest[key], 0)
	}
	return mean, guessed
}
