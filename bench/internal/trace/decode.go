package trace

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// maxLine is the length in bytes of the longest row of a table.
const maxLine = 64 << 10

// decode returns r, which begins with head, as text with no byte-order mark and
// with \n for line ends. Unless it is UTF-16 or UTF-32 its bytes are left alone:
// keys are only compared, so their code page does not matter.
func decode(r io.Reader, head []byte) (io.Reader, error) {
	var decoder transform.Transformer
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		decoder = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder()
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")), zerosAt(1, head):
		decoder = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()
	case zerosAt(0, head):
		decoder = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()
	case len(head) > 262 && string(head[257:262]) == "ustar":
		return nil, errors.New("this is a tar archive; unpack it first")
	default:
		decoder = unicode.BOMOverride(transform.Nop)
	}
	return transform.NewReader(transform.NewReader(r, decoder), new(lineEnds)), nil
}

// zerosAt reports whether most bytes at even (0) or odd (1) offsets are zero and
// none of the others is, as in UTF-16 without a byte-order mark.
func zerosAt(parity int, head []byte) bool {
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	return zeros[parity] > len(head)/4 && zeros[1-parity] == 0
}

// lineEnds turns \r\n and \r into \n. It stops at a NUL, which no text has.
type lineEnds struct {
	lines   int // complete lines so far
	afterCR bool
}

// Reset implements [transform.Transformer].
func (l *lineEnds) Reset() { *l = lineEnds{} }

// Transform implements [transform.Transformer].
func (l *lineEnds) Transform(dst, src []byte, _ bool) (nDst, nSrc int, err error) {
	for i, c := range src {
		switch {
		case nDst == len(dst):
			return nDst, i, transform.ErrShortDst
		case c == '\n' && l.afterCR:
		case c == '\n' || c == '\r':
			dst[nDst] = '\n'
			nDst++
			l.lines++
		case c == 0:
			return nDst, i, atLine(l.lines+1, errors.New("has a NUL byte, so this is not text; the one binary format is -format oracleGeneral"))
		default:
			dst[nDst] = c
			nDst++
		}
		l.afterCR = c == '\r'
	}
	return nDst, len(src), nil
}

// shortLines stops at a line over maxLine, so that no later step buffers without
// bound what was never a trace.
type shortLines struct {
	r      io.Reader
	lines  int // complete lines so far
	length int // of the current line
}

func (s *shortLines) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	for i, c := range p[:n] {
		if s.length++; c == '\n' {
			s.lines, s.length = s.lines+1, 0
		} else if s.length > maxLine {
			return i, atLine(s.lines+1, fmt.Errorf("is longer than %d KiB; a trace has one request on each line", maxLine>>10))
		}
	}
	return n, err
}

func atLine(n int, err error) error { return fmt.Errorf("line %d: %w", n, err) }
