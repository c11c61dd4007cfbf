package trace

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const clean = "time,key,size\n1,a,10\n2,b,20\n3,a,10\n"

func encoded(t *testing.T, e encoding.Encoding) string {
	t.Helper()
	out, err := e.NewEncoder().String(clean)
	require.NoError(t, err)
	return out
}

func gzipped(t *testing.T, s string) string {
	t.Helper()
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := io.WriteString(w, s)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return out.String()
}

func xzed(t *testing.T, s string) string {
	t.Helper()
	var out bytes.Buffer
	w, err := xz.NewWriter(&out)
	require.NoError(t, err)
	_, err = io.WriteString(w, s)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return out.String()
}

func zstded(s string) string { return string(zstd.EncodeTo(nil, []byte(s))) }

func record(key uint64, size uint32, next int64) string {
	le := binary.LittleEndian
	// The time starts like a UTF-16 byte-order mark.
	return string(le.AppendUint64(le.AppendUint32(le.AppendUint64(le.AppendUint32(nil, 0xfeff), key), size), uint64(next)))
}

type input struct {
	text string
	opts Options
}

func TestEveryFormOfOneTraceReadsTheSame(t *testing.T) {
	oracle := record(7, 10, 3) + record(9, 20, -1) + record(7, 10, -1)
	for name, in := range map[string]input{
		"clean":                  {text: clean},
		"keys":                   {text: "a 10\nb  20\n a 10"},
		"keys with header":       {text: "Key Size\na 10\nb 20\na 10\n"},
		"keys with comments":     {text: "# of requests: 3\n#a 10\n#\nb 20\n#a 10\n"},
		"keys with commas":       {"1,2 10\n1,3 20\n1,2 10\n", Options{Format: Keys}},
		"keys with bars":         {text: "a|x 10\na|y 20\na|x 10\n"},
		"keys differ in case":    {text: "a 10\nA 20\na 10\n"},
		"gzip":                   {text: gzipped(t, clean)},
		"zstd":                   {text: zstded(clean)},
		"xz":                     {text: xzed(t, clean)},
		"bzip2":                  {text: "\x42\x5a\x68\x31\x31\x41\x59\x26\x53\x59\xf2\x98\xe0\x00\x00\x00\x06\xd9\x00\x00\x10\x40\x00\x70\x00\x30\x00\x20\x00\x21\xb5\x03\xd4\x21\x80\xb3\xa2\xb1\x13\xc5\xdc\x91\x4e\x14\x24\x3c\xa6\x38\x00\x00"},
		"quoted keys":            {text: "\"a b\" 10\n\"a c\" 20\n\"a b\" 10\n"},
		"quoted keys, by number": {"1 \"a b\" 10\n2 \"a \\\" c\" 20\n3 \"a b\" 10\n", Options{Key: "2", Size: "3"}},
		"quoted cells first":     {"\"x y\" a 10\n\"x\" b 20\nx a 10\n\n", Options{Key: "2", Size: "3"}},
		"quoted names":           {text: "\"request id\" key size\n1 a 10\n2 b 20\n3 a 10\n"},
		"a word in quotes":       {"\"GET a 1\" 10\n\"PUT b 1\" 20\n\"PUT a 2\" 10\n", Options{Key: "2", Size: "4"}},
		"a quoted word":          {text: "a 10\n\"a\" 20\na 10\n"},
		"tabs and phrases":       {text: "key\tsize\n\"a b\" c\t10\n\"a b\" d\t20\n\"a b\" c\t10\n"},
		"tabs and open quotes":   {text: "key\tsize\n\"a\t10\nb\"\t20\n\"a\t10\n"},
		"notes of two lines":     {text: "key,note,size\na,\"x, y\nz, w\",10\nb,,20\na,,10\n"},
		"an unused last name":    {text: "key size note\na 10\nb 20\na 10\n"},
		"pzstd":                  {text: "P*M\x18\x00\x00\x00\x00" + zstded(clean)},
		"oracleGeneral":          {text: oracle},
		"oracleGeneral, zstd":    {zstded(oracle), Options{Name: "x.oracleGeneral.bin.zst"}},
		"BOM":                    {text: "\ufeffkey,size\na,10\nb,20\na,10\n"},
		"BOM and quotes":         {text: "\ufeff\"key\",size\na,10\nb,20\na,10\n"},
		"UTF-16":                 {text: encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))},
		"UTF-16BE":               {text: encoded(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM))},
		"UTF-16, no mark":        {text: encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM))},
		"UTF-16BE, no mark":      {text: encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM))},
		"UTF-32":                 {text: encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM))},
		"Latin-1":                {text: "\xe9 10\n\xe8 20\n\xe9 10\n"},
		"CRLF":                   {text: strings.ReplaceAll(clean, "\n", "\r\n")},
		"CR":                     {text: strings.ReplaceAll(clean, "\n", "\r")},
		"Ctrl-Z":                 {text: clean + "\x1a"},
		"semicolons":             {text: "sep=;\nt;key;size\n0,5;a;10,0\n1,5;b;20,00\n2,5;a;10\n"},
		"tabs":                   {text: "t\tkey\tsize\n\ta\"\t10\n\tb\t20\n\ta\"\t10\n"},
		"tabs and quotes":        {text: "key\tsize\n\"a\"\t\"10\"\nb\t20\na\t10\n"},
		"bars":                   {strings.ReplaceAll(clean, ",", "|"), Options{Name: "X.CSV"}},
		"spaces":                 {text: strings.ReplaceAll(clean, ",", " , ")},
		"blank rows":             {text: "\n,,\n" + strings.ReplaceAll(clean, "\n", "\n\n , ,\n")},
		"empty last columns":     {text: strings.ReplaceAll(clean, "\n", ",,\n")},
		"title":                  {text: "Requests, by key\nKey\n2024,,\n\n" + clean},
		"title with a date":      {text: "Export, March 3, 2024\n" + clean},
		"comments with quotes":   {text: "# from \"ops\"\nkey,size\n# a,\"b\na,10\nb,20\na,10\n#"},
		"separator hint":         {text: "sep=,\na,10\nb,20\na,10\n"},
		"exponents":              {text: "a;1e+01\nb;2,0E+01\na;1.0E+1\n"},
		"a key named total":      {text: "total 10\nb 20\ntotal 10\n"},
		"upper case":             {text: strings.ToUpper(clean)},
		"quoted cells":           {text: "key,size\n\"a,\n\"\"\",10\n\"a,\",20\n\"a,\n\"\"\",10\n"},
		"joined files":           {text: "key,size\na,10\n\ufeffkey,size\nb,20\na,10\n"},
		"size first":             {text: "size,url\n10,a\n20,b\n10,a\n"},
		"by name":                {"Obj ID,Bytes\na,10\nb,20\na,10\n", Options{Key: "obj_id", Size: "BYTES"}},
		"by number":              {"10,x,a\n20,x,b,note\n10,x,a\n", Options{Key: "3", Size: "1"}},
		"by number, header":      {"Export\nid,bytes\n7,10\n8,20\n7,10\n", Options{Key: "1", Size: "2"}},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := Read(iotest.OneByteReader(strings.NewReader(in.text)), in.opts)
			require.NoError(t, err)
			assert.Equal(t, []uint32{0, 1, 0}, got.Keys)
			assert.Equal(t, []int64{10, 20, 10}, got.Sizes)
			assert.Equal(t, 2, got.Distinct)
		})
	}
}

