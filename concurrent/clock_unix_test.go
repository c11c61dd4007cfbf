//go:build unix

package concurrent_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// The test runs itself in a child, which it stops until the child's entry has expired.
func TestExpiryIsExactAfterTheProcessWasStopped(t *testing.T) {
	const childMark, ready = "DASHCACHE_TEST_STOPPED_CHILD", "the key is set\n"
	if os.Getenv(childMark) != "" {
		requireExactOnTheRealClock(t, func() { fmt.Print(ready) })
		_, err := io.Copy(io.Discard, os.Stdin) // stay until both signals have been sent
		require.NoError(t, err)
		return
	}

	self, err := os.Executable()
	require.NoError(t, err)
	child := exec.CommandContext(t.Context(), self, "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), childMark+"=1")
	child.Stderr = os.Stderr
	in, err := child.StdinPipe()
	require.NoError(t, err)
	pipe, err := child.StdoutPipe()
	require.NoError(t, err)
	if err = child.Start(); errors.Is(err, syscall.ENOEXEC) {
		t.Skip("an emulated binary cannot start itself")
	}
	require.NoError(t, err)

	out := bufio.NewReader(pipe)
	line, err := out.ReadString('\n')
	require.NoError(t, err)
	require.Equal(t, ready, line)
	require.NoError(t, child.Process.Signal(syscall.SIGSTOP))
	time.Sleep(realTTL) // and no longer, or the expiry timer would be due as well
	require.NoError(t, child.Process.Signal(syscall.SIGCONT))
	require.NoError(t, in.Close())

	report, err := io.ReadAll(out)
	require.NoError(t, errors.Join(err, child.Wait()), "%s", report)
}
