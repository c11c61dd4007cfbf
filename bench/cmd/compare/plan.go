package main

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"
)

const (
	fullTime  = 150 * time.Millisecond
	quickTime = 40 * time.Millisecond

	// fullLimit is when a run with the default effort gives up its last rounds.
	fullLimit = 11 * time.Minute

	// roundTrip is the benchmark that runs before each of the others.
	roundTrip = "RoundTrip"
)

// A benchmark is a top-level benchmark function of package bench.
type benchmark struct {
	name   string
	rounds int    // benchstat needs six for a confidence interval
	fixed  bool   // it does a fixed amount of work, however long that takes
	brief  string // a pattern for the only rows that a full run has time for
}

var benchmarks = []benchmark{
	{name: "Services", rounds: 6},
	{name: "Throughput", rounds: 5},
	{name: "Map", rounds: 5},
	{name: "Policy", rounds: 3},
	{name: "Features", rounds: 1, brief: "/keys=uint64"},
	{name: "Scaling", rounds: 1, brief: "/keys=string"},
	{name: "Blocked", rounds: 1},
	{name: "Harness", rounds: 3},
	{name: "Memory", rounds: 1, fixed: true},
	{name: "Latency", rounds: 1, fixed: true},
	{name: "Size", rounds: 1, fixed: true, brief: "entries=10{4,6}$"},
	{name: "Sweep", rounds: 1, fixed: true},
}

// A step is one run of the test binary. It takes one sample of each contender
// in each row of a benchmark, so what is compared is measured moments apart.
type step struct {
	name  string
	round int
	args  []string
}

// plan returns the steps round by round, so that a spell of noise spoils one
// sample of several figures and not all samples of one.
func plan(o options) ([]step, error) {
	top, rows, _ := strings.Cut(o.pattern, "/")
	chosen, err := choose(top)
	if err != nil {
		return nil, err
	}
	var steps []step
	for round, more := 0, true; more; round++ {
		more = false
		for _, b := range chosen {
			if round < o.roundsOf(b) {
				steps, more = append(steps, o.step(b, rows, round)), true
			}
		}
	}
	return steps, nil
}

func choose(pattern string) (chosen []benchmark, err error) {
	re, err := regexp.Compile("(?i)" + strings.TrimPrefix(pattern, "Benchmark"))
	if err != nil {
		return nil, fmt.Errorf("-bench: %w", err)
	}
	var names []string
	for _, b := range benchmarks {
		if names = append(names, b.name); re.MatchString(b.name) {
			chosen = append(chosen, b)
		}
	}
	if chosen == nil {
		return nil, fmt.Errorf("-bench: %q matches none of %s", pattern, strings.Join(names, ", "))
	}
	return chosen, nil
}

func (o options) roundsOf(b benchmark) int {
	if o.quick {
		return cmp.Or(o.rounds, 1)
	}
	return cmp.Or(o.rounds, b.rounds)
}

// overruns reports whether to skip a step that would end at the given time.
// Each benchmark gets its first round, and any effort that the user asked for.
func (o options) overruns(s step, end time.Duration) bool {
	return s.round > 0 && o.rounds == 0 && o.benchtime == 0 && end > fullLimit
}

func (o options) sampleTime() time.Duration {
	if o.quick {
		return cmp.Or(o.benchtime, quickTime)
	}
	return cmp.Or(o.benchtime, fullTime)
}

func (o options) step(b benchmark, rows string, round int) step {
	pattern := "^Benchmark" + b.name + "$"
	if o.full() {
		rows = b.brief
	}
	if rows != "" {
		pattern += "/" + rows
	}
	args := []string{"-test.bench=" + pattern, "-test.benchtime=1x", fmt.Sprint("-round=", round)}
	if !b.fixed {
		args = append(args, "-sample="+o.sampleTime().String())
	}
	if b.fixed && o.quick {
		args = append(args, "-test.short")
	}
	return step{b.name, round, args}
}
