package trace

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// An accessLog turns a web server's records into operations. It knows their
// fields by the W3C's names.
type accessLog struct {
	*builder[string]
	opts Options
	// literal is set when the key is chosen by number. The log is then taken as a
	// plain table: every record counts, with the size that it gives.
	literal bool

	names                                      row
	key, host, query, size, op, method, status int // columns, or absent
	firstHost                                  string
	keyFrom, sizeFrom                          string // the latest fields' names, for people
}

// plainNames may be given to -key, -size and -op in place of the W3C's.
var plainNames = map[string]string{"path": "cs-uri-stem", "method": "cs-method", "bytes": "sc-bytes", "client": "c-ip"}

func newAccessLog(opts Options) *accessLog {
	return &accessLog{builder: newBuilder[string](opts), opts: opts, literal: isNumber(opts.Key)}
}

// setFields names the cells of the records that follow. Column number 1 is the cell at first.
func (a *accessLog) setFields(names []string, first, width int) (err error) {
	a.names = row{cells: names}
	a.method, a.status = a.names.findAny("cs-method", "method"), a.names.findAny("sc-status", "status")
	a.host, a.query, a.size, a.op = absent, absent, absent, absent
	choose := func(flag, choice string) (int, error) {
		if isNumber(choice) {
			column, err := layout{width: width}.column(flag, choice)
			return first + column, err
		}
		if column := a.names.findAny(choice, plainNames[strings.ToLower(choice)]); column != absent {
			return column, nil
		}
		return 0, fmt.Errorf("%s %s: the log has only %s", flag, quote(choice), quoteAll(names))
	}

	if a.opts.Key == "" || strings.EqualFold(a.opts.Key, "url") && !a.names.has("url") {
		err = a.findURL()
	} else {
		a.key, err = choose("-key", a.opts.Key)
	}
	if err == nil && chooses(a.opts.Size) {
		a.size, err = choose("-size", a.opts.Size)
	} else if a.opts.Size == "" && !a.literal {
		a.size = a.names.findAny("sc-bytes", "bytes", "sc-content-len", "size")
	}
	if err == nil && chooses(a.opts.Op) {
		a.op, err = choose("-op", a.opts.Op)
	}

	name := func(column int) string {
		if column < len(names) {
			return quote(names[column])
		}
		return fmt.Sprint("column ", column-first+1)
	}
	if err == nil && (a.host != absent || a.query != absent) {
		a.keyFrom = ", keyed by URL"
	} else if err == nil {
		a.keyFrom = ", keyed by " + name(a.key)
	}
	if err == nil && a.size != absent {
		a.sizeFrom = ", sized by " + name(a.size)
	}
	return err
}

func (a *accessLog) findURL() error {
	a.host = a.names.findAny("cs(Host)", "cs-host")
	if a.key = a.names.findAny("cs-uri-stem", "cs-uri-path"); a.key != absent {
		a.query = a.names.find("cs-uri-query")
	} else if a.key = a.names.findAny("cs-uri", "cs-url", "c-uri", "uri", "url", "key"); a.key == absent {
		return fmt.Errorf("no field is a URL; choose the key's with -key from %s", quoteAll(a.names.cells))
	}
	return nil
}

// lastColumn returns the last column that record reads.
func (a *accessLog) lastColumn() int {
	return max(a.key, a.host, a.query, a.size, a.op, a.method, a.status)
}

var httpMethod = regexp.MustCompile(`^[A-Z][A-Z_-]{0,19}$`)

// value returns a cell, or "" for the dash that stands for none.
func (r row) value(column int) string {
	if cell := r.cell(column); cell != "-" {
		return cell
	}
	return ""
}

func (a *accessLog) record(r row) error {
	method := strings.ToUpper(r.cell(a.method))
	if r.cell(a.key) == "" || !a.literal && r.value(a.key) == "" {
		a.skip("with no key")
		return nil
	}
	op, word := Get, method
	if a.op != absent {
		var known bool
		word = strings.ToUpper(r.cell(a.op))
		if op, known = parseOp(word); !known && a.op != a.method {
			return fmt.Errorf("operation %s is not get, set, delete or a usual word for one of them", quote(r.cell(a.op)))
		} else if !known {
			op = other
		}
	} else if a.method != absent && a.opts.Op == "" && !a.literal && method != "GET" && method != "HEAD" {
		op = other // No cache answers these.
	}
	if op == other {
		if !httpMethod.MatchString(word) {
			word = "malformed"
		}
		a.skip(word)
		return nil
	}
	size, err := a.sizeOf(r, op, method)
	if err != nil {
		return err
	}
	return a.add(op, a.keyOf(r), size)
}

func (a *accessLog) keyOf(r row) string {
	var key strings.Builder
	// The first host goes unsaid, so that keys stay the same if its field comes or goes.
	host := strings.ToLower(r.value(a.host))
	if a.firstHost = cmp.Or(a.firstHost, host); host != "" && host != a.firstHost {
		key.WriteString(host + " ")
	}
	key.WriteString(r.cell(a.key))
	if query := r.value(a.query); query != "" {
		key.WriteString("?" + strings.TrimPrefix(query, "?"))
	}
	return key.String()
}

// sizeOf returns the size of what a cache would keep. A response without that
// body does not tell it.
func (a *accessLog) sizeOf(r row, op Op, method string) (int64, error) {
	bodiless := method == "HEAD" || r.cell(a.status) == "304" || op != Get && a.method != absent
	cell := r.value(a.size)
	switch {
	case a.size == absent, bodiless && (!a.literal || cell == ""):
		return unknown, nil
	case cell == "":
		return 0, nil
	}
	return parseSize(cell)
}

// read reads the whole log. The function parse passes each line's cells to record.
func (a *accessLog) read(text io.Reader, name string, parse func(line string) error) (*Trace, error) {
	t, err := readLog(text, name, a.builder, parse)
	if errors.Is(err, errNoRequests) && len(a.skipped) > 0 && a.opts.Op == "" {
		return nil, fmt.Errorf("%w; -op %s counts every method as a read", err, None)
	} else if err != nil {
		return nil, err
	}
	if a.opts.Size == "" && t.Sizes != nil && slices.Max(t.Sizes) == 0 {
		// Some logs, such as Envoy's, have a dash in the size's place.
		t.Sizes, a.sizeFrom = nil, ", with no sizes"
	}
	t.ReadAs = name + a.keyFrom + a.sizeFrom + strings.TrimPrefix(t.ReadAs, name)
	return t, nil
}
