package trace

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// sampleRows is how many rows the format and layout are judged from.
const sampleRows = 200

// readColumns reads text that is no log: a table, or ARC lines.
func readColumns(text io.Reader, opts Options) (*Trace, error) {
	r := bufio.NewReaderSize(text, 2*maxLine)
	head, err := peek(r, r.Size())
	if err != nil {
		return nil, err
	}
	d := sniffDialect(string(head), opts.Format)
	whole := len(head) < r.Size()
	if d.separator == 0 && countsWords(string(head), opts) {
		d.quoted = false
	}
	sample, err := d.sample(string(head), whole)
	if err != nil {
		return nil, err
	}
	chosen := opts.Format != Auto || opts.Key != "" || chooses(opts.Size) || chooses(opts.Op)
	if opts.Format == ARC || !chosen && d.separator == 0 && looksLikeARC(sample) {
		return readARC(d.rows(r), opts)
	}
	l, err := findLayout(sample, d, opts)
	if err != nil {
		return nil, err
	}
	b, err := readTable(d.rows(r), l, opts)
	if err != nil {
		return nil, err
	}
	readAs := l.describe()
	if l.width > 1 {
		readAs = separatorNames[d.separator] + "-separated, " + readAs
	}
	t := b.trace(readAs)
	t.Hint = l.hint(opts)
	return t, nil
}

// sample returns the first rows of head, which may stop in the middle of one.
func (d dialect) sample(head string, whole bool) ([]row, error) {
	if !whole {
		head = head[:strings.LastIndexByte(head, '\n')+1]
	}
	var sample []row
	for r, err := range d.rows(strings.NewReader(head)) {
		if err != nil && (whole || len(sample) <= maxTitle) {
			return nil, err
		}
		if err != nil || len(sample) == sampleRows {
			break
		}
		sample = append(sample, row{r.line, slices.Clone(r.cells)})
	}
	if len(sample) == 0 {
		return nil, errNoRequests
	}
	return sample, nil
}

func readTable(all rows, l layout, opts Options) (*builder[string], error) {
	b := newBuilder[string](opts)
	var totals totalRows
	for r, err := range all {
		if err != nil {
			return nil, err
		}
		// Joining files repeats their header.
		if r.line <= l.header.line || slices.Equal(r.cells, l.header.cells) {
			continue
		}
		totals.see(r)
		op, key, size, err := l.operation(r)
		if err != nil {
			if len(b.keys) == 0 && l.header.cells == nil {
				err = fmt.Errorf("%w; if this line is a title, start it with \"# \"", err)
			}
			return nil, atLine(r.line, err)
		}
		// A copy, or each distinct key would keep its whole line in memory.
		if op == other {
			b.skip(strings.ToUpper(r.cell(l.op)))
		} else if err := b.add(op, strings.Clone(key), size); err != nil {
			return nil, err
		}
	}
	if totals.count == 1 && totals.last != 0 {
		return nil, atLine(totals.last, errors.New("looks like a row of totals, not a request; remove it"))
	}
	return b, nil
}

// totalRows watches for the sums that a spreadsheet puts under a table. Such a
// row is the last, and the only one with its label.
type totalRows struct {
	count int
	last  int // the latest row's line if it has such a label, or 0
}

func (t *totalRows) see(r row) {
	t.last = 0
	for _, label := range []string{"total", "totals", "grand total", "sum"} {
		if len(r.cells) > 1 && strings.EqualFold(strings.TrimSuffix(r.cells[0], ":"), label) {
			t.count, t.last = t.count+1, r.line
		}
	}
}

func (l layout) operation(r row) (op Op, key string, size int64, err error) {
	if len(r.cells) > l.width {
		return 0, "", 0, fmt.Errorf("has %s where other lines have %d; a CSV cell that holds the separator needs quotes",
			fields(len(r.cells)), l.width)
	}
	if l.op != absent {
		var known bool
		if op, known = parseOp(r.cell(l.op)); !known {
			return 0, "", 0, fmt.Errorf("operation %s is not get, set, delete or a usual word for one of them", quote(r.cell(l.op)))
		}
	}
	key, sizeCell := r.cell(l.key), r.cell(l.size)
	switch {
	case op == other:
		return op, "", 0, nil
	case key == "":
		return 0, "", 0, fmt.Errorf("has no key in column %d", l.key+1)
	case isScientific(key):
		return 0, "", 0, fmt.Errorf("key %s was rounded by a spreadsheet; export that column as text", quote(key))
	case l.size == absent, op == Delete:
		return op, key, unknown, nil
	case l.op != absent && (sizeCell == "" || sizeCell == "-" || sizeCell == "0" && op == Get):
		// A store logs no size for a read that missed.
		return op, key, unknown, nil
	case sizeCell == "":
		return 0, "", 0, fmt.Errorf("has no size in column %d; -size %s ignores sizes", l.size+1, None)
	}
	size, err = parseSize(sizeCell)
	return op, key, size, err
}
