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
type clfLine struct{ origin, request, status, size string }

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
	before, rest, found := strings.Cut(line, `] "`)
	timeAt := strings.LastIndex(before, " [")
	if !found || timeAt < 0 {
		return l, false
	}
	l.origin = before[:timeAt]
	// Not every server escapes quotation marks, so look for one before a status and a size.
	for i := 0; i < len(rest); i++ {
		if rest[i] == '\\' {
			i++
		} else if after, closes := strings.CutPrefix(rest[i:], `" `); closes {
			l.request = rest[:i]
			l.status, after, _ = strings.Cut(after, " ")
			l.size, _, _ = strings.Cut(after, " ")
			if (len(l.status) == 3 || l.status == "-") && isCount(l.status) && isCount(l.size) {
				return l, true
			}
		}
	}
	return l, false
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
var hostName = regexp.MustCompile(`^(([\w-]+\.)+[a-zA-Z][\w-]*(:\d+)?|[\w.-]+:\d+)$`)

// hostAndClient finds the virtual host that some logs put before the client.
func (l clfLine) hostAndClient() (host, client string) {
	first, rest, _ := strings.Cut(l.origin, " ")
	second, _, _ := strings.Cut(rest, " ")
	if second == "-" || isAddress(first) || !isAddress(second) {
		return "", first
	}
	// An address with a port may be a client too, and its port differs each time.
	if _, err := netip.ParseAddrPort(first); err == nil || !hostName.MatchString(first) {
		return "", second
	}
	return strings.TrimSuffix(strings.TrimSuffix(first, ":80"), ":443"), second
}

func isAddress(s string) bool {
	_, err := netip.ParseAddr(s)
	return err == nil
}
