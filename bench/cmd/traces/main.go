// Traces builds the directory of public traces that the hit ratio tests replay,
// from local clones of the repositories that publish them.
//
//	traces CLONES OUT [NAME...]
//
// CONTRIBUTING.md says what to clone, and what is written.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/klauspost/compress/gzip"

	"github.com/dashcache/dashcache/bench/internal/outfile"
	"github.com/dashcache/dashcache/bench/internal/trace"
)

const usage = `Usage: traces CLONES OUT [NAME...]

CLONES is a directory that holds clones named otter, caffeine, gocachemark and
libCacheSim. The traces and the other caches' hit ratios are written to OUT.
With names, only those traces are built, and the baselines have only their rows.
`

func main() {
	if len(os.Args) < 3 || os.Args[1] == "" || os.Args[1][0] == '-' {
		fmt.Fprint(os.Stderr, usage)
		os.Exit(2)
	}
	chosen, err := choose(os.Args[3:])
	if err == nil {
		err = build(os.Args[1], os.Args[2], chosen, os.Stderr)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "traces:", err)
		os.Exit(1)
	}
}

func choose(names []string) ([]recipe, error) {
	if len(names) == 0 {
		return recipes, nil
	}
	var known []string
	for _, r := range recipes {
		known = append(known, r.name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("no trace is named %q; there are %v", name, known)
		}
	}
	return slices.DeleteFunc(slices.Clone(recipes), func(r recipe) bool { return !slices.Contains(names, r.name) }), nil
}

func build(clones, out string, chosen []recipe, log io.Writer) error {
	if err := checkSources(clones, chosen); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(out, "formats"), 0o777); err != nil {
		return err
	}
	plain, sized := newBaselines(false), newBaselines(true)
	for _, r := range chosen {
		t, err := r.make(clones)
		if err != nil {
			return err
		}
		counts := fmt.Sprintf("%s: %d requests, %d keys", r.name, len(t.Keys), t.Distinct)
		if len(t.Keys) != r.requests || t.Distinct != r.distinct {
			counts += fmt.Sprintf("; WARNING: the published figures are for %d and %d", r.requests, r.distinct)
		}
		_, _ = fmt.Fprintln(log, counts) // It is only progress.

		table := plain
		if t.Sizes != nil {
			table = sized
		}
		if err := errors.Join(writeTrace(filepath.Join(out, r.name+".txt.gz"), t), table.measure(r, t)); err != nil {
			return err
		}
		for _, s := range r.samples {
			if err := s.write(clones, filepath.Join(out, "formats")); err != nil {
				return err
			}
		}
	}
	return errors.Join(
		outfile.Write(filepath.Join(out, "baselines.tsv"), &plain.text),
		outfile.Write(filepath.Join(out, "baselines-sized.tsv"), &sized.text))
}

// checkSources names every missing file now, not after minutes of replaying.
func checkSources(clones string, chosen []recipe) error {
	var paths []string
	for _, r := range chosen {
		for _, p := range r.parts {
			paths = append(paths, p.path)
		}
		for _, s := range r.samples {
			paths = append(paths, s.path)
		}
	}
	slices.Sort(paths)
	var missing []error
	for _, path := range slices.Compact(paths) {
		_, err := os.Stat(filepath.Join(clones, path))
		missing = append(missing, err)
	}
	return errors.Join(missing...)
}

func writeTrace(path string, t *trace.Trace) error {
	var text []byte
	for i, key := range t.Keys {
		text = strconv.AppendUint(text, uint64(key), 10)
		if t.Sizes != nil {
			text = strconv.AppendInt(append(text, ' '), t.Sizes[i], 10)
		}
		text = append(text, '\n')
	}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(text)
	if err := errors.Join(err, w.Close()); err != nil {
		return err
	}
	return outfile.Write(path, &packed)
}
