package trace

import (
	"fmt"
	"strconv"
)

// maxRun is the most blocks that one line may ask for. Real runs are far
// shorter; a larger number is some other column, and would exhaust memory.
const maxRun = 1 << 16

// readARC reads lines of a first block, a number of blocks and two ignored
// fields. Each block is a request.
func readARC(all rows, opts Options) (*Trace, error) {
	if err := opts.noColumns(ARC); err != nil {
		return nil, err
	}
	b := newBuilder[uint64](opts)
	for r, err := range all {
		if err != nil {
			return nil, err
		}
		first, count, err := parseRun(r.cells)
		if err != nil {
			return nil, atLine(r.line, err)
		}
		for i := range count {
			if err := b.add(Get, first+i, unknown); err != nil {
				return nil, err
			}
		}
	}
	return b.trace("ARC block runs"), nil
}

func parseRun(cells []string) (first, count uint64, err error) {
	if len(cells) != 4 {
		return 0, 0, fmt.Errorf("has %s, but an ARC line has 4: first block, block count and two more", fields(len(cells)))
	}
	if first, err = strconv.ParseUint(cells[0], 10, 63); err != nil {
		return 0, 0, fmt.Errorf("first block %s is not a whole number", quote(cells[0]))
	}
	if count, err = strconv.ParseUint(cells[1], 10, 64); err != nil || count > maxRun {
		return 0, 0, fmt.Errorf("block count %s is not a whole number up to %d", quote(cells[1]), maxRun)
	}
	return first, count, nil
}

// looksLikeARC wants the ignored fields as the published traces have them: a 0,
// and then a 0 or a rising request number. Four numbers alone could as well be a
// time, a key, an operation and a size.
func looksLikeARC(sample []row) bool {
	var lastFirst, lastNumber uint64
	times := len(sample) > 1
	for _, r := range sample {
		first, _, err := parseRun(r.cells)
		if err != nil || r.cells[2] != "0" {
			return false
		}
		number, err := strconv.ParseUint(r.cells[3], 10, 64)
		if err != nil || number != 0 && number <= lastNumber {
			return false
		}
		times = times && first >= max(lastFirst, 1e9) // Unix time passed this in 2001.
		lastFirst, lastNumber = first, number
	}
	return !times
}
