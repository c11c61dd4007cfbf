// Cachesim answers "which policy, and how big?" by replaying a trace of requests
// through the real cache.
//
//	cachesim -policy reuse,lru,otter -entries 1000,5000 trace.txt
//
// The manual is docs/cachesim.md, and cachesim -h lists the flags.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"golang.org/x/term"

	"github.com/dashcache/dashcache/bench/internal/trace"
)

// A console is the command's standard streams.
type console struct {
	in       io.Reader
	out, err io.Writer
	// inIsTerminal and errIsTerminal say whether a person is at that stream.
	inIsTerminal, errIsTerminal bool
}

func newConsole(in, out, err *os.File) console {
	return console{in, out, err, term.IsTerminal(int(in.Fd())), term.IsTerminal(int(err.Fd()))}
}

func main() { os.Exit(run(os.Args[1:], newConsole(os.Stdin, os.Stdout, os.Stderr))) }

// run returns the exit status: 2 for a wrong command line, 1 for any other failure.
func run(args []string, c console) (status int) {
	opts, err := parseArgs(args)
	if err == nil && opts.path == "" && c.inIsTerminal {
		err = errors.New("name a trace file, or pipe one in")
	}
	switch {
	case errors.Is(err, flag.ErrHelp):
		err = writeUsage(c.out)
	case err != nil:
		c.complain(err.Error() + " (-h lists the flags)")
		return 2
	default:
		err = simulate(opts, c)
	}
	if err != nil {
		c.complain(err.Error())
		return 1
	}
	return 0
}

func (c console) complain(message string) {
	_, _ = fmt.Fprintln(c.err, "cachesim:", printable(message)) // There is nowhere else to report to.
}

func simulate(opts options, c console) error {
	name, in := "standard input", c.in
	if opts.path != "" && opts.path != "-" {
		f, err := os.Open(opts.path)
		if err != nil {
			return err
		}
		defer f.Close() //nolint:errcheck // It is only read.
		name, in = opts.path, f
	}
	if opts.plot != "" {
		if err := checkPlotFile(opts.plot, in); err != nil {
			return err
		}
	}

	reading := c.startProgress(func(bytes int64) string { return fmt.Sprintf("reading: %d MiB", bytes>>20) })
	t, err := trace.Read(countingReader{in, &reading.done}, opts.read)
	reading.stop()
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}

	if t.Hint != "" {
		c.complain("note: " + t.Hint)
	}
	if !opts.refill && t.Count(trace.Set) == 0 {
		c.complain("note: the trace has no writes, so with -refill=false nothing is ever stored")
	}

	s := newStudy(name, t, opts)
	replaying := c.startProgress(func(n int64) string { return fmt.Sprintf("replaying: %d%%", 100*n/s.operations()) })
	err = s.replay(&replaying.done)
	replaying.stop()
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}

	if opts.csv {
		err = errors.Join(s.writeSummary(c.err), s.writeCSV(c.out))
	} else {
		err = errors.Join(s.writeSummary(c.out), s.writeTables(c.out))
	}
	if opts.plot != "" {
		err = errors.Join(err, s.writePlot(opts.plot))
	}
	return err
}
