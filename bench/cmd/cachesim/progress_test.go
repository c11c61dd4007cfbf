package main

import (
	"io"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/bench/internal/trace"
)

// A pause is an empty reader that takes its time.
type pause time.Duration

func (p pause) Read([]byte) (int, error) {
	time.Sleep(time.Duration(p))
	return 0, io.EOF
}

func TestOnlyLongRunsOnATerminalShowProgress(t *testing.T) {
	const line = "reading: 0 MiB"
	for name, c := range map[string]struct {
		terminal bool
		takes    time.Duration
		want     string
	}{
		"long":       {true, 5 * redraw / 2, "\r" + line + "\r" + line + "\r" + strings.Repeat(" ", len(line)) + "\r"},
		"short":      {true, redraw / 2, ""},
		"redirected": {false, time.Hour, ""},
	} {
		synctest.Test(t, func(t *testing.T) {
			var stdout, stderr strings.Builder
			in := io.MultiReader(strings.NewReader(sized), pause(c.takes))
			require.Zero(t, run([]string{"-policy", "lru"}, console{in: in, out: &stdout, err: &stderr, errIsTerminal: c.terminal}))
			assert.Equal(t, c.want, stderr.String(), name)
			assert.Equal(t, succeed(t, sized, "-policy", "lru"), stdout.String(), name)
		})
	}
}

func TestProgressCountsEveryByteAndRequest(t *testing.T) {
	var bytes, requests atomic.Int64
	tr, err := trace.Read(countingReader{strings.NewReader(sized), &bytes}, trace.Options{})
	require.NoError(t, err)
	assert.EqualValues(t, len(sized), bytes.Load())

	s := newStudy("", tr, options{unit: entries})
	require.NoError(t, s.replay(&requests))
	assert.Equal(t, s.operations(), requests.Load())
}

func TestTheNullDeviceIsNoTerminal(t *testing.T) {
	null, err := os.Open(os.DevNull)
	require.NoError(t, err)
	c := newConsole(null, null, null)
	assert.False(t, c.inIsTerminal || c.errIsTerminal)
	require.NoError(t, null.Close())
}