func TestTracesWithoutSizes(t *testing.T) {
	for name, in := range map[string]input{
		"words":             {text: "a\nb\na\n"},
		"a key named key":   {text: "a\nkey\na\n"},
		"numbers":           {text: "1\n2\n1\n"},
		"header":            {text: "Key\na\nb\na\n"},
		"header of numbers": {text: "block\n1\n2\n1\n"},
		"header of paths":   {text: "url\n/a\n/b\n/a\n"},
		"title and paths":   {"Export of 2026\nURL\n/a\n/b\n/a\n", Options{Name: "x.csv"}},
		"header of words":   {"method,url\nGET,/a\nGET,/b\nGET,/a\n", Options{Key: "2"}},
		"ARC, unnumbered":   {text: "5 2 0 0\n5 1 0 0\n"},
		"title and header":  {text: "My trace\nkey\na\nb\na\n"},
		"CSV with spaces":   {"a b\na c\na b\n", Options{Name: "x.csv"}},
		"sizes ignored":     {"a x\nb\na z\n", Options{Size: "None"}},
		"only a key chosen": {"1,a\n2,b\n3,a\n", Options{Key: "2"}},
		"ARC":               {text: "5 2 0 0\n5 1 0 1\n"},
		"ARC by name":       {"5 2 9 9\n5 1 9 9\n", Options{Name: "P3.lis"}},
		"oracleGeneral":     {record(7, 1, 3) + record(9, 1, -1) + record(7, 1, -1), Options{Size: None}},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := Read(strings.NewReader(in.text), in.opts)
			require.NoError(t, err)
			assert.Equal(t, []uint32{0, 1, 0}, got.Keys)
			assert.Nil(t, got.Sizes)
		})
	}
}

