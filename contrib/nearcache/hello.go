package nearcache

import (
	"context"
	"strconv"
	"strings"

	"github.com/redis/rueidis"
)

// minVersion is the first that never puts a report inside another reply, where
// rueidis would take it for an answer.
const minVersion = 7

// The modes that HELLO names.
const (
	modeStandalone = "standalone"
	modeCluster    = "cluster"
	modeSentinel   = "sentinel"
)

// hello is what a server says of itself.
type hello struct{ version, mode, role string }

// hello serves as the heartbeat too. Unlike PING, it is answered by a server that
// cannot save, and it tells of a demotion.
func (c *conn) hello() (hello, error) {
	replies, err := c.exchange(context.Background(), c.client.B().Hello().Build())
	if err != nil {
		return hello{}, err
	}
	fields, err := replies[0].AsMap()
	if err != nil && !strings.HasPrefix(err.Error(), "unknown command") {
		return hello{}, err
	}
	if proto := fields["proto"]; integer(proto) < 3 {
		return hello{}, unfit("it does not speak RESP3: version %d or later is needed", minVersion)
	}
	return hello{text(fields["version"]), text(fields["mode"]), text(fields["role"])}, nil
}

func (h hello) requireVersion() error {
	major, _, _ := strings.Cut(h.version, ".")
	if n, _ := strconv.Atoi(major); n < minVersion {
		return unfit("its version is %q, but %d or later is needed: older servers put invalidations inside "+
			"the replies to EXEC, and reads would get other keys' values", h.version, minVersion)
	}
	return nil
}

func (h hello) requireMode(want string) error {
	switch h.mode {
	case want:
		return nil
	case modeSentinel:
		return unfit("its mode is %q, not %q: Sentinels go in Redis.InitAddress, with Redis.Sentinel.MasterSet", h.mode, want)
	default:
		return unfit("its mode is %q, not %q", h.mode, want)
	}
}

// requirePrimary refuses a server that does not see every write to every key.
func (h hello) requirePrimary() error {
	if err := h.requireMode(modeStandalone); err != nil {
		return err
	}
	if h.role != "master" {
		return unfit("its role is %q, but a primary is needed", h.role)
	}
	return nil
}

func (c *conn) checkPrimary() error {
	h, err := c.hello()
	if err != nil {
		return err
	}
	return h.requirePrimary()
}

// track has the server track every key that is read on c.
func (c *conn) track() error {
	replies, err := c.exchange(context.Background(), c.client.B().ClientTracking().On().Optout().Build())
	if err != nil {
		return err
	}
	if err = replies[0].Error(); err != nil && !isTemporary(errorCode(err)) {
		return unfit("it does not offer client tracking: %w", err)
	}
	return err
}

// text and integer give the zero value for a field that is missing.

func text(m rueidis.RedisMessage) string {
	s, _ := m.ToString()
	return s
}

func integer(m rueidis.RedisMessage) int64 {
	n, _ := m.AsInt64()
	return n
}
