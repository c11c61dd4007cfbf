package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func contents(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

func TestFillKeepsWhatIsOutsideTheMarkers(t *testing.T) {
	page, err := fill("above\n<!-- begin a -->old<!-- end a -->\nbelow", "a", "new\n")
	require.NoError(t, err)
	assert.Equal(t, "above\n<!-- begin a -->\nnew\n\n<!-- end a -->\nbelow", page)
}

func TestFillRefusesBrokenMarkers(t *testing.T) {
	const begin, end = "<!-- begin a -->", "<!-- end a -->"
	for _, page := range []string{"", begin, end, end + begin, begin + end + begin + end, begin + "<!-- begin b -->" + end} {
		_, err := fill(page, "a", "new")
		assert.ErrorContains(t, err, begin, page)
	}
}

func TestRedrawFromSavedResults(t *testing.T) {
	dir, docs := t.TempDir(), contents(t, "../../../docs", pageName)
	o := options{from: filepath.Join(dir, "saved.txt")}
	require.NoError(t, os.WriteFile(o.from, []byte(invented), 0o644))
	var tables bytes.Buffer
	require.NoError(t, compare(t.Context(), o, &tables, io.Discard))

	assert.Regexp(t, `otter[ │]+dashcache`, tables.String(), "otter is benchstat's baseline")
	page := contents(t, dir, pageName)
	assert.Contains(t, page, "| read | uint64 | 200 | 100 | 20.0 | 50.0 | 2.00× |  |")
	assert.NotContains(t, page, "throughput-strings.svg", "no string keys were measured")
	for _, file := range []string{"services.svg", "throughput.svg", "map.svg", "memory.svg"} {
		assert.Contains(t, page, "("+file+")")
		assert.FileExists(t, filepath.Join(dir, file))
	}
	assert.Equal(t, docs, contents(t, "../../../docs", pageName))

	require.NoError(t, compare(t.Context(), o, io.Discard, io.Discard))
	assert.Equal(t, page, contents(t, dir, pageName), "a second redraw changes nothing")
}

func TestABrokenPageIsRefusedBeforeAnythingRuns(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, pageName), []byte("my notes"), 0o644))
	var progress strings.Builder
	require.ErrorContains(t, compare(t.Context(), options{out: dir}, io.Discard, &progress), "<!-- begin services -->")
	assert.Empty(t, progress.String())
	assert.Equal(t, "my notes", contents(t, dir, pageName))
}

func TestAnEarlierVersionsPageLosesItsStaleFigures(t *testing.T) {
	dir, page := t.TempDir(), "my notes\n"
	for _, name := range append([]string{"throughput"}, formerSections...) {
		page += "<!-- begin " + name + " -->stale<!-- end " + name + " -->\n"
	}
	require.NoError(t, os.WriteFile(filepath.Join(dir, pageName), []byte(page), 0o644))
	page, err := report{dir: dir}.page(parse(t, invented))
	require.NoError(t, err)
	assert.Contains(t, page, "my notes")
	assert.Contains(t, page, "| read | uint64 | 200 |")
	assert.NotContains(t, page, "stale")
}

func TestThePageIsDrawnFromTheSavedResults(t *testing.T) {
	const docs = "../../../docs"
	all, err := readResults(filepath.Join(docs, resultsName))
	require.NoError(t, err)
	page, err := report{dir: docs}.page(all)
	require.NoError(t, err)
	assert.Equal(t, page, contents(t, docs, pageName), "redraw it with -from")
}
