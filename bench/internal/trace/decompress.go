package trace

import (
	"bufio"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

// skippableFrame matches the kind of zstd frame that pzstd writes first.
var skippableFrame = regexp.MustCompile("^[P-_]\\*M\x18")

var bzip2Header = regexp.MustCompile("^BZh[1-9]1AY&SY")

// foreign holds the marks of files that are not read, and what to do about each.
var foreign = map[string]string{
	"PK\x03\x04":       "this is a zip archive or a spreadsheet; unpack it, or save it as CSV",
	"\xd0\xcf\x11\xe0": "this is a spreadsheet; save it as CSV",
}

// Decompress undoes gzip, zstd, xz or bzip2, which it knows by their first
// bytes. Call done when finished with plain.
func Decompress(in io.Reader) (plain io.Reader, done func(), err error) {
	r := bufio.NewReader(in)
	head, err := peek(r, 16)
	if err != nil {
		return nil, nil, err
	}
	switch magic := string(head); {
	case strings.HasPrefix(magic, "\x1f\x8b\x08"):
		z, err := gzip.NewReader(r)
		if err != nil {
			return nil, nil, damaged("gzip", err)
		}
		return unpacker{"gzip", z}, func() {}, nil
	case strings.HasPrefix(magic, "\x28\xb5\x2f\xfd"), skippableFrame.MatchString(magic):
		z, err := zstd.NewReader(r)
		if err != nil {
			return nil, nil, damaged("zstd", err)
		}
		return unpacker{"zstd", z}, z.Close, nil
	case strings.HasPrefix(magic, "\xfd7zXZ\x00"):
		z, err := xz.NewReader(r)
		if err != nil {
			return nil, nil, damaged("xz", err)
		}
		return unpacker{"xz", z}, func() {}, nil
	case bzip2Header.MatchString(magic):
		return unpacker{"bzip2", bzip2.NewReader(r)}, func() {}, nil
	}
	for mark, advice := range foreign {
		if strings.HasPrefix(string(head), mark) {
			return nil, nil, errors.New(advice)
		}
	}
	return r, func() {}, nil
}

// An unpacker says whose errors they are, so that they don't pass for the trace's.
type unpacker struct {
	method string
	r      io.Reader
}

func (u unpacker) Read(p []byte) (int, error) {
	n, err := u.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(u.method, err)
	}
	return n, err
}

func damaged(method string, err error) error {
	return fmt.Errorf("the %s data is damaged or cut short: %w", method, err)
}
