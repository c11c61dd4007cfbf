package redistest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// Set is the name under which Sentinels know their primary.
const Set = "main"

// StartReplica starts a replica of primary, and waits until it is in step.
func StartReplica(t testing.TB, primary *Server) *Server {
	t.Helper()
	s := Start(t, "--replicaof", host, primary.Port(), "--replica-announce-ip", host)
	await(t, "the replica is in step", func() bool { return s.Says("master_link_status:up", "INFO", "replication") })
	return s
}

// StartSentinel starts a Sentinel with a quorum of 1. It is so patient that it
// fails nothing over unless a test asks for it.
func StartSentinel(t testing.TB, primary *Server) *Server {
	t.Helper()
	s := newServer(t)
	s.ready = "+monitor"
	s.args = func(port string) []string {
		path := filepath.Join(s.dir, "sentinel.conf")
		config := fmt.Sprintf("bind %[1]s\nport %[2]s\ndir %[3]q\nsentinel announce-ip %[1]s\n"+
			"sentinel monitor %[4]s %[1]s %[5]s 1\nsentinel down-after-milliseconds %[4]s 600000\n",
			host, port, s.dir, Set, primary.Port())
		require.NoError(t, os.WriteFile(path, []byte(config), 0o600))
		return []string{path, "--sentinel"}
	}
	s.Restart()
	return s
}

// FailOver has a Sentinel promote successor, and returns once it names that.
func (s *Server) FailOver(successor *Server) {
	s.t.Helper()
	await(s.t, "the Sentinel names the successor", func() bool {
		if slices.Contains(s.Do("SENTINEL", "GET-MASTER-ADDR-BY-NAME", Set).([]any), any(successor.Port())) {
			return true
		}
		// The promotion kills the successor's clients, so this question may fail.
		if role, err := successor.Try("ROLE"); err == nil && role.([]any)[0] == "slave" {
			// This is refused until it knows the replica, and while one is under way.
			_, _ = s.Try("SENTINEL", "FAILOVER", Set)
		}
		return false
	})
}
