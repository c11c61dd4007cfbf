package snapshot

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"strings"
)

const (
	magic    = "DASHSNAP"
	version  = 2        // what is written; every earlier one is read
	maxBlock = 64 << 10 // bytes of payload
	word     = 4        // bytes in the version, a length or a checksum
)

var (
	errNotSnapshot = errors.New("not a dashcache snapshot")
	errTruncated   = errors.New("snapshot is truncated")
	errDamaged     = errors.New("snapshot is damaged")
)

// A checksum covers everything before it in the file, so a block is valid only
// in its own place. Earlier checksums are left out: a CRC fed its own value
// ends in a fixed state, which would break the chain.
type checksum uint32

func (c *checksum) add(p []byte) {
	*c = checksum(crc32.Update(uint32(*c), crc32.MakeTable(crc32.Castagnoli), p))
}

// A blockWriter cuts a stream of bytes into blocks.
type blockWriter struct {
	w     io.Writer
	sum   checksum
	block []byte // room for the length, then the payload so far
}

// newBlockWriter writes the file header.
func newBlockWriter(w io.Writer) (*blockWriter, error) {
	b := &blockWriter{w: w, block: make([]byte, word, word+maxBlock+word)}
	header := binary.BigEndian.AppendUint32([]byte(magic), version)
	b.sum.add(header)
	return b, b.emit(header)
}

func (b *blockWriter) Write(p []byte) (int, error) {
	for done := 0; done < len(p); {
		if len(b.block) == word+maxBlock {
			if err := b.flush(); err != nil {
				return done, err
			}
		}
		n := min(len(p)-done, word+maxBlock-len(b.block))
		b.block = append(b.block, p[done:done+n]...)
		done += n
	}
	return len(p), nil
}

// finish writes what is buffered, then the end mark: an empty block.
func (b *blockWriter) finish() error {
	if len(b.block) > word {
		if err := b.flush(); err != nil {
			return err
		}
	}
	return b.flush()
}

func (b *blockWriter) flush() error {
	block := b.block
	b.block = block[:word]
	binary.BigEndian.PutUint32(block, uint32(len(block)-word))
	b.sum.add(block)
	return b.emit(binary.BigEndian.AppendUint32(block, uint32(b.sum)))
}

func (b *blockWriter) emit(p []byte) error {
	n, err := b.w.Write(p)
	if err == nil && n < len(p) {
		return io.ErrShortWrite
	}
	return err
}

// A blockReader yields the payload of verified blocks. It returns io.EOF only
// after an end mark with nothing behind it.
type blockReader struct {
	r       io.Reader
	version uint32
	sum     checksum
	offset  int64 // in the file, for error messages
	buf     []byte
	unread  []byte // the verified rest of the current block
	err     error  // once set, no further block is read
}

// newBlockReader reads and checks the file header.
func newBlockReader(r io.Reader) (*blockReader, error) {
	b := &blockReader{r: r, buf: make([]byte, maxBlock+word)}
	header := b.buf[:len(magic)+word]
	err := b.fill(header)
	if !strings.HasPrefix(magic, string(header[:min(int(b.offset), len(magic))])) {
		return nil, errNotSnapshot
	}
	if err != nil {
		return nil, err
	}
	if b.version = binary.BigEndian.Uint32(header[len(magic):]); b.version < 1 || b.version > version {
		return nil, fmt.Errorf("snapshot has format version %d; this release reads versions 1 to %d", b.version, version)
	}
	b.sum.add(header)
	return b, nil
}

func (b *blockReader) Read(p []byte) (int, error) {
	if !b.more() {
		return 0, b.err
	}
	n := copy(p, b.unread)
	b.unread = b.unread[n:]
	return n, nil
}

// ReadByte also keeps gob, in version 1, from reading ahead of its own messages.
func (b *blockReader) ReadByte() (byte, error) {
	var p [1]byte
	_, err := b.Read(p[:])
	return p[0], err
}

// more reports whether there is another byte to read.
func (b *blockReader) more() bool {
	if len(b.unread) == 0 && b.err == nil {
		b.unread, b.err = b.next()
	}
	return len(b.unread) > 0
}

// failure returns what stopped the reader, unless that was a proper end.
func (b *blockReader) failure() error {
	if b.err == io.EOF { //nolint:errorlint // a failure that wraps io.EOF is no proper end
		return nil
	}
	return b.err
}

func (b *blockReader) next() ([]byte, error) {
	start := b.offset
	if err := b.fill(b.buf[:word]); err != nil {
		return nil, err
	}
	b.sum.add(b.buf[:word])
	n := binary.BigEndian.Uint32(b.buf)
	if n > maxBlock {
		return nil, fmt.Errorf("%w: the block at byte %d claims %d bytes, above the limit of %d", errDamaged, start, n, maxBlock)
	}
	if err := b.fill(b.buf[:n+word]); err != nil {
		return nil, err
	}
	b.sum.add(b.buf[:n])
	if binary.BigEndian.Uint32(b.buf[n:]) != uint32(b.sum) {
		return nil, fmt.Errorf("%w: the block at byte %d fails its checksum", errDamaged, start)
	}
	if n > 0 {
		return b.buf[:n], nil
	}
	if extra, err := io.ReadFull(b.r, b.buf[:1]); extra == 0 {
		return nil, err
	}
	return nil, fmt.Errorf("%w: data follows the end mark, at byte %d", errDamaged, b.offset)
}

func (b *blockReader) fill(p []byte) error {
	n, err := io.ReadFull(b.r, p)
	b.offset += int64(n)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w after %d bytes", errTruncated, b.offset)
	}
	return err
}