func TestBadInputNamesTheLineAndTheCause(t *testing.T) {
	long := strings.Repeat("a,1\n", 50_000)
	for want, in := range map[string]input{
		`line 1: "GET" does not look like a key`:       {"GET /a\nGET /b\n", Options{Size: None}},
		`line 1: "get" does not look like a key`:       {text: "get 17\nset 18\n"},
		`line 1: "host" does not look like a key`:      {"host /a\nhost /b\n", Options{Size: None}},
		"line 1: the header has 4 fields and is wider": {text: "request id key status\nr0 /a 200\nr1 /b 200\n"},
		"has 4 fields; choose the key's":               {text: "10 5001 0 512\n11 5002 0 512\n"},
		"fields; choose the key's column with -key":    {text: "1797990000 5001 0 0\n1797990001 5002 0 0\n"},
		"lines 3 to 6: a pair of quotation marks":      {text: "key,size\n/a,1\n\"/b,1\n/a,1\n/c,1\n/tv-55\",1\n"},
		"lines 3 to 4: a pair of quotation marks":      {"a,x,1\n\n\"b,x,1\nc,x\",1\n", Options{Key: "1"}},
		`line 2: operation "0" is not`:                 {"op,key\n0,a\n", Options{Op: "op"}},
		"a column of its own":                          {"op,key\nget,a\n", Options{Op: "key"}},
		"only writes and deletes":                      {"op,key\nset,a\n", Options{Op: "op"}},
		"xz data is damaged":                           {text: xzed(t, long)[:60]},
		"no requests":                                  {text: " \n\n"},
		"has no requests":                              {text: "key,size\n"},
		`line 3: size "x" is not`:                      {text: "a 1\r\n\r\nb x\r\n"},
		`line 1: size "1x" is not`:                     {text: "a 1x\nb 1\nc 1\n"},
		`line 2: size "-1" is not`:                     {text: "a 1\nb -1\n"},
		`line 2: size "1.000" is not`:                  {text: "key;size\na;1.000\n"},
		`size "9999999999999" is over`:                 {text: "a 9999999999999\n"},
		`size "\x1b[2J"`:                               {text: "a 1\nb \x1b[2J\n"},
		"line 1: has no size in column 2":              {text: "a\nb 1\nc 1\n"},
		"line 5: has no key in column 2":               {text: clean + "total,,40\n"},
		"line 5: looks like a row of totals":           {text: clean + "Total,0,40\n"},
		"line 2: bare \" in":                           {text: "# note\nFrom \"ops\"\n" + clean},
		"if this line is a title":                      {text: "Export\na,1\nb,1\na,1\n"},
		`size "1.25E+1" is not`:                        {text: "a 1.25E+1\n"},
		`size "1E+999" is over`:                        {text: "a 1E+999\n"},
		"line 5: has 4 fields":                         {text: clean + "4,a,b,10\n"},
		"line 1: has 2 fields":                         {text: "My trace\n1\n2\n1\n"},
		"line 1: has 4 fields; choose":                 {text: "1 2 3 4\n"},
		`line 2: key "1.2E+15" was rounded`:            {text: "key\n1.2E+15\n"},
		"line 50001: extraneous or missing":            {text: long + "\"b,1\na,1\n"},
		"line 50001: a quotation mark is still open":   {text: long + "\"b,1\n" + long},
		`the header has "time", "id"`:                  {text: "time,id\n1,2\n"},
		`line 1: -key "id": the header has`:            {clean, Options{Key: "id"}},
		`-key "id": no header`:                         {"1,2\n", Options{Key: "id"}},
		"numbered from 1 to 3":                         {clean, Options{Key: "0"}},
		"the same column":                              {clean, Options{Key: "size"}},
		`two columns are named "key"`:                  {text: "key,Key\n1,2\n"},
		"arc format has fixed ones":                    {"1 1 0 0\n", Options{Format: ARC, Key: "1"}},
		"line 2: has 1 field, but an ARC":              {"1 1 0 0\n2\n", Options{Format: ARC}},
		`line 1: block count "99999999"`:               {"1 99999999 0 0\n", Options{Format: ARC}},
		"record 2: the file ends after 3":              {text: record(1, 1, -1) + "abc"},
		"record 1: its last field":                     {clean, Options{Format: OracleGeneral}},
		"line 2: has a NUL":                            {text: "a\nb\x00\x00c\n"},
		"gzip data is damaged":                         {text: gzipped(t, long)[:60]},
		"zstd data is damaged":                         {text: zstded(clean)[:20]},
		"save it as CSV":                               {text: "PK\x03\x04..."},
		"tar archive":                                  {text: "x" + strings.Repeat("\x00", 256) + "ustar" + strings.Repeat("\x00", 250)},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := Read(strings.NewReader(in.text), in.opts)
			assert.ErrorContains(t, err, want)
		})
	}
}

