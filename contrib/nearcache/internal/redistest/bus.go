package redistest

import (
	"context"
	"io"
	"net"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// Where a message on a cluster's bus has the id of its sender.
const senderStart, senderEnd = 40, 80

// bus relays what the nodes of a cluster say to each other, so that one of them can
// be cut off while its clients still reach it.
type bus struct {
	t testing.TB

	mu       sync.Mutex // guards isolated
	isolated map[string]bool
}

// relay returns a port that leads to the bus of s, until the test ends.
func (b *bus) relay(s *Server) (port string) {
	id := s.ID()
	address := net.JoinHostPort(host, s.config("cluster-port"))
	listener, err := net.Listen("tcp", host+":0")
	require.NoError(b.t, err)
	var relays sync.WaitGroup
	b.t.Cleanup(func() {
		_ = listener.Close()
		relays.Wait()
	})
	relays.Go(func() {
		for {
			front, err := listener.Accept()
			if err != nil {
				return
			}
			relays.Go(func() {
				defer func() { _ = front.Close() }()
				if s.Addr() != "" { // or else anyone may have the port
					b.carry(front, id, address)
				}
			})
		}
	})
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

// carry joins front to the node with this id and address, until either hangs up.
func (b *bus) carry(front net.Conn, id, address string) {
	ctx, hangUp := context.WithCancel(b.t.Context())
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = front.Close() })
	header := make([]byte, senderEnd)
	if _, err := io.ReadFull(front, header); err != nil {
		return
	}
	back, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	context.AfterFunc(ctx, func() { _ = back.Close() })

	ends := [2]string{string(header[senderStart:]), id}
	if _, err := (wire{b, ends, back}).Write(header); err != nil {
		return
	}
	var replies sync.WaitGroup
	replies.Go(func() {
		_, _ = io.Copy(wire{b, ends, front}, back)
		hangUp()
	})
	_, _ = io.Copy(wire{b, ends, back}, front)
	hangUp()
	replies.Wait()
}

// wire is one direction of a link between two nodes.
type wire struct {
	*bus
	ends [2]string
	to   io.Writer
}

func (w wire) Write(p []byte) (int, error) {
	w.mu.Lock()
	cut := w.isolated[w.ends[0]] || w.isolated[w.ends[1]]
	w.mu.Unlock()
	if cut {
		return len(p), nil
	}
	return w.to.Write(p)
}

func (b *bus) cutOff(s *Server) {
	id := s.ID()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.isolated[id] = true
}
