package bench

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	tunedRows   = flag.String("rows", "", "run no tests, but compare the caches on the rows that match one of these `patterns`")
	tunedCaches = flag.String("caches", "", "with -rows, the `names` of the peers, or all, or none (default: the one to beat)")
	turns       = flag.Int("turns", 7, "with -rows, how many turns each cache gets")
	profile     = flag.String("profile", "", "with -rows, write a CPU profile of the last row's turns to `file`")
)

func TestMain(m *testing.M) {
	if flag.Parse(); *tunedRows == "" {
		os.Exit(m.Run())
	}
	if err := tune(os.Stdout, *tunedRows, *tunedCaches); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// chooseRows returns the rows that a list of patterns asks for, under short names
// such as Map/read/string. A pattern matches whole parts of a name.
func chooseRows(patterns string) (chosen []row, err error) {
	var all []row
	add := func(benchmark string, rows []row) {
		for _, r := range rows {
			r.name = benchmark + "/" + strings.NewReplacer("workload=", "", "keys=", "").Replace(r.name)
			all = append(all, r)
		}
	}
	add("Services", serviceRows())
	add("Throughput", throughputRows())
	add("Map", mapRows())
	add("Blocked", blockedRows())
	add("Features", featureRows())
	add("Policy", policyRows())
	add("Scaling", scalingRows())

	for pattern := range strings.SplitSeq(patterns, ",") {
		re, err := regexp.Compile("(?i)(^|/)(" + pattern + ")(/|$)")
		if err != nil {
			return nil, fmt.Errorf("-rows: %w", err)
		}
		// Workloads recur, so a pattern keeps to the first benchmark that it matches.
		found := ""
		for _, r := range all {
			if benchmark, _, _ := strings.Cut(r.name, "/"); re.MatchString(r.name) && cmp.Or(found, benchmark) == benchmark {
				chosen, found = append(chosen, r), benchmark
			}
		}
		if found == "" {
			return nil, fmt.Errorf("-rows: %q matches no row", pattern)
		}
	}
	return chosen, nil
}

// chooseEntrants keeps the first, which is what is being tuned, and the named others.
func chooseEntrants(all []entrant, names string) (chosen []entrant) {
	for i, e := range all {
		if i == 0 || i == 1 && names == "" || names == "all" || slices.Contains(strings.Split(names, ","), e.name) {
			chosen = append(chosen, e)
		}
	}
	return chosen
}

// tune prints a line for each row. A multiple is the median of the turns' own
// ratios, so it holds when the machine's speed changes on the way.
func tune(w io.Writer, patterns, names string) error {
	rows, err := chooseRows(patterns)
	if err != nil {
		return err
	}
	if *turns < 1 {
		return errors.New("-turns must be at least 1")
	}
	for _, r := range rows {
		entrants := chooseEntrants(r.entrants(), names)
		tallies, trips, err := r.takeTurns(entrants, *turns, cmp.Or(*sampleTime, r.turnTime()))
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		line := fmt.Sprintf("%-28s trip %4.0f-%-4.0f", r.name, slices.Min(trips), slices.Max(trips))
		for i, e := range entrants {
			line += " | "
			if i > 0 {
				line += fmt.Sprintf("%.2fx ", medianOf(func(turn int) float64 { return tallies[i][turn].nsPerOp() / tallies[0][turn].nsPerOp() }))
			}
			line += e.name + " " + summary(tallies[i])
		}
		if _, err := fmt.Fprintln(w, line); err != nil {
			return err
		}
	}
	return nil
}

func summary(tallies []tally) string {
	total := sum(tallies)
	text := fmt.Sprintf("%.1fns", medianOf(func(turn int) float64 { return tallies[turn].nsPerOp() }))
	if total.mallocsPerOp() > 0 {
		text += fmt.Sprintf(" %.2falloc", total.mallocsPerOp())
	}
	if total.misses > 0 {
		text += fmt.Sprintf(" %.1f%%hit", total.hitPercent())
	}
	return text
}

func medianOf(value func(turn int) float64) float64 {
	values := make([]float64, *turns)
	for turn := range values {
		values[turn] = value(turn)
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func TestPatternsChooseRows(t *testing.T) {
	for patterns, want := range map[string][]string{
		"churn":                    {"Throughput/churn/uint64", "Throughput/churn/string"},
		"ttl-read,map/read/uint.*": {"Services/ttl-read/string", "Map/read/uint64"},
		"blocked":                  {"Blocked/overwrite/string", "Blocked/insert/string"},
	} {
		rows, err := chooseRows(patterns)
		require.NoError(t, err)
		var got []string
		for _, r := range rows {
			got = append(got, r.name)
		}
		assert.Equal(t, want, got)
	}
	_, err := chooseRows("churn,chur")
	assert.EqualError(t, err, `-rows: "chur" matches no row`)
}
