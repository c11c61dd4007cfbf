package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"
)

const modulePath = "github.com/dashcache/dashcache/bench"

var peerModules = []string{
	"github.com/maypok86/otter/v2",
	"github.com/Yiling-J/theine-go",
	"github.com/dgraph-io/ristretto/v2",
	"github.com/hashicorp/golang-lru/v2",
	"github.com/phuslu/lru",
	"github.com/elastic/go-freelru",
	"github.com/puzpuzpuz/xsync/v4",
	"github.com/puzpuzpuz/xsync/v3",
}

// output runs a program in dir, and returns what it printed.
func output(ctx context.Context, dir, program string, args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &stdout, &stderr
	if err := cmd.Run(); err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s%s", filepath.Base(program), strings.Join(args, " "), cmp.Or(ctx.Err(), err), &stdout, &stderr)
	}
	return strings.TrimSpace(stdout.String()), nil
}

// findModule returns the directory of the bench module.
func findModule(ctx context.Context) (string, error) {
	dir, err := output(ctx, "", "go", "list", "-m", "-f={{.Dir}}", modulePath)
	if err != nil {
		return "", fmt.Errorf("run this from a checkout of dashcache: %w", err)
	}
	return dir, nil
}

// measure runs the steps. If one fails, the error names a file that holds the
// samples taken so far.
func measure(ctx context.Context, module string, steps []step, o options, progress io.Writer) (results, error) {
	start := time.Now()
	tmp, err := os.MkdirTemp("", "dashcache-bench-")
	if err != nil {
		return nil, err
	}
	binary := filepath.Join(tmp, "bench.exe")
	defer os.Remove(tmp)    //nolint:errcheck // It stays if it holds samples.
	defer os.Remove(binary) //nolint:errcheck // It is only a temporary file.
	if _, err := output(ctx, module, "go", "test", "-c", "-o", binary); err != nil {
		return nil, err
	}
	log, err := environment(ctx, module, o)
	if err != nil {
		return nil, err
	}

	took := map[string]time.Duration{}
	for i, s := range steps {
		began := time.Since(start)
		if o.overruns(s, began+took[s.name]) {
			_, _ = fmt.Fprintf(progress, "no time for %s, round %d; -rounds lifts the limit of %v\n", s.name, s.round+1, fullLimit)
			continue
		}
		_, _ = fmt.Fprintf(progress, "%6v  step %d of %d: %s, round %d\n", began.Round(time.Second), i+1, len(steps), s.name, s.round+1)
		for _, args := range [][]string{{"-test.bench=^Benchmark" + roundTrip + "$", "-test.benchtime=20ms"}, s.args} {
			text, err := output(ctx, module, binary, append(args, "-test.run=^$")...)
			if err != nil {
				partial := filepath.Join(tmp, resultsName)
				return nil, errors.Join(fmt.Errorf("%w\nsamples so far: %s", err, partial), os.WriteFile(partial, log, 0o644))
			}
			log = fmt.Appendln(log, text)
		}
		took[s.name] = time.Since(start) - began
	}
	all, err := parseResults(bytes.NewReader(log), "the benchmarks' output")
	if err == nil && len(all.of(roundTrip)) == len(all) || errors.Is(err, errNoResults) {
		return nil, fmt.Errorf("-bench: %q matches no row", o.pattern)
	}
	return all, err
}

// environment returns what go test does not record, as configuration lines.
func environment(ctx context.Context, module string, o options) ([]byte, error) {
	peers, err := output(ctx, module, "go", append([]string{"list", "-m"}, peerModules...)...)
	if err != nil {
		return nil, err
	}
	// A copy of the source may have no history.
	commit, _ := output(ctx, module, "git", "describe", "--always", "--dirty")
	var lines []byte
	for _, line := range [][2]string{
		{"date", time.Now().UTC().Format(time.DateOnly)},
		{"commit", cmp.Or(commit, "unknown")},
		{"go", runtime.Version()},
		{"cores", fmt.Sprintf("%d of %d", runtime.GOMAXPROCS(0), runtime.NumCPU())},
		{"gogc", cmp.Or(os.Getenv("GOGC"), "100")},
		{"benchtime", o.sampleTime().String()},
		{"peers", strings.NewReplacer("github.com/", "", "\n", ", ").Replace(peers)},
	} {
		lines = fmt.Appendf(lines, "%s: %s\n", line[0], line[1])
	}
	return lines, nil
}
