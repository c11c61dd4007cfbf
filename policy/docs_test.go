package policy_test

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dashcache/dashcache/internal/tracetest"
)

// readText returns a file with Unix line ends, however it was checked out.
func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func TestDocsShowTheTestedExample(t *testing.T) {
	_, example, _ := strings.Cut(readText(t, "example_test.go"), "\n)\n\n")
	var blocks []string
	for _, block := range strings.Split(readText(t, "../docs/custom-policy.md"), "```go\n")[1:] {
		code, _, _ := strings.Cut(block, "```")
		blocks = append(blocks, code)
	}
	require.NotEmpty(t, blocks)
	require.Equal(t, example, strings.Join(blocks, "\n"))
}

var tables = flag.Bool("tables", false, "measure every policy on every trace, and update docs/policies.md")

func TestHitRatioTables(t *testing.T) {
	if !*tables {
		t.Skip("it takes minutes; run it with -tables")
	}
	rows, stores, sized := tracetest.Rows(t), tracetest.StoreRows(t), tracetest.SizedRows(t)
	t.Run("replay", func(t *testing.T) {
		for _, row := range slices.Concat(rows, stores, sized) {
			t.Run(row.String(), func(t *testing.T) {
				t.Parallel()
				for _, f := range builtins {
					replay(t, row, f)
				}
			})
		}
	})
	requests := func(r tracetest.Result) float64 { return r.Hits }
	bytes := func(r tracetest.Result) float64 { return r.ByteHits }
	fresh := []string{
		table(t, rows, requests, "otter", "optimal"),
		table(t, stores, requests),
		table(t, sized, requests, "otter"),
		table(t, sized, bytes, "otter_bytes"),
	}

	const path = "../docs/policies.md"
	page, pattern := readText(t, path), regexp.MustCompile(`\| trace \| limit .*\n(\|.*\n)*`)
	stale := pattern.FindAllString(page, -1)
	require.Len(t, stale, len(fresh))
	if slices.Equal(stale, fresh) {
		return
	}
	next := 0
	page = pattern.ReplaceAllStringFunc(page, func(string) string {
		next++
		return fresh[next-1]
	})
	require.NoError(t, os.WriteFile(path, []byte(page), 0o644))
	t.Errorf("%s was out of date, and has been rewritten", path)
}

// table lays out one ratio of every built-in policy, beside some baselines.
func table(t *testing.T, rows []tracetest.Row, ratio func(tracetest.Result) float64, baselines ...string) string {
	head := []string{"trace", "limit"}
	for _, f := range builtins {
		head = append(head, f.Name())
	}
	for _, name := range baselines {
		head = append(head, strings.TrimSuffix(name, "_bytes"))
	}
	text := "| " + strings.Join(head, " | ") + " |\n| --- |" + strings.Repeat(" --: |", len(head)-1) + "\n"

	means := make([]float64, len(builtins)+len(baselines))
	for _, row := range rows {
		var figures []float64
		for _, f := range builtins {
			figures = append(figures, ratio(replay(t, row, f)))
		}
		for _, name := range baselines {
			figures = append(figures, row.Baselines[name])
		}
		for i, figure := range figures {
			means[i] += figure / float64(len(rows))
		}
		limit := fmt.Sprint(row.MaxEntries)
		if row.MaxWeight > 0 {
			limit = fmt.Sprint(row.MaxWeight>>20, " MiB")
		}
		text += tableLine(row.Trace, limit, figures)
	}
	return text + tableLine("mean", "", means)
}

// tableLine sets the best of the built-in policies in bold.
func tableLine(trace, limit string, figures []float64) string {
	cells := []string{trace, limit}
	best := fmt.Sprintf("%.1f", slices.Max(figures[:len(builtins)]))
	for i, figure := range figures {
		cell := fmt.Sprintf("%.1f", figure)
		if cell == best && i < len(builtins) {
			cell = "**" + cell + "**"
		}
		cells = append(cells, cell)
	}
	return "| " + strings.Join(cells, " | ") + " |\n"
}
