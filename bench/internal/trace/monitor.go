package trace

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// monitorPrefix matches what MONITOR prints before a command:
//
//	1797990000.000001 [0 192.0.2.7:51234] "SET" "user:1" "a \"b\"\x00"
//
// The client may also be [::1]:51234, unix:PATH or lua. Read from a socket and not
// through redis-cli, a line starts with a plus.
var monitorPrefix = regexp.MustCompile(`^\+?\d+\.\d+ \[(\d+) `)

var commandName = regexp.MustCompile(`^[\w.-]{1,40}$`)

func isMonitorGreeting(line string) bool { return line == "OK" || line == "+OK" || line == `"OK"` }

// suitsMonitor is false if other columns are chosen than the key's, which is the fifth word.
func suitsMonitor(opts Options) bool {
	return (!isNumber(opts.Key) || opts.Key == "5") && !isNumber(opts.Size)
}

func readMonitor(text io.Reader, opts Options) (*Trace, error) {
	if opts.Key == "5" {
		opts.Key = ""
	}
	if opts.Op != "" {
		return nil, errors.New("MONITOR names its operations, so -op has nothing to choose")
	}
	if err := opts.noColumns(Monitor); err != nil {
		return nil, err
	}
	r := newRedis(opts)
	return readLog(text, "Redis MONITOR", r.builder, func(line string) error {
		if isMonitorGreeting(line) {
			return nil
		}
		db, command, ok := cutMonitor(line)
		if !ok {
			return errForeign
		}
		args, ok := splitArguments(command)
		if !ok || !commandName.MatchString(args[0]) {
			return errForeign
		}
		return r.run(db, strings.ToLower(args[0]), args[1:])
	})
}

// cutMonitor returns a line's database and its quoted command.
func cutMonitor(line string) (db, command string, ok bool) {
	if strings.HasPrefix(line, `"`) { // redis-cli --csv quotes the whole line again.
		line, _ = strconv.Unquote(line)
	}
	prefix, command, found := strings.Cut(line, `] "`)
	if !found {
		return "", "", false
	}
	m := monitorPrefix.FindStringSubmatch(prefix)
	if m == nil {
		return "", "", false
	}
	return m[1], line[len(line)-len(command)-1:], true
}

// splitArguments returns the text of each quoted argument. Escapes are left as
// they are: Redis writes a byte in only one way, so keys still compare.
func splitArguments(command string) (args []string, ok bool) {
	for command != "" {
		end := closingQuote(command)
		if end < 0 {
			return nil, false
		}
		args, command = append(args, command[1:end]), strings.TrimLeft(command[end+1:], " \t")
	}
	return args, true
}

// unescapedLen returns the number of bytes that an argument stands for.
func unescapedLen(arg string) (n int64) {
	for i := 0; i < len(arg); i, n = i+1, n+1 {
		if strings.HasPrefix(arg[i:], `\x`) {
			i += 3
		} else if arg[i] == '\\' {
			i++
		}
	}
	return n
}