func TestOverlongLineIsRefusedWithoutReadingIt(t *testing.T) {
	for _, lines := range []int{1, 40_000} {
		r := strings.NewReader(strings.Repeat("a,1\n", lines) + strings.Repeat("x", 16*maxLine))
		_, err := Read(r, Options{})
		require.ErrorContains(t, err, fmt.Sprintf("line %d: is longer than 64 KiB", lines+1))
		assert.Greater(t, r.Len(), 14*maxLine)
	}
}

func TestUnclosedQuoteIsRefusedWithoutReadingOn(t *testing.T) {
	r := strings.NewReader("key,size\n\"a,1\n" + strings.Repeat("a,1\n", 4*maxLine))
	_, err := Read(r, Options{})
	require.ErrorContains(t, err, "line 2: a quotation mark is still open")
	assert.Greater(t, r.Len(), 12*maxLine)
}

func TestTSVGoesOnAfterAnUnclosedQuote(t *testing.T) {
	text := "key\tsize\n\"a\t1\n" + strings.Repeat("b\t1\n", maxLine)
	assert.Len(t, read(t, text, Options{}).Keys, 1+maxLine)
	_, err := Read(strings.NewReader(text+"c\tx\n"), Options{})
	require.ErrorContains(t, err, fmt.Sprintf("line %d: size", maxLine+3))
}

func TestReadAsOwnsUpToAPossibleHeader(t *testing.T) {
	assert.Contains(t, read(t, "query\nshoes\nboots\n", Options{}).ReadAs, "no header")
	assert.Equal(t, "key in column 1", read(t, "shoes\nboots\nshoes\n", Options{}).ReadAs)
}

func TestLongestLineIsRead(t *testing.T) {
	line := strings.Repeat("x", maxLine-2) + ",1\n"
	got, err := Read(strings.NewReader(line+"a,1\n"+line), Options{})
	require.NoError(t, err)
	assert.Equal(t, []uint32{0, 1, 0}, got.Keys)
}

func TestPublishedSamples(t *testing.T) {
	dir := os.Getenv("DASHCACHE_TRACES")
	if dir == "" {
		t.Skip("set DASHCACHE_TRACES to the folder of public traces")
	}
	read := func(opts Options, requests, distinct int) *Trace {
		data, err := os.ReadFile(filepath.Join(dir, "formats", opts.Name))
		require.NoError(t, err)
		got, err := Read(bytes.NewReader(data), opts)
		require.NoError(t, err)
		assert.Len(t, got.Keys, requests, opts.Name)
		assert.Equal(t, distinct, got.Distinct, opts.Name)

		opts.Name = ""
		piped, err := Read(bytes.NewReader(data), opts)
		require.NoError(t, err)
		assert.Equal(t, got, piped, "the format is not known without the name")
		return got
	}
	read(Options{Name: "p3.arc"}, 11_883, 10_690)
	csv := read(Options{Name: "block.csv", Key: "lbn"}, 2000, 813)
	oracle := read(Options{Name: "block.oracleGeneral.bin"}, 2000, 813)
	assert.Equal(t, csv.Keys, oracle.Keys)
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{clean, "a 1\n", "1 2 0 0\n", "T\n\"k\";s\n1;2\n", record(1, 2, -1),
		clf("GET /a", "200 1"), "#Fields: cs-uri size\n/a 1\n", monitor(`"MSET" "a" "1"`, `"GET" "a"`), "a\t\"b\n\"c\t1\n"} {
		f.Add(seed, "", "", "")
		f.Add(seed, "2", "size", "1")
	}
	f.Fuzz(func(t *testing.T, text, key, size, op string) {
		got, err := Read(strings.NewReader(text), Options{Key: key, Size: size, Op: op})
		if err != nil {
			return
		}
		require.NotEmpty(t, got.Keys)
		require.Contains(t, []int{0, len(got.Keys)}, len(got.Sizes))
		require.Contains(t, []int{0, len(got.Keys)}, len(got.Ops))
		require.NotContains(t, got.Sizes, int64(unknown))
		require.LessOrEqual(t, got.Distinct, len(got.Keys))
	})
}
