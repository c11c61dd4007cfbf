package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dashcache/dashcache/bench/internal/sim"
	"github.com/dashcache/dashcache/bench/internal/trace"
)

// options is what the command line asks for.
type options struct {
	path     string
	read     trace.Options
	policies []string // none: the usual ones
	unit     *unit    // nil only while parsing
	limits   []int64  // none: a range that suits the trace
	refill   bool
	csv      bool
	plot     string
}

const usage = `Usage: cachesim [flags] [TRACE]

Replays a trace through caches of several policies and sizes, and prints their
hit ratios. A trace is an access log, the output of Redis MONITOR, or a table of
keys, and may be compressed. With no TRACE, or with -, it reads standard input.

`

func writeUsage(w io.Writer) error {
	var text strings.Builder
	flags := new(options).flags()
	flags.SetOutput(&text)
	flags.PrintDefaults()
	_, err := io.WriteString(w, usage+text.String())
	return err
}

func (o *options) flags() *flag.FlagSet {
	f := flag.NewFlagSet("cachesim", flag.ContinueOnError)
	f.SetOutput(io.Discard)
	f.Func("policy", "a `list` of policies, or all: "+strings.Join(sim.Policies(), ", ")+
		"\n(default reuse,lru,s3fifo,otter, and gdsf under a weight limit)", o.addPolicies)
	f.Func("entries", "a `list` of entry limits, such as 1000,50k,2M (default: a range that suits the trace)",
		func(list string) error { return o.addLimits(list, entries) })
	f.Func("weight", "a `list` of weight limits, such as 64MiB,1.5GB, or auto for a range that suits the trace",
		func(list string) error { return o.addLimits(list, weight) })
	f.Func("format", "the trace's `format`: clf, w3c, monitor, keys, csv, tsv, arc or oracleGeneral\n(default: by name and content)",
		func(name string) (err error) {
			o.read.Format, err = trace.ParseFormat(name)
			return err
		})
	f.StringVar(&o.read.Key, "key", "", "the key's `column`, by name or by number from 1")
	f.StringVar(&o.read.Size, "size", "", "the size's `column`, by name or by number from 1, or "+trace.None)
	f.StringVar(&o.read.Op, "op", "", "the `column` that says get, set or delete, or "+trace.None+" to count every row as a read")
	f.BoolVar(&o.refill, "refill", true, "store the key after a miss; with -refill=false only the trace's writes store")
	f.BoolVar(&o.csv, "csv", false, "print CSV in place of tables")
	f.Func("plot", "draw the curves in a `file` that ends in .svg or .png", func(path string) error {
		if o.plot = path; !slices.Contains([]string{"svg", "png"}, imageFormat(path)) {
			return errors.New("the name must end in .svg or .png")
		}
		return nil
	})
	return f
}

func parseArgs(args []string) (options, error) {
	var o options
	var paths []string
	given := args
	// The flag package stops at the first name, but people put flags after it too.
	for flags := o.flags(); len(args) > 0; {
		if err := flags.Parse(args); err != nil {
			return o, err
		}
		if args = flags.Args(); len(args) > 0 {
			paths, args = append(paths, args[0]), args[1:]
		}
	}
	if slices.Contains(paths, "false") && slices.Contains(given, "-refill") {
		return o, errors.New("write -refill=false, with no space")
	}
	if len(paths) > 1 {
		return o, fmt.Errorf("give one trace, not %q; the items of a list are joined by commas, with no spaces", paths)
	}
	if len(paths) == 1 {
		o.path, o.read.Name = paths[0], paths[0]
	}
	if o.unit == nil {
		o.unit = entries
	}
	for _, policy := range o.policies {
		if err := o.setup(policy, 0).Check(); err != nil {
			return o, err
		}
	}
	return o, nil
}

func (o *options) setup(policy string, limit int64) sim.Setup {
	return sim.Setup{Policy: policy, Limit: sim.Limit{N: limit, Weight: o.unit == weight}, NoRefill: !o.refill}
}

func (o *options) addPolicies(list string) error {
	names := strings.Split(list, ",")
	if strings.EqualFold(list, "all") {
		names = sim.Policies()
	}
	for _, name := range names {
		name, err := sim.ParsePolicy(name)
		if err != nil {
			return err
		}
		if !slices.Contains(o.policies, name) {
			o.policies = append(o.policies, name)
		}
	}
	return nil
}

func (o *options) addLimits(list string, u *unit) error {
	if o.unit != nil && o.unit != u {
		return errors.New("give -entries or -weight, not both")
	}
	if o.unit = u; strings.EqualFold(list, "auto") {
		return nil
	}
	for text := range strings.SplitSeq(list, ",") {
		n, err := u.parse(text)
		if err != nil {
			return err
		}
		o.limits = append(o.limits, n)
	}
	slices.Sort(o.limits)
	o.limits = slices.Compact(o.limits)
	return nil
}
