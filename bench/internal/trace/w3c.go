package trace

import (
	"encoding/csv"
	"io"
	"strings"
)

// readW3C reads the extended log format. Each #Fields line names the cells of the
// lines below it; IIS writes another when it restarts or its settings change.
func readW3C(text io.Reader, opts Options) (*Trace, error) {
	a := newAccessLog(opts)
	var width int
	var commas bool
	return a.read(text, "W3C log", func(line string) error {
		if list, ok := cutFields(line); ok {
			names := strings.FieldsFunc(list, func(c rune) bool { return c == ' ' || c == '\t' || c == ',' })
			width, commas = len(names), strings.Contains(list, ",")
			return a.setFields(names, 0, width)
		}
		if line[0] == '#' {
			return nil
		}
		cells, tabs := splitW3C(line, commas)
		// Between spaces, a cell too many or too few may have shifted the others.
		if width == 0 || len(cells) != width && (!tabs || len(cells) <= a.lastColumn()+1) {
			return errForeign
		}
		return a.record(row{cells: cells})
	})
}

// cutFields returns what follows "#Fields:".
func cutFields(line string) (list string, ok bool) {
	name, list, found := strings.Cut(line, ":")
	return list, found && strings.EqualFold(name, "#Fields")
}

// splitW3C cuts at tabs, as CloudFront writes, or at spaces, as IIS does.
func splitW3C(line string, commas bool) (cells []string, tabs bool) {
	switch tabs = strings.Contains(line, "\t"); {
	case commas:
		cells, _ = csv.NewReader(strings.NewReader(line)).Read() // A malformed line comes out too short.
	case tabs:
		cells = strings.Split(line, "\t")
	default:
		cells = splitWords(line)
	}
	for i, cell := range cells {
		if cell = strings.TrimSpace(cell); len(cell) > 1 && cell[0] == '"' && cell[len(cell)-1] == '"' {
			cell = cell[1 : len(cell)-1]
		}
		cells[i] = cell
	}
	return cells, tabs
}
