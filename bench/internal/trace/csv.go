package trace

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

var (
	errUnclosed = fmt.Errorf("a quotation mark is still open after %d KiB; close or remove it", maxLine>>10)
	errStray    = errors.New("a pair of quotation marks makes one cell of what look like rows; remove them, or quote the cells that have them")
)

// splitCSV cuts text into records, whose quoted cells may span lines.
func (d dialect) splitCSV(text io.Reader) rows {
	return func(yield func(row, error) bool) {
		lines := &recordLines{r: bufio.NewReader(text)}
		r := csv.NewReader(lines)
		r.Comma, r.FieldsPerRecord, r.ReuseRecord = d.separator, -1, true
		r.TrimLeadingSpace = d.separator != '\t' // Trimming would swallow a TSV's empty cells.
		var previous []string
		for {
			lines.startRecord()
			cells, err := r.Read()
			if err == nil && len(lines.record) > 1 && d.swallowsRows(lines.record, cells, previous) {
				err = errStray
			}
			bad, malformed := errors.AsType[*csv.ParseError](err)
			switch {
			case errors.Is(err, io.EOF):
				return
			case d.separator == '\t' && (malformed || errors.Is(err, errUnclosed) || errors.Is(err, errStray)):
				// A TSV need not quote, so these marks are just text.
				cells, err = strings.Split(lines.keepFirst(), "\t"), nil
			case malformed:
				err = atLine(lines.first, fmt.Errorf("%w; start a title with \"# \", or use -format keys if this is not CSV", bad.Err))
			case errors.Is(err, errUnclosed):
				err = atLine(lines.first, err)
			case errors.Is(err, errStray):
				err = fmt.Errorf("lines %d to %d: %w", lines.first, lines.last(), err)
			}
			previous = append(previous[:0], cells...)
			if !yield(row{lines.first, cells}, err) || err != nil {
				return
			}
		}
	}
}

// swallowsRows reports whether the lines of one record look like rows themselves.
func (d dialect) swallowsRows(lines, cells, previous []string) bool {
	record, before := row{cells: tidy(slices.Clone(cells))}, row{cells: tidy(previous)}
	if !slices.ContainsFunc(before.cells, isNumber) {
		before = record // It may be the header, which any text resembles.
	}
	alike := 0
	for _, line := range lines {
		r := row{cells: tidy(strings.Split(strings.ReplaceAll(line, `"`, ""), string(d.separator)))}
		if len(r.cells) > 0 && (r.resembles(record) || r.resembles(before)) {
			alike++
		}
	}
	// With one column, any two lines of text are alike.
	return alike > 2 || alike == 2 && len(record.cells) > 1
}

// recordLines feeds a [csv.Reader] no more than a line at a time, and so knows
// which lines make up the record that it is reading. It leaves out comments,
// whose quotation marks need not follow CSV's rules.
type recordLines struct {
	r      *bufio.Reader
	again  []string // lines that were given back, which come before r's
	unsent string   // what is left of the current line

	record []string
	first  int // the number of the record's first line
	length int // of the record, in bytes
}

func (l *recordLines) last() int { return l.first + len(l.record) - 1 }

func (l *recordLines) startRecord() {
	l.first, l.record, l.length = max(1, l.last()+1), l.record[:0], 0
}

// keepFirst returns the record's first line, and gives back the others.
func (l *recordLines) keepFirst() string {
	l.again, l.record, l.unsent = slices.Concat(l.record[1:], l.again), l.record[:1], ""
	return l.record[0]
}

func (l *recordLines) next() (line string, err error) {
	if len(l.again) > 0 {
		line, l.again = l.again[0], l.again[1:]
		return line, nil
	}
	if line, err = l.r.ReadString('\n'); line != "" && errors.Is(err, io.EOF) {
		return line + "\n", nil
	}
	return line, err
}

func (l *recordLines) Read(p []byte) (int, error) {
	for l.unsent == "" {
		if l.length > maxLine {
			return 0, errUnclosed
		}
		line, err := l.next()
		if err != nil {
			return 0, err
		}
		if len(l.record) == 0 && (line == "\n" || line[0] == '#' && isComment(strings.TrimSpace(line))) {
			l.first++
			continue
		}
		l.unsent, l.record, l.length = line, append(l.record, line), l.length+len(line)
	}
	n := copy(p, l.unsent)
	l.unsent = l.unsent[n:]
	return n, nil
}
