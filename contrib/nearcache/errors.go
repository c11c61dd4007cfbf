package nearcache

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/redis/rueidis"
)

var (
	// ErrUnavailable is wrapped by the error of a call that the server did not
	// answer, or could not serve for now. A write may still have taken effect.
	ErrUnavailable = errors.New("the server is unavailable")
	// ErrClosed is the error of a call on a closed cache.
	ErrClosed = errors.New("the cache is closed")
)

// logInterval is how often the same kind of refusal is logged.
const logInterval = time.Minute

func unavailable(cause error) error { return fmt.Errorf("%w: %w", ErrUnavailable, cause) }

// unfitError says why the cache refuses a server.
type unfitError struct{ error }

func (e unfitError) Unwrap() error { return e.error }

func unfit(format string, args ...any) error { return unfitError{fmt.Errorf(format, args...)} }

// serverError is an error reply that rueidis does not pass on as one.
type serverError string

func (e serverError) Error() string { return string(e) }

// errorCode returns the first word of the error reply in err, or "" without one.
func errorCode(err error) string {
	var reply string
	if e, ok := errors.AsType[*rueidis.RedisError](err); ok {
		reply = e.Error()
	} else if e, ok := errors.AsType[serverError](err); ok {
		reply = e.Error()
	}
	code, _, _ := strings.Cut(reply, " ")
	return code
}

func isTemporary(code string) bool {
	switch code {
	case "LOADING", "BUSY", "MASTERDOWN", "CLUSTERDOWN", "TRYAGAIN":
		return true
	}
	return false
}

func isRedirect(code string) bool { return code == "MOVED" || code == "ASK" }

// refusalKind names a failure that waiting will not mend, and is "" for others.
func refusalKind(err error) string {
	if _, ok := errors.AsType[unfitError](err); ok {
		return "unfit"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "certificate"
	}
	if code := errorCode(err); !isTemporary(code) && !isRedirect(code) {
		return code
	}
	return ""
}

// refusalLog stands in for a nil Config.OnError.
type refusalLog struct {
	mu     sync.Mutex // guards logged
	logged map[string]time.Time
}

func newRefusalLog() *refusalLog { return &refusalLog{logged: make(map[string]time.Time)} }

func (l *refusalLog) hear(err error) {
	if kind := refusalKind(err); kind != "" && l.due(kind) {
		slog.Error("nearcache: cannot use the server", "error", err)
	}
}

func (l *refusalLog) due(kind string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if last, ok := l.logged[kind]; ok && time.Since(last) < logInterval {
		return false
	}
	l.logged[kind] = time.Now()
	return true
}
