package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryBenchmarkIsInThePlan(t *testing.T) {
	files, err := filepath.Glob("../../*_test.go")
	require.NoError(t, err)
	var written []string
	for _, file := range files {
		for _, match := range regexp.MustCompile(`(?m)^func Benchmark(\w+)`).FindAllStringSubmatch(contents(t, file), -1) {
			written = append(written, match[1])
		}
	}
	planned := []string{roundTrip}
	for _, b := range benchmarks {
		planned = append(planned, b.name)
	}
	assert.ElementsMatch(t, written, planned)
}

func TestRoundsAlternateBetweenBenchmarks(t *testing.T) {
	steps, err := plan(options{pattern: "map|Size/keys=string", rounds: 2, quick: true})
	require.NoError(t, err)
	var got []string
	for _, s := range steps {
		got = append(got, strings.Join(s.args, " "))
	}
	assert.Equal(t, []string{
		"-test.bench=^BenchmarkMap$/keys=string -test.benchtime=1x -round=0 -sample=40ms",
		"-test.bench=^BenchmarkSize$/keys=string -test.benchtime=1x -round=0 -test.short",
		"-test.bench=^BenchmarkMap$/keys=string -test.benchtime=1x -round=1 -sample=40ms",
		"-test.bench=^BenchmarkSize$/keys=string -test.benchtime=1x -round=1 -test.short",
	}, got)
}

func TestOnlyAFullRunLeavesRowsOut(t *testing.T) {
	b := benchmark{name: "Size", brief: "entries=10"}
	assert.Contains(t, options{}.step(b, "", 0).args, "-test.bench=^BenchmarkSize$/entries=10")
	assert.Contains(t, options{pattern: "Size"}.step(b, "", 0).args, "-test.bench=^BenchmarkSize$")
}

func TestOnlyLaterRoundsGiveWayToTheTimeLimit(t *testing.T) {
	assert.True(t, options{}.overruns(step{round: 1}, fullLimit+1))
	assert.False(t, options{}.overruns(step{round: 1}, fullLimit))
	assert.False(t, options{}.overruns(step{round: 0}, fullLimit+1))
	assert.False(t, options{rounds: 10}.overruns(step{round: 1}, fullLimit+1))
}

func TestOnlyAFullRunGoesToTheDocsUnasked(t *testing.T) {
	for args, toDocs := range map[string]bool{
		"": true, "-quick -out docs": true, "-from docs/performance.txt": true,
		"-quick": false, "-bench Map": false, "-rounds 1": false, "-benchtime 1ms": false, "-from a/b.txt": false,
	} {
		o, err := parseOptions(strings.Fields(args), io.Discard)
		require.NoError(t, err)
		dir, err := o.destination("docs")
		require.NoError(t, err)
		assert.Equal(t, toDocs, dir == "docs", args)
		if filepath.IsAbs(dir) {
			require.NoError(t, os.Remove(dir))
		}
	}
}

func TestBadOptionsNameTheCause(t *testing.T) {
	for args, want := range map[string]string{
		"Map":            "choose benchmarks with -bench",
		"-rounds -1":     "negative",
		"-from a -quick": "only with -out",
		"-bench Speed":   "matches none of Services, Throughput",
		"-bench (":       "missing closing )",
		"-from absent":   "absent",
	} {
		o, err := parseOptions(strings.Fields(args), io.Discard)
		if err == nil {
			err = compare(t.Context(), o, io.Discard, io.Discard)
		}
		assert.Contains(t, fmt.Sprint(err), want, args)
	}
}
