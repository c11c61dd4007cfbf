package trace

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
)

// A layout says where in a table the requests are.
type layout struct {
	header        row  // the zero row if there is none; what is above it is a title
	width         int  // the most cells that a row may have
	key, size, op int  // columns, from 0
	doubtful      bool // the first row is taken for a request, but may be a header
}

// absent is the number of a column that is not there.
const absent = -1

// findLayout works out a table's layout from its first rows.
func findLayout(sample []row, d dialect, opts Options) (layout, error) {
	l, data := layout{op: absent}, sample
	if i := findHeader(sample, opts); i != absent {
		l.header, data = sample[i], sample[i+1:]
	}
	if len(data) == 0 {
		return l, errNoRequests
	}
	l.width = max(len(l.header.cells), usualWidth(data))

	var err error
	if l.key, err = l.keyColumn(opts, data); err != nil {
		return l, err
	}
	if l.size, err = l.sizeColumn(opts); err != nil {
		return l, err
	}
	if l.key == l.size {
		return l, errors.New("the key and the size are the same column; choose with -key and -size")
	}
	if chooses(opts.Op) {
		if l.op, err = l.column("-op", opts.Op); err != nil {
			return l, err
		}
		if l.op == l.key || l.op == l.size {
			return l, errors.New("the operation needs a column of its own; choose with -key, -size and -op")
		}
	}
	l.doubtful = l.header.cells == nil && mayBeHeader(data, l.key)
	if l.header.cells == nil && opts.Key != "" {
		// With no header to go by, a longer row may just fill an optional column.
		for _, r := range data {
			l.width = max(l.width, len(r.cells))
		}
	}
	for _, c := range []struct {
		column int
		choice string
	}{{l.key, opts.Key}, {l.size, opts.Size}, {l.op, opts.Op}} {
		if c.column == absent || c.column >= len(l.header.cells) || isNumber(c.choice) {
			continue
		}
		if err := cmp.Or(l.unambiguous(c.column), l.aligned(c.column, d, data)); err != nil {
			return l, atLine(l.header.line, err)
		}
	}
	return l, nil
}

func (l layout) keyColumn(opts Options, data []row) (int, error) {
	first := data[0]
	switch named := l.header.find("key"); {
	case opts.Key != "":
		return l.column("-key", opts.Key)
	case named != absent:
		return named, nil
	case l.width == 2 && l.header.find("size") == 0:
		return 1, nil
	case l.width == 2 && l.header.cells == nil && startsWithLabel(data):
		return 0, atLine(first.line, fmt.Errorf(
			"%s does not look like a key; choose the key's column with -key NUMBER, and any operation's with -op", quote(first.cells[0])))
	case l.width == 1, l.width == 2 && (l.header.cells == nil || l.header.find("size") == 1):
		return 0, nil
	case l.header.cells == nil:
		return 0, atLine(first.line, fmt.Errorf("has %s; choose the key's column with -key NUMBER, or give -format", fields(l.width)))
	}
	return 0, atLine(l.header.line, fmt.Errorf("choose the key's column with -key; the header has %s", quoteAll(l.header.cells)))
}

// startsWithLabel reports whether the first of two columns is something that is
// said of a key, as in "GET /a": all operations, or one word beside many.
func startsWithLabel(data []row) bool {
	allOps, same, varied := true, true, false
	for _, r := range data {
		_, isOp := parseOp(r.cells[0])
		allOps = allOps && isOp && len(r.cells[0]) > 2 // "r" and "28" may well be keys.
		same = same && r.cells[0] == data[0].cells[0]
		varied = varied || r.cell(1) != data[0].cell(1) && !startsWithDigit(r.cell(1))
	}
	return allOps || same && varied && !startsWithDigit(data[0].cell(1))
}

func (l layout) sizeColumn(opts Options) (int, error) {
	switch {
	case isNone(opts.Size):
		return absent, nil
	case opts.Size != "":
		return l.column("-size", opts.Size)
	case l.header.cells == nil && l.width == 2 && opts.Key == "":
		return 1, nil
	}
	return l.header.find("size"), nil
}

// column finds the column that a flag chose by number or by name.
func (l layout) column(flag, choice string) (int, error) {
	if n, err := strconv.Atoi(choice); err == nil {
		if n < 1 || n > l.width {
			return 0, fmt.Errorf("%s %d: the columns are numbered from 1 to %d", flag, n, l.width)
		}
		return n - 1, nil
	}
	i := l.header.find(choice)
	switch {
	case l.header.cells == nil:
		return 0, fmt.Errorf("%s %s: no header has that name; choose the column by number", flag, quote(choice))
	case i == absent:
		return 0, atLine(l.header.line, fmt.Errorf("%s %s: the header has only %s", flag, quote(choice), quoteAll(l.header.cells)))
	}
	return i, nil
}

// unambiguous refuses a column that was found by a name which another shares.
func (l layout) unambiguous(column int) error {
	name := l.header.cells[column]
	if (row{cells: l.header.cells[column+1:]}).find(name) != absent {
		return fmt.Errorf("two columns are named %s; choose one by number", quote(name))
	}
	return nil
}

// aligned refuses a column whose name may stand too far right, because spaces
// separate the cells and an earlier name has two words.
func (l layout) aligned(column int, d dialect, data []row) error {
	if d.separator != 0 || slices.ContainsFunc(data, func(r row) bool { return len(r.cells) >= len(l.header.cells) }) {
		return nil
	}
	for i := range column {
		if i != l.key && i != l.size && i != l.op {
			return fmt.Errorf("the header has %s and is wider than every row, so %s may not be above its column; choose columns by number",
				fields(len(l.header.cells)), quote(l.header.cells[column]))
		}
	}
	return nil
}

// usualWidth returns the commonest number of cells; of two, the one that got there first.
func usualWidth(sample []row) (width int) {
	count := map[int]int{}
	for _, r := range sample {
		n := len(r.cells)
		if count[n]++; count[n] > count[width] {
			width = n
		}
	}
	return width
}

// describe names the columns in use.
func (l layout) describe() string {
	name := func(column int) string {
		if column < len(l.header.cells) {
			return quote(l.header.cells[column])
		}
		return strconv.Itoa(column + 1)
	}
	s := "key in column " + name(l.key)
	if l.size != absent {
		s += ", size in column " + name(l.size)
	}
	if l.op != absent {
		s += ", operation in column " + name(l.op)
	}
	if l.header.cells != nil {
		s += fmt.Sprintf(", header on line %d", l.header.line)
	} else if l.doubtful {
		s += ", no header (if the first row is one, give its name to -key)"
	}
	return s
}

// hint points out a column of operations. It is not taken unasked, since traces
// of disks have one too, and there a write is a request like any other.
func (l layout) hint(opts Options) string {
	if column := l.header.findAny("op", "operation", "command", "cmd"); column != absent && opts.Op == "" {
		return fmt.Sprintf("every row counts as a read; -op %d replays the operations in column %s", column+1, quote(l.header.cells[column]))
	}
	return ""
}
