package trace

import (
	"regexp"
	"slices"
	"strings"
)

// maxTitle is how many rows may come before the header.
const maxTitle = 20

// findHeader returns the index in sample of the row that names the columns.
func findHeader(sample []row, opts Options) int {
	top := sample[:min(len(sample), maxTitle+1)]
	body := sample[len(sample)/2:]
	width := usualWidth(body)

	wanted := []string{opts.Key, opts.Size, "key", "size"}
	if chooses(opts.Op) {
		wanted = append(wanted, opts.Op)
	}

	// Best is a row that has a name which is looked for. It cannot have a number
	// as well, nor come after anything but a title, which may hold a date.
	for i, r := range top {
		if len(r.cells) < width {
			continue
		}
		if slices.ContainsFunc(r.cells, isNumber) {
			if len(r.cells) == 1 || r.resembles(sample[len(sample)-1]) {
				break
			}
			continue
		}
		if slices.ContainsFunc(wanted, r.has) {
			return i
		}
		if width == 1 && i == 0 && len(r.cells) == 1 && !strings.Contains(r.cells[0], " ") {
			break
		}
	}

	// Failing that, it is the row of words just above where the numbers start.
	for i, r := range top {
		if slices.ContainsFunc(r.cells, startsWithDigit) && len(r.cells) >= width {
			if i > 0 && namesNumbers(top[i-1], sample[i:], width) {
				return i - 1
			}
			break
		}
	}

	// Last, it is a usual name for keys, under no more than a title.
	for i, r := range top {
		if namesKeys(r, sample[i+1:], width) {
			return i
		}
		if !strings.Contains(strings.Join(r.cells, " "), " ") || width > 1 && len(r.cells) >= width {
			break
		}
	}
	return absent
}

// namesNumbers reports whether r is as wide as the table, and has a word above
// some column that is all numbers.
func namesNumbers(r row, below []row, width int) bool {
	if len(r.cells) < width || len(r.cells) > 1 && width == 1 {
		return false
	}
	for column, name := range r.cells {
		notNumber := func(r row) bool { return column >= len(r.cells) || !isNumber(r.cells[column]) }
		if name != "" && !slices.ContainsFunc(below, notNumber) {
			return true
		}
	}
	return false
}

// columnName matches what could be the name of a column.
var columnName = regexp.MustCompile(`^\pL[\pL _-]*$`)

// namesKeys reports whether r has a usual name for a column of keys, above keys that are not words.
func namesKeys(r row, below []row, width int) bool {
	column := r.findAny("url", "uri", "path", "id", "keys", "cache key")
	isWord := func(r row) bool { return columnName.MatchString(r.cell(column)) }
	return column != absent && len(r.cells) == width && len(below) > 0 &&
		!slices.ContainsFunc(r.cells, isNumber) && !slices.ContainsFunc(below, isWord)
}

// mayBeHeader reports whether the first row, which is taken for a request, could
// as well be a header: it has no number, and its key is a word that does not recur.
func mayBeHeader(sample []row, key int) bool {
	first := sample[0]
	return !slices.ContainsFunc(first.cells, isNumber) && columnName.MatchString(first.cell(key)) &&
		!slices.ContainsFunc(sample[1:], func(r row) bool { return r.cell(key) == first.cell(key) })
}

// find returns the column of a name, whatever its case and word separators.
func (r row) find(name string) int {
	name = foldName(name)
	return slices.IndexFunc(r.cells, func(cell string) bool { return name != "" && foldName(cell) == name })
}

// findAny returns the column of the first of the names that the row has.
func (r row) findAny(names ...string) int {
	for _, name := range names {
		if column := r.find(name); column != absent {
			return column
		}
	}
	return absent
}

// resembles reports whether two rows have numbers in the same columns.
func (r row) resembles(other row) bool {
	return slices.EqualFunc(r.cells, other.cells, func(a, b string) bool { return isNumber(a) == isNumber(b) })
}

func (r row) has(name string) bool { return r.find(name) != absent }

var wordSeparators = strings.NewReplacer(" ", "", "_", "", "-", "")

func foldName(s string) string { return strings.ToLower(wordSeparators.Replace(s)) }

func startsWithDigit(s string) bool { return s != "" && '0' <= s[0] && s[0] <= '9' }

func isNumber(s string) bool { return startsWithDigit(s) && strings.Trim(s, "0123456789.,") == "" }
