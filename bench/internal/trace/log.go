package trace

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
)

// maxLogLine is far above maxLine because MONITOR prints whole values.
const maxLogLine = 64 << 20

// errForeign is what a log's reader returns for a line that is not in its format.
var errForeign = errors.New("not in the log's format")

// sniffLog returns the format of the log that starts with head, or Auto if it is none.
func sniffLog(head string, opts Options) Format {
	var lines, clf, monitor int
	for line := range strings.Lines(head) {
		line = trimLine(line)
		if _, ok := cutFields(line); ok {
			return W3C
		}
		if line == "" || line[0] == '#' || isMonitorGreeting(line) {
			continue
		}
		// MONITOR comes first: a command's numbers may pass for a status and a size.
		if _, _, ok := cutMonitor(line); ok {
			monitor++
		} else if _, ok := parseCLF(line); ok {
			clf++
		}
		lines++
	}
	switch {
	case clf > 0 && 2*clf >= lines:
		return CLF
	case monitor > 0 && 2*monitor >= lines && suitsMonitor(opts):
		return Monitor
	}
	return Auto
}

// trimLine keeps tabs, which may stand for empty cells. Joining files leaves
// their byte-order marks in the middle, and DOS tools end a file with Ctrl-Z.
func trimLine(line string) string {
	if line = strings.Trim(strings.TrimPrefix(line, "\ufeff"), " \n\x1a"); strings.TrimSpace(line) == "" {
		return ""
	}
	return line
}

// readLog passes each line to read, which adds its operations to b. Real logs
// have a few lines that are cut short or come from another program. They are
// skipped and reported, unless they are most of the log.
func readLog(text io.Reader, name string, b *builder[string], read func(line string) error) (*Trace, error) {
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxLogLine)
	var n, good, bad, firstBad int
	for lines.Scan() {
		n++
		line := trimLine(lines.Text())
		if line == "" || isComment(line) {
			continue
		}
		switch err := read(line); {
		case err == nil:
			good++
		case lines.Err() != nil: // The line was cut short by this error.
			return nil, lines.Err()
		case errors.Is(err, errForeign):
			if bad++; bad == 1 {
				firstBad = n
			}
		default:
			return nil, atLine(n, err)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, atLine(n+1, fmt.Errorf("is longer than %d MiB", maxLogLine>>20))
	case err != nil:
		return nil, err
	case bad > good:
		return nil, atLine(firstBad, fmt.Errorf("does not fit the format (%s), nor do most lines", name))
	}
	t := b.trace(name)
	if bad > 0 {
		t.ReadAs += fmt.Sprintf("; could not read %s, starting with line %d", plural(bad, "line"), firstBad)
	}
	if len(t.Keys) == 0 {
		return nil, fmt.Errorf("%w (read as %s)", errNoRequests, t.ReadAs)
	}
	return t, nil
}
