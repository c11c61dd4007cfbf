// Package trace reads logs of cache requests, in the forms that people have them.
//
// Input goes through three steps: Decompress and decode undo how the file was
// saved, its first lines tell the format, and that format's reader goes through
// it once. A table has no fixed form, so its dialect and layout are worked out too.
package trace

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
)

// Trace is a sequence of operations. Its reads are called requests.
type Trace struct {
	// Keys holds each operation's key. Keys are numbered from 0 as they first appear.
	Keys []uint32
	// Ops holds each operation's kind. It is nil if all are reads.
	Ops []Op
	// Sizes holds each operation's size. It is nil if the trace has none.
	Sizes []int64
	// Distinct is the number of different keys.
	Distinct int
	// ReadAs tells a person how the input was understood, and what was skipped.
	ReadAs string
	// Hint, if not empty, names a flag that the input seems to call for.
	Hint string
}

// Op returns the kind of operation number i.
func (t *Trace) Op(i int) Op {
	if t.Ops == nil {
		return Get
	}
	return t.Ops[i]
}

// Count returns the number of operations of a kind.
func (t *Trace) Count(op Op) (n int) {
	for i := range t.Keys {
		if t.Op(i) == op {
			n++
		}
	}
	return n
}

// Options settles what the input leaves open. The zero value detects everything.
type Options struct {
	// Name is the file's name, whose extension hints at the format.
	Name   string
	Format Format
	// Key, Size and Op choose columns, by name or by number from 1. A Size of
	// [None] ignores sizes, and an Op of [None] makes every row a read.
	Key, Size, Op string
}

// None is the choice of no column.
const None = "none"

// Read reads a whole trace. Its errors name the line or record at fault.
func Read(r io.Reader, opts Options) (*Trace, error) {
	plain, done, err := Decompress(r)
	if err != nil {
		return nil, err
	}
	defer done()

	t, err := readPlain(bufio.NewReader(plain), opts)
	if err != nil {
		return nil, err
	}
	switch {
	case len(t.Keys) == 0:
		return nil, errNoRequests
	case t.Count(Get) == 0:
		return nil, fmt.Errorf("%w, only writes and deletes", errNoRequests)
	}
	return t, nil
}

var (
	errNoRequests = errors.New("the trace has no requests")
	errTooLong    = errors.New("the trace has more than 2 billion requests; use a part of it")
)

func readPlain(r *bufio.Reader, opts Options) (*Trace, error) {
	head, err := peek(r, 16*oracleRecord)
	if err != nil {
		return nil, err
	}
	given := opts.Format != Auto
	if !given {
		opts.Format = formatOfName(opts.Name)
	}
	if opts.Format == Auto && looksLikeOracle(head) {
		opts.Format = OracleGeneral
	}
	if opts.Format == OracleGeneral {
		return readOracle(r, opts)
	}

	decoded, err := decode(r, head)
	if err != nil {
		return nil, err
	}
	text := bufio.NewReaderSize(decoded, maxLine)
	if !given {
		// A log is known by its content, whatever the file is called.
		if head, err = peek(text, text.Size()); err != nil {
			return nil, err
		}
		opts.Format = cmp.Or(sniffLog(string(head), opts), opts.Format)
	}
	switch opts.Format {
	case CLF:
		return readCLF(text, opts)
	case W3C:
		return readW3C(text, opts)
	case Monitor:
		return readMonitor(text, opts)
	}
	return readColumns(&shortLines{r: text}, opts)
}

// chooses reports whether a flag's value is a column.
func chooses(choice string) bool { return choice != "" && !isNone(choice) }

func isNone(choice string) bool { return strings.EqualFold(choice, None) }

// noColumns is for the formats that leave nothing to choose.
func (o Options) noColumns(format Format) error {
	if o.Key != "" || chooses(o.Size) || chooses(o.Op) {
		return fmt.Errorf("-key, -size and -op choose columns, and the %s format has fixed ones", format)
	}
	return nil
}

// peek returns the next n bytes, or all that are left.
func peek(r *bufio.Reader, n int) ([]byte, error) {
	head, err := r.Peek(n)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}
