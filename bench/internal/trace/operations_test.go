package trace

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func monitor(commands ...string) string {
	text := "OK\n"
	for _, command := range commands {
		text += "1797990000.000001 [0 192.0.2.7:51234] " + command + "\n"
	}
	return text
}

// operations writes a trace as G, S or D and the key's number.
func operations(t *Trace) string {
	var all []string
	for i, key := range t.Keys {
		all = append(all, fmt.Sprintf("%c%d", "GSD"[t.Op(i)], key))
	}
	return strings.Join(all, " ")
}

func TestRedisCommandsBecomeOperations(t *testing.T) {
	for command, want := range map[string]string{
		`"get" "a"`:                         "G0",
		`"GET" "a b"`:                       "G1",
		`"GET" "a\" \"b"`:                   "G1",
		`"GET" ""`:                          "G1",
		`"MGET" "a" "b\\" "a"`:              "G0 G1 G0",
		`"HMGET" "a" "f" "g"`:               "G0",
		`"SET" "a" "get" "EX" "10"`:         "S0",
		`"SET" "a" "v" "NX" "GET"`:          "G0 S0",
		`"SETEX" "a" "300" "1"`:             "S0",
		`"GETSET" "a" "v"`:                  "G0 S0",
		`"MSET" "a" "1" "b" "2"`:            "S0 S1",
		`"HSET" "a" "f" "v"`:                "S0",
		`"DEL" "a" "b"`:                     "D0 D1",
		`"GETDEL" "a"`:                      "G0 D0",
		`"RENAME" "a" "b"`:                  "D0 S1",
		`"EXPIRE" "a" "0"`:                  "D0",
		`"PEXPIREAT" "a" "0"`:               "D0",
		`"LMOVE" "a" "b" "LEFT" "RIGHT"`:    "S1",
		`"COPY" "a"`:                        "",
		`"HDEL" "a" "f"`:                    "",
		`"EXPIRE" "a" "60"`:                 "",
		`"EVAL" "return 1 -- ] \"" "1" "a"`: "",
		`"AUTH" "(redacted)"`:               "",
		`"SET" "a"`:                         "",
		`"SET" "a" "cut sho`:                "",
	} {
		got := read(t, monitor(`"GET" "a"`, command), Options{})
		assert.Equal(t, strings.TrimSpace("G0 "+want), operations(got), command)
	}
}

func TestEveryFormOfMonitorReadsTheSame(t *testing.T) {
	plain := monitor(`"SET" "a b" "1"`, `"GET" "a b"`, `"GET" "a c"`)
	var quoted string
	for line := range strings.Lines(plain) {
		quoted += strconv.Quote(strings.TrimSpace(line)) + "\n"
	}
	for name, in := range map[string]input{
		"IPv6":      {text: strings.ReplaceAll(plain, "192.0.2.7", "[::1]")},
		"lua":       {text: strings.ReplaceAll(plain, "192.0.2.7:51234", "lua")},
		"unix":      {text: strings.ReplaceAll(plain, "192.0.2.7:51234", "unix:/run/my redis.sock")},
		"a socket":  {text: "+" + strings.ReplaceAll(strings.TrimSpace(plain), "\n", "\r\n+")},
		"--csv":     {text: quoted},
		"no OK":     {text: plain[3:]},
		"hung up":   {text: plain + "Error: Server closed the connection\n"},
		"by number": {plain, Options{Key: "5"}},
	} {
		assert.Equal(t, "S0 G0 G1", operations(read(t, in.text, in.opts)), name)
	}
}

func TestEachDatabaseHasItsOwnKeys(t *testing.T) {
	in := func(db string, commands ...string) string {
		return strings.ReplaceAll(monitor(commands...), "[0 ", "["+db+" ")
	}
	text := in("0", `"GET" "a"`, `"GET" "a"`) + in("12", `"GET" "a"`, `"FLUSHDB"`, `"FLUSHDB"`, `"GET" "a"`, `"FLUSHALL" "ASYNC"`)
	assert.Equal(t, "G0 G0 G1 D1 G1 D0 D1", operations(read(t, text, Options{})))
}

func TestAReadHasTheSizeOfItsKeysValue(t *testing.T) {
	long := strings.Repeat("x", 3*maxLine)
	text := monitor(`"SETEX" "b" "60" "`+long+`"`, `"GET" "a"`, `"SET" "a" "\x00\n\"\\"`, `"MSET" "a" "12"`, `"MGET" "a" "b" "c"`)
	assert.Equal(t, []int64{3 * maxLine, 4, 4, 2, 2, 3 * maxLine, (3*maxLine + 4) / 2}, read(t, text, Options{}).Sizes)
	assert.Nil(t, read(t, text, Options{Size: None}).Sizes)
	assert.Nil(t, read(t, monitor(`"GET" "a"`), Options{}).Sizes)
}

func TestOperationsComeFromAColumnOnlyIfAsked(t *testing.T) {
	const text = "op,key,size\nGET,a,0\nput,a,10\nping\nRead,a,10\ndel,a\nHGET,a,-\n"
	for _, column := range []string{"OP", "1"} {
		got := read(t, text, Options{Op: column})
		assert.Equal(t, "G0 S0 G0 D0 G0", operations(got))
		assert.Equal(t, []int64{10, 10, 10, 10, 10}, got.Sizes)
		assert.Contains(t, got.ReadAs, `operation in column "op", header on line 1; skipped 1 PING`)
		assert.Empty(t, got.Hint)
	}
	got := read(t, "op,key\nget,a\nset,a\n", Options{})
	assert.Equal(t, "G0 G0", operations(got))
	assert.Contains(t, got.Hint, "-op 1")

	log := clf("GET /a HTTP/1.1", "200 10") + clf("PUT /a HTTP/1.1", "200 2") + clf("DELETE /a HTTP/1.1", "204 -") + clf("PROPFIND /a HTTP/1.1", "207 9")
	got = read(t, log, Options{Op: "method"})
	assert.Equal(t, "G0 S0 D0", operations(got))
	assert.Equal(t, []int64{10, 10, 10}, got.Sizes)
}
