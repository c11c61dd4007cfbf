package trace

import (
	"io"
	"net/netip"
	"regexp"
	"strings"
)

// clfFields names the cells that readCLF makes of a line.
var clfFields = []string{"cs-host", "c-ip", "cs-method", "cs-uri-stem", "cs-uri-query", "sc-status", "sc-bytes"}

// A clfLine is the parts of a line such as
//
//	192.0.2.1 - ada [10/Oct/2026:13:55:36 +0000] "GET /a HTTP/1.1" 200 2326
//
// What follows the size, such as the Combined format's referrer and user agent, is ignored.
type clfLine struct {
	origin                string // all that is before the time
	extra                 string // the last of any fields between the time and the request
	request, status, size string
}

func readCLF(text io.Reader, opts Options) (*Trace, error) {
	a := newAccessLog(opts)
	// Column numbers count a line's words, as awk does. Those follow the named cells.
	numbered := isNumber(opts.Key) || isNumber(opts.Size) || isNumber(opts.Op)
	if err := a.setFields(clfFields, len(clfFields), maxLine); err != nil {
		return nil, err
	}
	var cells []string
	return a.read(text, "Common or Combined Log Format", func(line string) error {
		l, ok := parseCLF(line)
		if !ok {
			return errForeign
		}
		method, target, ok := parseRequest(l.request)
		if !ok {
			a.skip("malformed")
			return nil
		}
		host, client := l.hostAndClient()
		path, query, _ := strings.Cut(target, "?")
		cells = append(cells[:0], host, client, method, path, query, l.status, l.size)
		if numbered {
			if cells = append(cells, strings.Fields(line)...); len(cells) <= a.lastColumn() {
				return errForeign
			}
		}
		return a.record(row{cells: cells})
	})
}

func parseCLF(line string) (l clfLine, ok bool) {
	var rest string
	for l.origin, rest = cutTime(line); rest != ""; l.extra, rest = cutField(rest) {
		// A host may be quoted too, but it has no space, and no status follows it.
		field, after := cutField(rest)
		if next, _ := cutField(after); rest[0] != '"' || closingQuote(rest) > 0 && !strings.Contains(field, " ") && !isCount(next) {
			continue
		}
		// Not every server escapes quotation marks, so look for one before a status and a size.
		for i := 1; i < len(rest); i++ {
			if rest[i] == '\\' {
				i++
			} else if after, closes := strings.CutPrefix(rest[i:], `" `); closes {
				l.request = rest[1:i]
				l.status, after = cutField(after)
				l.size, _ = cutField(after)
				if (len(l.status) == 3 || l.status == "-") && isCount(l.status) && isCount(l.size) {
					return l, true
				}
			}
		}
		break
	}
	return l, false
}

// cutTime returns what is before and after the time. Other things may be in brackets
// too, so it must come right before a quoted field, or have a date's slashes.
func cutTime(line string) (before, after string) {
	open := -1
	for i := range len(line) {
		if line[i] == '[' && (i == 0 || line[i-1] == ' ') {
			open = i
		} else if open >= 0 && strings.HasPrefix(line[i:], "] ") {
			if after = strings.TrimLeft(line[i+1:], " "); strings.HasPrefix(after, `"`) || strings.Contains(line[open:i], "/") {
				return line[:open], after
			}
			open = -1
		}
	}
	return "", ""
}

// cutField returns the first word of s, or what is in its first quotation marks, and the next fields.
func cutField(s string) (field, rest string) {
	s = strings.TrimLeft(s, " ")
	if end := closingQuote(s); end > 0 {
		field, rest = s[1:end], s[end+1:]
	} else {
		field, rest, _ = strings.Cut(s, " ")
	}
	return field, strings.TrimLeft(rest, " ")
}

func isCount(s string) bool { return s == "-" || s != "" && strings.Trim(s, "0123456789") == "" }

// parseRequest reads "GET /a HTTP/1.1". Servers log whatever a client sent, which
// may be nothing, or the start of a TLS handshake.
func parseRequest(request string) (method, target string, ok bool) {
	method, target, _ = strings.Cut(request, " ")
	if i := strings.LastIndex(target, " HTTP/"); i >= 0 {
		target = target[:i]
	}
	target = strings.TrimSpace(target)
	return method, target, target != "" && httpMethod.MatchString(method) && !strings.HasPrefix(target, "HTTP/")
}

// hostName leaves out the times and request IDs that may stand in the same place.
var hostName = regexp.MustCompile(`^(([\w-]+\.)+[a-zA-Z][\w-]*(:\d+)?|[\w.-]+:\d+|localhost)$`)

// hostAndClient finds the virtual host. Apache puts it before the client, lighttpd
// after it, and many nginx formats before the request.
func (l clfLine) hostAndClient() (host, client string) {
	first, rest := cutField(l.origin)
	second, rest := cutField(rest)
	switch others := len(strings.Fields(rest)); {
	case second != "-" && !isAddress(first) && (isAddress(second) || others == 2):
		host, client = first, second
	case others == 1: // The second word is the identity, or what stands in its place.
		host, client = second, first
	default:
		client = first
	}
	for _, name := range []string{host, l.extra} {
		// An address with a port may be a client too, and its port differs each time.
		if hostName.MatchString(name) && !isAddressAndPort(name) {
			return strings.TrimSuffix(strings.TrimSuffix(name, ":80"), ":443"), client
		}
	}
	return "", client
}

func isAddressAndPort(s string) bool {
	_, err := netip.ParseAddrPort(s)
	return err == nil
}

func isAddress(s string) bool {
	_, err := netip.ParseAddr(s)
	return err == nil
}
