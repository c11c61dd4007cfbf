package trace

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func read(t *testing.T, text string, opts Options) *Trace {
	t.Helper()
	got, err := Read(strings.NewReader(text), opts)
	require.NoError(t, err)
	return got
}

func clf(request, rest string) string {
	return `192.0.2.1 - - [23/Dec/2026:05:00:00 +0000] "` + request + `" ` + rest + "\n"
}

func TestEveryFormOfOneAccessLogReadsTheSame(t *testing.T) {
	common := clf("GET /a HTTP/1.1", "200 10") + clf("GET /b HTTP/2.0", "200 20") + clf("GET /a HTTP/1.0", "200 10")
	between := func(a, b string) string { return clf("GET /a HTTP/1.1", "200 10") + a + b }
	a, b := clf("GET /a HTTP/1.1", "200 10"), clf("GET /b HTTP/1.1", "200 20")
	// hosts asks two hosts for the same path, in a format that has with in place of old.
	hosts := func(old, with string) string {
		at := func(host, line string) string {
			return strings.Replace(line, old, strings.Replace(with, "HOST", host, 1), 1)
		}
		return at("x.test", a) + at("localhost", clf("GET /a HTTP/1.1", "200 20")) + at("x.test", a)
	}
	const iis = "#Software: Microsoft Internet Information Services 10.0\n#Fields: time cs-method cs-uri-stem cs-uri-query sc-status sc-bytes\n"
	for name, in := range map[string]input{
		"common":              {text: common},
		"by format":           {common, Options{Format: CLF}},
		"misnamed":            {common, Options{Name: "access.csv"}},
		"gzip, BOM and CRLF":  {text: gzipped(t, "\ufeff"+strings.ReplaceAll(common, "\n", "\r\n"))},
		"combined":            {text: strings.ReplaceAll(common, "\n", ` "-" "Mozilla/5.0 (X11; Linux) \"a, b\" \x22" 0.003`+"\n")},
		"IPv6 and a user":     {text: strings.ReplaceAll(common, "192.0.2.1 - -", `2001:db8::1 - a [b] \x22c`)},
		"behind proxies":      {text: "198.51.100.1, " + a + "198.51.100.2, " + b + a},
		"virtual hosts":       {text: "x.test:80 " + a + "y.test:80 " + clf("GET /a HTTP/1.1", "200 20") + "X.test:443 " + a},
		"host, named client":  {text: hosts("192.0.2.1", "HOST c.isp.test")},
		"host after client":   {text: hosts("192.0.2.1 -", "192.0.2.1 HOST")},
		"host after time":     {text: hosts(`] "`, `] HOST "`)},
		"quoted host":         {text: hosts(`] "`, `] https "HOST" "`)},
		"upstreams":           {text: strings.Replace(common, `] "`, `] 192.0.2.9:8080 "`, 1)},
		"a user's name":       {text: strings.Replace(common, "- -", "- ada.l", 1)},
		"wider gaps":          {text: strings.NewReplacer("- - ", "- HIT ", `] "`, `]  "`, " 200 ", "  200  ").Replace(common)},
		"quoted status":       {text: strings.ReplaceAll(common, " 200 ", ` "200" `)},
		"no client":           {text: strings.ReplaceAll(common, "192.0.2.1 - - ", "")},
		"syslog":              {text: strings.ReplaceAll(common, "192.0.2.1", "Dec 23 05:00:00 web nginx[12]: [info] 192.0.2.1")},
		"times and IDs first": {text: "2026-12-23T05:00:00.1Z " + a + "9f1c2a " + b + "2026-12-23T05:00:00.2Z " + a},
		"queries":             {text: between(clf("GET /a?x=1 HTTP/1.1", "200 20"), a)},
		"queries ignored":     {between(b, clf("GET /a?x=1 HTTP/1.1", "200 10")), Options{Key: "path", Size: "bytes"}},
		"a space":             {text: between(clf("GET /a b HTTP/1.1", "400 20"), a)},
		"escapes":             {text: between(clf(`GET /a\" 200 5 \\`, "404 20"), a)},
		"a bare quote":        {text: between(clf(`GET /a" x HTTP/1.0`, "404 20"), a)},
		"HTTP/0.9":            {text: between(b, clf("GET /a", "200 10"))},
		"not modified":        {text: clf("GET /a HTTP/1.1", "304 -") + b + a},
		"HEAD":                {text: between(b, clf("HEAD /a HTTP/1.1", "200 0"))},
		"other methods":       {text: common + clf("POST /a HTTP/1.1", "200 5") + clf("OPTIONS * HTTP/1.0", "200 -")},
		"every method":        {between(clf("POST /b HTTP/1.1", "200 20"), a), Options{Op: None}},
		"no request":          {text: clf("-", "408 -") + clf("", "400 0") + clf(`\x16\x03 \x01`, "400 157") + common},
		"cut short":           {text: a[50:] + common + a[:50]},
		"by number":           {between(clf("POST /b HTTP/1.1", `200 20 "-" "a; b"`), a), Options{Key: "7", Size: "10"}},

		"IIS":            {text: iis + "1 GET /a - 200 10\n2 GET /a x=1 200 20\n3 POST /a - 200 5\n4 GET /a - 304 143\n"},
		"IIS, by name":   {iis + "1 GET /a - 200 10\n2 GET /b - 200 20\n3 GET /a x=1 200 10\n", Options{Key: "cs-uri-stem", Size: "sc-bytes"}},
		"IIS, by number": {iis + "1 GET /a - 200 10\n2 POST /b - 200 20\n3 GET /a - 200 10\n", Options{Key: "3", Size: "6"}},
		"fields change": {text: iis + "1 GET /a - 200 10\n#Date: 2026-12-23\n\ufeff#Fields: sc-bytes cs-host cs-uri-stem\n20 x.test /b\n" +
			"#Fields: cs-uri-stem cs-host\n/a x.test\n"},
		"CloudFront": {text: "#Version: 1.0\n#Fields: sc-bytes cs-method cs(Host) cs-uri-stem cs(User-Agent) cs-uri-query x\n" +
			"10\tGET\td1.test\t/a\ta b\t-\t-\n20\tGET\td2.test\t/a\t\t-\t\n10\tGET\td1.test\t/a\t-\t-\t-\t-\n"},
		"quoted cells": {text: "#Fields: cs(User-Agent) cs-uri bytes\n\"a b\" \"/a b\" 10\n- \"/a c\" \"20\"\n\"\" \"/a b\" 10\n"},
		"commas":       {text: "#Fields: agent,url,bytes\n\"a, b\",/a,10\n,/b,20\n,/a,10\n"},
	} {
		t.Run(name, func(t *testing.T) {
			got := read(t, in.text, in.opts)
			assert.Equal(t, []uint32{0, 1, 0}, got.Keys)
			assert.Equal(t, []int64{10, 20, 10}, got.Sizes)
			assert.Nil(t, got.Ops)
		})
	}
}

