package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/dashcache/dashcache/bench/internal/outfile"
	"github.com/dashcache/dashcache/bench/internal/trace"
)

// A source is a file in a clone, and the way to read it.
type source struct {
	path  string
	parse parser
}

type parser func(content []byte) (*trace.Trace, error)

func (s source) load(clones string) (*trace.Trace, error) {
	path := filepath.Join(clones, s.path)
	content, err := unpack(path)
	if err != nil {
		return nil, err
	}
	t, err := s.parse(content)
	if err == nil && len(t.Keys) == 0 {
		err = errors.New("the trace has no requests")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

func unpack(path string) ([]byte, error) {
	packed, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(packed, []byte("version https://git-lfs")) {
		return nil, fmt.Errorf("%s only points to its content; run git lfs pull in that clone", path)
	}
	r, done, err := trace.Decompress(bytes.NewReader(packed))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	defer done()
	content, err := io.ReadAll(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return content, nil
}

// table reads a format that cachesim knows.
func table(opts trace.Options) parser {
	return func(content []byte) (*trace.Trace, error) { return trace.Read(bytes.NewReader(content), opts) }
}

// words reads keys between white space. The LIRS traces mark checkpoints with a star.
func words(content []byte) (*trace.Trace, error) {
	return number(func(yield func([]byte) bool) {
		for word := range bytes.FieldsSeq(content) {
			if string(word) != "*" && !yield(word) {
				return
			}
		}
	}), nil
}

const all = math.MaxInt

// binary reads up to most keys of a fixed width. They are only compared, so
// their byte order does not matter.
func binary(width, most int) parser {
	return func(content []byte) (*trace.Trace, error) {
		if len(content)%width != 0 {
			return nil, fmt.Errorf("%d bytes are not a whole number of %d-byte keys", len(content), width)
		}
		return number(slices.Chunk(content[:width*min(most, len(content)/width)], width)), nil
	}
}

func number(keys iter.Seq[[]byte]) *trace.Trace {
	t, ids := new(trace.Trace), map[string]uint32{}
	for key := range keys {
		id, seen := ids[string(key)]
		if !seen {
			id = uint32(len(ids))
			ids[string(key)] = id
		}
		t.Keys = append(t.Keys, id)
	}
	t.Distinct = len(ids)
	return t
}

// A sample is the first lines, or bytes, of a file in its own format. The tests
// of cachesim's readers use these.
type sample struct {
	name, path   string
	lines, bytes int
}

func (s sample) write(clones, dir string) error {
	content, err := unpack(filepath.Join(clones, s.path))
	if err != nil {
		return err
	}
	end, lines := min(s.bytes, len(content)), 0
	for line := range bytes.Lines(content) {
		if lines++; lines > s.lines {
			break
		}
		end += len(line)
	}
	return outfile.Write(filepath.Join(dir, s.name), bytes.NewReader(content[:end]))
}
