package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dashcache/dashcache/bench/internal/outfile"
)

const (
	pageName    = "performance.md"
	resultsName = "performance.txt"
)

// A report is a directory with the page, its charts and the results behind them.
type report struct{ dir, docs string }

// openReport checks that a report can be written to dir.
func openReport(dir, docs string) (report, error) {
	r := report{dir, docs}
	if _, err := r.page(nil); err != nil {
		return r, err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return r, err
	}
	return r, errors.Join(outfile.Check(filepath.Join(dir, pageName)), outfile.Check(filepath.Join(dir, resultsName)))
}

func (r report) earlierResults() (results, error) {
	all, err := readResults(filepath.Join(r.dir, resultsName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return all, err
}

func (r report) writeResults(all results) error {
	text, err := all.text()
	if err != nil {
		return err
	}
	return outfile.Write(filepath.Join(r.dir, resultsName), text)
}

// draw writes the charts and the page.
func (r report) draw(all results) error {
	page, err := r.page(all)
	if err != nil {
		return err
	}
	for _, c := range charts(all) {
		svg, err := c.svg()
		if err == nil {
			err = outfile.Write(filepath.Join(r.dir, c.file), bytes.NewReader(svg))
		}
		if err != nil {
			return err
		}
	}
	return outfile.Write(filepath.Join(r.dir, pageName), strings.NewReader(page))
}

// page returns the directory's page, or else that of the docs, filled in.
func (r report) page(all results) (string, error) {
	path := filepath.Join(r.dir, pageName)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		path = filepath.Join(r.docs, pageName)
		text, err = os.ReadFile(path)
	}
	if err != nil {
		return "", err
	}
	page := string(text)
	for _, s := range sectionsOf(page) {
		if page, err = fill(page, s.name, s.markdown(all)); err != nil {
			return "", fmt.Errorf("%s: %w", path, err)
		}
	}
	return page, nil
}

// sectionsOf returns the sections that a page must have. One that an earlier
// version wrote keeps its layout, but none of its stale figures.
func sectionsOf(page string) []section {
	lacks := func(s section) bool { return !strings.Contains(page, "<!-- begin "+s.name+" -->") }
	var former []section
	for _, name := range formerSections {
		former = append(former, section{name, func(results) string { return "See `" + resultsName + "`.\n" }})
	}
	if slices.ContainsFunc(former, lacks) {
		return sections
	}
	return append(slices.DeleteFunc(slices.Clone(sections), lacks), former...)
}

// fill replaces what stands between a section's markers.
func fill(page, name, content string) (string, error) {
	begin, end := "<!-- begin "+name+" -->", "<!-- end "+name+" -->"
	before, rest, _ := strings.Cut(page, begin)
	old, after, found := strings.Cut(rest, end)
	if !found || strings.Count(page, begin) != 1 || strings.Count(page, end) != 1 {
		return "", fmt.Errorf("want one %s, followed by one %s", begin, end)
	}
	if strings.Contains(old, "<!-- begin ") || strings.Contains(old, "<!-- end ") {
		return "", fmt.Errorf("another marker stands between %s and %s", begin, end)
	}
	return before + begin + "\n" + content + "\n" + end + after, nil
}