func TestAccessLogSaysWhatItLeftOutOrGuessed(t *testing.T) {
	got := read(t, clf("GET /a HTTP/1.1", "200 10")+clf("GET /b HTTP/1.1", "200 -")+clf("GET /c HTTP/1.1", "304 -")+
		"2026/12/23 [notice] 1#1: reopening logs\n"+clf("-", "408 -")+strings.Repeat(clf("POST /a HTTP/1.1", "200 1"), 2), Options{})
	assert.Equal(t, []int64{10, 0, 5}, got.Sizes)
	assert.Equal(t, `Common or Combined Log Format, keyed by URL, sized by "sc-bytes"; 1 key of unknown size given the mean, 5 bytes; `+
		"skipped 2 POST, 1 malformed; could not read 1 line, starting with line 4", got.ReadAs)
}

func TestAccessLogWithOnlyDashesForSizesHasNone(t *testing.T) {
	got := read(t, strings.Repeat(`[2026-12-23T05:00:00.310Z] "GET /a HTTP/2" 200 - 0 154 226`+"\n", 2), Options{})
	assert.Equal(t, []uint32{0, 0}, got.Keys)
	assert.Nil(t, got.Sizes)
	assert.Contains(t, got.ReadAs, "with no sizes")
}

func TestW3CLineWithAShiftedCellIsNotRead(t *testing.T) {
	got := read(t, "#Fields: agent cs-uri-stem\nx /a\nx y /b\nx /a\n", Options{})
	assert.Equal(t, []uint32{0, 0}, got.Keys)
	assert.Nil(t, got.Sizes)
	assert.Contains(t, got.ReadAs, "starting with line 3")
}

func TestBadLogsSayWhy(t *testing.T) {
	get := clf("GET /a HTTP/1.1", "200 10")
	for want, in := range map[string]input{
		"line 2: does not fit the format":        {get + "a\nb\n", Options{Format: CLF}},
		"line 1: does not fit the format (W3C":   {get, Options{Format: W3C}},
		"line 1: does not fit the format (Redis": {get, Options{Format: Monitor}},
		"skipped 1 POST); -op none counts":       {text: clf("POST /graphql HTTP/1.1", "200 10")},
		`-key "nope": the log has only`:          {get, Options{Key: "nope"}},
		"line 1: no field is a URL":              {text: "#Fields: date time\n1 2\n"},
		`line 3: -size "n": the log has only`:    {"#Fields: url n\n/a 1\n#Fields: url\n/a\n", Options{Size: "n"}},
		`line 2: size "x" is not`:                {text: "#Fields: url bytes\n/a x\n"},
		"numbered from 1 to 1":                   {"#Fields: url\n/a\n", Options{Key: "2"}},
		"the trace has no requests":              {text: "#Version: 1.0\n#Fields: url\n"},
		"gzip data is damaged":                   {text: strings.TrimSuffix(gzipped(t, strings.Repeat(get, 2000)), "\x00")},
		"monitor format has fixed ones":          {monitor(`"GET" "a"`), Options{Key: "key"}},
		"skipped 1 PING":                         {text: monitor(`"PING"`)},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := Read(strings.NewReader(in.text), in.opts)
			assert.ErrorContains(t, err, want)
		})
	}
}
