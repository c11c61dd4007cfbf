package main

import (
	"slices"
	"strings"
)

// A contest is a row's samples in one unit. It makes a line of a table, or a panel of a chart.
type contest struct {
	labels  []string
	samples results
	unit    string
}

// of returns a cache's figure as the page shows it. Multiples and winners are
// worked out from these, so they cannot contradict the columns beside them.
func (c contest) of(cache string) float64 { return rounded(c.samples.by(cache).median(c.unit)) }

// baseline returns the one to beat.
func (c contest) baseline() string {
	if c.samples.by(xsync) != nil {
		return xsync
	}
	return otter
}

func (c contest) multiple(cache string) float64 { return c.of(cache) / c.of(c.baseline()) }

// winners names every peer whose figure is better than dashcache's.
func (c contest) winners() string {
	var names []string
	for _, cache := range c.samples.caches() {
		lead := c.of(dashcache) - c.of(cache)
		if c.unit == rate || c.unit == hits {
			lead = -lead
		}
		if lead > 0 {
			names = append(names, display(cache))
		}
	}
	return strings.Join(names, ", ")
}

// comparison makes a table with a column for each cache. If multiples has a
// title, they get a column too.
func comparison(contests []contest, multiples string, labels ...string) table {
	var all results
	for _, c := range contests {
		all = append(all, c.samples...)
	}
	t := table{labels: len(labels), notes: 1, header: labels}
	for _, cache := range all.caches() {
		t.header = append(t.header, display(cache))
	}
	if multiples != "" {
		t.header = append(t.header, multiples)
	}
	t.header = append(t.header, "ahead of dashcache")
	for _, c := range contests {
		cells := slices.Clone(c.labels)
		for _, cache := range all.caches() {
			cells = append(cells, figure(c.of(cache)))
		}
		if multiples != "" {
			cells = append(cells, multiple(c.multiple(dashcache)))
		}
		t.rows = append(t.rows, append(cells, c.winners()))
	}
	return t
}

// byRow makes a contest of each row, labelled with the values of the keys.
func byRow(all results, unit string, keys ...string) (contests []contest) {
	for _, row := range all.groups(func(s sample) string { return s.row }) {
		c := contest{samples: row, unit: unit}
		for _, key := range keys {
			c.labels = append(c.labels, grouped(row[0].label(key)))
		}
		contests = append(contests, c)
	}
	return contests
}

// services describes the rows of BenchmarkServices, in the page's terms.
var services = map[string]string{
	"ttl-read":    "Get; hot",
	"ttl-mixed":   "Get, and every fourth time Set; hot",
	"ttl-churn":   "Get; wide",
	"idle-read":   "Get; hot; an idle TTL",
	"short-ttl":   "Get; wide; a TTL of 50 ms",
	"small":       "Get; Zipf 0.9 over 5,000 keys; a limit of 500; no TTL",
	"bytes-churn": "Get; wide; values of 64 B to 8 KiB under 80 MiB",
	"load-churn":  "GetOrLoad, with an instant loader; wide",
	"compute":     "Compute adds one; hot; no TTL",
	"lru-read":    "Get, with dashcache under LRU; hot; no TTL",
	"gdsf-read":   "Get, with dashcache under GDSF; hot; no TTL",
	"map-compute": "Map.Compute adds one; hot; no limit or TTL",
}

func servicesTable(all results) table {
	contests := byRow(all.of("Services"), rate, "workload")
	for i, c := range contests {
		contests[i].labels = []string{c.labels[0], services[c.labels[0]]}
	}
	return comparison(contests, "multiple", "workload", "each goroutine does")
}

func throughputTable(all results) table {
	return comparison(byRow(all.of("Throughput"), rate, "workload", "keys"), "multiple", "workload", "keys")
}

func mapTable(all results) table {
	return comparison(byRow(all.of("Map"), rate, "workload", "keys"), "multiple", "workload", "keys")
}

// costsTable is what speed does not show: hits, memory and pauses.
func costsTable(all results) table {
	var contests []contest
	add := func(samples results, unit, label string) {
		for _, c := range byRow(samples, unit, "entries") {
			c.labels[0] = strings.Replace(label, "#", c.labels[0], 1)
			contests = append(contests, c)
		}
	}
	add(all.of("Throughput").with("workload", "churn").with("keys", "string"), hits, "hits in churn with string keys, %")
	add(all.of("Services").with("workload", "small"), hits, "hits in small, %")
	add(all.of("Memory"), "B/entry", "bytes an entry, at #")
	add(all.of("Latency").with("phase", "growing"), "p99.9-ns", "Set while growing to #: p99.9, ns")
	add(all.of("Latency").with("phase", "growing"), "max-ns", "Set while growing to #: slowest, ns")
	add(all.of("Latency").with("phase", "evicting"), "p99.9-ns", "Set while evicting at #: p99.9, ns")
	add(all.of("Sweep"), "cpu-ns/expiry", "an expiry among #: processor ns")
	return comparison(contests, "", "measure")
}

// policyTable compares each policy with the default, whose own speed is in another table.
func policyTable(all results) table {
	const standard = "reuse"
	all = all.of("Policy")
	others := slices.DeleteFunc(all.caches(), func(name string) bool { return name == standard || name == otter })
	t := table{labels: 1, header: append([]string{"workload"}, others...)}
	for _, c := range byRow(all, rate, "workload") {
		cells := c.labels
		for _, policy := range others {
			cells = append(cells, multiple(c.of(policy)/c.of(standard)))
		}
		t.rows = append(t.rows, cells)
	}
	return t
}
