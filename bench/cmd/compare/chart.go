package main

import (
	"math"
	"slices"
)

// A chart is a grid of panels with one scale.
type chart struct {
	section, file, title string
	suffix               string  // of the figures on the axis
	longest              float64 // the value that the scale must reach
	panels               []panel
}

type panel struct {
	title string
	bars  []bar
}

type bar struct {
	cache string
	value float64
}

// charts returns those that have something to show. Speeds are drawn as
// multiples, since on one scale of operations a second the reads would dwarf the writes.
func charts(all results) []chart {
	speeds := func(section, file, title string, rows results) chart {
		c := chart{section: section, file: file, title: title + " (longer is better)", suffix: "×"}
		return c.with(byRow(rows, rate, "workload"), contest.multiple)
	}
	basic := all.of("Throughput")
	caches := []chart{
		speeds("services", "services.svg", "What services do: speed as a multiple of otter's, or xsync's", all.of("Services")),
		speeds("throughput", "throughput-strings.svg", "String keys: speed as a multiple of otter's", basic.with("keys", "string")),
		speeds("throughput", "throughput.svg", "uint64 keys: speed as a multiple of otter's", basic.with("keys", "uint64")),
	}
	longest := max(caches[0].longest, caches[1].longest, caches[2].longest)
	for i := range caches {
		caches[i].longest = longest
	}
	memory := chart{section: "costs", file: "memory.svg", title: "Bytes of heap for each entry, by entry limit (shorter is better)"}
	return slices.DeleteFunc(append(caches,
		memory.with(byRow(all.of("Memory"), "B/entry", "entries"), contest.of),
		speeds("map", "map.svg", "Maps, uint64 keys: speed as a multiple of xsync v4's", all.of("Map").with("keys", "uint64")),
	), func(c chart) bool { return len(c.panels) == 0 })
}

// with adds a panel for each contest, with a bar for each cache that has a value.
func (c chart) with(contests []contest, value func(row contest, cache string) float64) chart {
	for _, row := range contests {
		p := panel{title: row.labels[0]}
		for _, cache := range row.samples.caches() {
			if v := value(row, cache); v > 0 && !math.IsInf(v, 0) {
				p.bars, c.longest = append(p.bars, bar{cache, v}), max(c.longest, v)
			}
		}
		if p.bars != nil {
			c.panels = append(c.panels, p)
		}
	}
	return c
}

// step returns a round distance between grid lines, of which it makes at most five after zero.
func (c chart) step() float64 {
	power := math.Pow(10, math.Floor(math.Log10(c.longest/6)))
	for _, n := range []float64{2, 5} {
		if c.longest < 6*n*power {
			return n * power
		}
	}
	return 10 * power
}
