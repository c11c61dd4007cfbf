package trace

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// oracleRecord is the length of a request in the oracleGeneral format: a uint32
// time, a uint64 key, a uint32 size and the int64 position of the key's next
// request, all little-endian.
const oracleRecord = 24

func readOracle(r io.Reader, opts Options) (*Trace, error) {
	if err := opts.noColumns(OracleGeneral); err != nil {
		return nil, err
	}
	b := newBuilder[uint64](opts)
	record := make([]byte, oracleRecord)
	for number := 1; ; number++ {
		switch n, err := io.ReadFull(r, record); {
		case errors.Is(err, io.EOF):
			return b.trace("oracleGeneral records"), nil
		case err == io.ErrUnexpectedEOF: // A wrapped one is the decompressor's.
			return nil, fmt.Errorf("record %d: the file ends after %d of its %d bytes", number, n, oracleRecord)
		case err != nil:
			return nil, err
		case !plausibleRecord(record, 1<<40):
			return nil, fmt.Errorf("record %d: its last field is not the position of a request, so this is not oracleGeneral", number)
		}
		key, size := binary.LittleEndian.Uint64(record[4:]), binary.LittleEndian.Uint32(record[12:])
		if err := b.add(Get, key, int64(size)); err != nil {
			return nil, err
		}
	}
}

// plausibleRecord checks the one field that can be wrong: the format has no
// magic number. Writers mark a key's last request with -1 or the largest value.
func plausibleRecord(record []byte, horizon int64) bool {
	next := int64(binary.LittleEndian.Uint64(record[16:]))
	return next >= -1 && next < horizon || next == math.MaxInt64
}

func looksLikeOracle(head []byte) bool {
	for record := range slices.Chunk(head, oracleRecord) {
		// The zeros that pad a tar header would pass for a position, and
		// under a wider horizon so would two characters of UTF-32.
		if len(record) == oracleRecord && (!plausibleRecord(record, 1<<35) || slices.Max(record) == 0) {
			return false
		}
	}
	return len(head) >= oracleRecord
}
