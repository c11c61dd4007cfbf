package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// The contenders that have a part of their own in the tables.
const (
	dashcache = "dashcache"
	otter     = "otter"
	xsync     = "xsync-v4"
	ristretto = "ristretto"
)

// display marks the cache that drops writes, wherever it is named.
func display(cache string) string {
	if cache == ristretto {
		return cache + "†"
	}
	return cache
}

const (
	dropsWrites = "† drops writes under load"
	notMeasured = "Not measured.\n"
)

// A section is what stands between two markers of the page: its charts, and then its text.
type section struct {
	name string
	text func(results) string
}

var sections = []section{
	{"services", tabled(servicesTable)},
	{"throughput", tabled(throughputTable)},
	{"costs", tabled(costsTable)},
	{"policies", tabled(policyTable)},
	{"map", tabled(mapTable)},
	{"environment", environmentText},
}

// formerSections are those of the pages that earlier versions wrote.
var formerSections = []string{"hit-ratio", "features", "scaling", "memory", "allocations", "latency", "size", "sweep"}

func (s section) markdown(all results) (text string) {
	for _, c := range charts(all) {
		if c.section == s.name {
			text += fmt.Sprintf("![%s](%s)\n", c.title, c.file)
		}
	}
	if text != "" {
		text += "\n"
	}
	return text + s.text(all)
}

func tabled(of func(results) table) func(results) string {
	return func(all results) string {
		t := of(all)
		switch {
		case len(t.rows) == 0:
			return notMeasured
		case slices.Contains(t.header, display(ristretto)):
			return t.markdown() + "\n" + dropsWrites + "\n"
		}
		return t.markdown()
	}
}

// environmentText says where and how the results were taken.
func environmentText(all results) string {
	// After a run of some rows only, there may be several values.
	config := func(key string) string {
		return strings.Join(all.distinct(func(s sample) string { return strings.TrimSpace(s.line.GetConfig(key)) }), " and ")
	}
	var trip, harness string
	if trips := all.of(roundTrip).values("ns/op"); trips != nil {
		trip = fmt.Sprintf("%s ns at the median, from %s to %s", figure(median(trips)), figure(slices.Min(trips)), figure(slices.Max(trips)))
	}
	if samples := all.of("Harness"); samples != nil {
		harness = figure(samples.median("ns/op")) + " ns an operation"
	}
	var text string
	for _, line := range [][][2]string{
		{{"Processor", config("cpu")}, {"Cores", config("cores")}, {"Cache-line round trip", trip}},
		{{"System", strings.TrimSpace(config("goos") + " " + config("goarch"))}, {"Go", config("go")}, {"GOGC", config("gogc")},
			{"Commit", config("commit")}, {"Date", config("date")}},
		{{"Rounds", rounds(all)}, {"A sample", config("benchtime")}, {"Harness alone", harness}},
		{{"Peers", config("peers")}},
	} {
		var facts []string
		for _, fact := range line {
			if fact[1] != "" {
				facts = append(facts, fact[0]+": "+escaper.Replace(fact[1])+".")
			}
		}
		if facts != nil {
			text += "- " + strings.Join(facts, " ") + "\n"
		}
	}
	return cmp.Or(text, notMeasured)
}

// rounds says how many samples stand behind the figures of each benchmark.
func rounds(all results) string {
	var counts []string
	for _, b := range benchmarks {
		if groups := all.of(b.name).groups(func(s sample) string { return s.row + s.cache }); groups != nil {
			fewest := slices.MinFunc(groups, func(a, b results) int { return cmp.Compare(len(a), len(b)) })
			counts = append(counts, fmt.Sprint(b.name, " ", len(fewest)))
		}
	}
	return strings.Join(counts, ", ")
}
