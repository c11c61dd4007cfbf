package trace

import (
	"bufio"
	"errors"
	"io"
	"iter"
	"regexp"
	"strings"
)

// A row is a line's cells, trimmed, without the empty ones at its end.
type row struct {
	line  int
	cells []string // valid until the next row is read
}

// cell returns the text in a column, which the row need not have.
func (r row) cell(column int) string {
	if column == absent || column >= len(r.cells) {
		return ""
	}
	return r.cells[column]
}

// rows is a sequence of rows that ends at its first error.
type rows = iter.Seq2[row, error]

// A dialect is how lines are cut into cells.
type dialect struct {
	separator rune // 0 for any run of white space
	quoted    bool // whether a cell in quotation marks may hold the separator
}

var separatorNames = map[rune]string{0: "space", '\t': "tab", ';': "semicolon", ',': "comma", '|': "bar"}

var quotedCell = regexp.MustCompile(`"[^"]*"`)

// sniffDialect picks the separator that is on most of the first lines. A comma
// loses a tie, because in the others' files it is a decimal mark.
func sniffDialect(head string, format Format) dialect {
	if format == Keys || format == ARC {
		return dialect{quoted: format == Keys}
	}
	lines, with := 0, map[rune]int{}
	for line := range strings.Lines(quotedCell.ReplaceAllString(head, `""`)) {
		if line = strings.TrimSpace(line); line == "" || isComment(line) {
			continue
		}
		lines++
		for _, c := range "\t;,|" {
			if strings.ContainsRune(line, c) {
				with[c]++
			}
		}
	}
	d, most := dialect{}, (lines-1)/2
	if format == CSV {
		d.separator = ','
	}
	for _, c := range "\t;,|" {
		// Bars often join the parts of one key, so only a CSV is cut at them.
		if with[c] > most && (c != '|' || format == CSV) {
			d.separator, most = c, with[c]
		}
	}
	// Most TSV has no quoting, and a quotation mark inside a cell is just text.
	d.quoted = d.separator != '\t' || strings.Contains("\n"+head, "\n\"") || strings.Contains(head, "\t\"")
	return d
}

// isComment wants a space after the sign, since "#fff" and "#golang" are keys.
func isComment(text string) bool { return text == "#" || strings.HasPrefix(text, "# ") }

// rows cuts text into rows, leaving out blank ones and comments.
func (d dialect) rows(text io.Reader) rows {
	raw := d.splitLines(text)
	if d.quoted && d.separator != 0 {
		raw = d.splitCSV(text)
	}
	return func(yield func(row, error) bool) {
		for r, err := range raw {
			if err != nil {
				yield(row{}, err)
				return
			}
			if r.cells = tidy(r.cells); len(r.cells) > 0 && !r.isExcelHint() && !yield(r, nil) {
				return
			}
		}
	}
}

// isExcelHint knows the "sep=;" that some exports start with.
func (r row) isExcelHint() bool {
	return r.line == 1 && len(r.cells) == 1 && len(r.cells[0]) <= len("sep=;") && strings.HasPrefix(r.cells[0], "sep=")
}

func tidy(cells []string) []string {
	end := 0
	for i, c := range cells {
		// Joining files leaves their byte-order marks in the middle.
		if cells[i] = strings.TrimSpace(strings.TrimPrefix(c, "\ufeff")); cells[i] != "" {
			end = i + 1
		}
	}
	// DOS tools end a file with Ctrl-Z.
	if end == 1 && cells[0] == "\x1a" {
		return nil
	}
	return cells[:end]
}

func (d dialect) splitLines(text io.Reader) rows {
	split := strings.Fields
	if d.separator != 0 {
		split = func(line string) []string { return strings.Split(line, string(d.separator)) }
	} else if d.quoted {
		split = splitWords
	}
	return func(yield func(row, error) bool) {
		r := bufio.NewReader(text)
		for n, err := 0, error(nil); err == nil; {
			var line string
			line, err = r.ReadString('\n')
			n++
			if err != nil && !errors.Is(err, io.EOF) {
				yield(row{}, err)
			} else if !isComment(strings.TrimSpace(line)) && !yield(row{n, split(line)}, nil) {
				return
			}
		}
	}
}
