package nearcache

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/redis/rueidis"
)

const (
	defaultTimeout = time.Second
	minTimeout     = time.Millisecond
)

// Config describes a [Cache]. Only Redis.InitAddress is required.
type Config[V any] struct {
	// Redis gives the server's address, and any credentials, TLS, database and
	// dialer. InitAddress may hold several nodes of a cluster or, if
	// Sentinel.MasterSet is set, several Sentinels. The cache makes its own
	// connections, and sets the options for retries, multiplexing, polling and write
	// timeouts itself. Options that would break tracking are refused.
	Redis rueidis.ClientOption
	// Prefix is put before every key on the server.
	Prefix string
	// Codec converts values. If it is nil, they are JSON.
	Codec Codec[V]
	// TTL is how long the server keeps what Set and GetOrLoad write, rounded up to
	// a millisecond. 0 means for ever.
	TTL time.Duration

	// MaxEntries limits the number of local copies. 0 means no limit.
	MaxEntries int
	// MaxBytes limits the local copies by the length of their keys and encoded
	// values. 0 means no limit.
	MaxBytes int64

	// Timeout is how long a server may owe an answer and send nothing. A connection
	// that falls silent is given up, with its local copies, within 1.5 times this.
	// 0 means a second.
	Timeout time.Duration
	// StartOffline makes New succeed even if it cannot connect. The cache then
	// behaves as it does in an outage, and keeps trying.
	StartOffline bool
	// OnError hears of the failures that no call returns: a lost connection, a
	// failed attempt to connect, and a server error that GetOrLoad got around. It
	// may run on many goroutines at once, should be quick, and must not call Close.
	// If it is nil, refusals such as a wrong password are logged through log/slog.
	OnError func(error)
}

// Codec converts values to and from the bytes that the server holds. Its methods
// run on many goroutines at once.
type Codec[V any] interface {
	Encode(value V) ([]byte, error)
	// Decode may keep data.
	Decode(data []byte) (V, error)
}

type jsonCodec[V any] struct{}

func (jsonCodec[V]) Encode(value V) ([]byte, error) { return json.Marshal(value) }

func (jsonCodec[V]) Decode(data []byte) (value V, err error) {
	err = json.Unmarshal(data, &value)
	return value, err
}

func (cfg *Config[V]) validate() error {
	var errs []error
	refuse := func(wrong bool, format string, args ...any) {
		if wrong {
			errs = append(errs, fmt.Errorf("nearcache: "+format, args...))
		}
	}
	refuse(cfg.TTL < 0, "TTL must not be negative, but is %v", cfg.TTL)
	refuse(cfg.MaxEntries < 0, "MaxEntries must not be negative, but is %d", cfg.MaxEntries)
	refuse(cfg.MaxBytes < 0, "MaxBytes must not be negative, but is %d", cfg.MaxBytes)
	refuse(cfg.Timeout != 0 && cfg.Timeout < minTimeout, "Timeout must be 0 or at least %v, but is %v", minTimeout, cfg.Timeout)

	r := &cfg.Redis
	refuse(len(r.InitAddress) == 0 || slices.Contains(r.InitAddress, ""),
		"Redis.InitAddress must hold at least one address, and no empty one, but is %q", r.InitAddress)
	unsupported := func(set bool, field string) { refuse(set, "Redis.%s is not supported", field) }
	unsupported(r.Standalone.EnableRedirect || len(r.Standalone.ReplicaAddress) > 0, "Standalone")
	unsupported(r.ReplicaOnly, "ReplicaOnly")
	unsupported(r.SendToReplicas != nil, "SendToReplicas")
	unsupported(r.AlwaysRESP2, "AlwaysRESP2")
	unsupported(r.DisableCache, "DisableCache")
	unsupported(r.DisableAutoPipelining, "DisableAutoPipelining")
	unsupported(r.ClientTrackingOptions != nil, "ClientTrackingOptions")
	unsupported(r.OnInvalidations != nil, "OnInvalidations")
	unsupported(r.ConnLifetime != 0, "ConnLifetime")
	unsupported(r.DialFn != nil, "DialFn")
	return errors.Join(errs...)
}

func (cfg *Config[V]) setDefaults() {
	if cfg.Codec == nil {
		cfg.Codec = jsonCodec[V]{}
	}
	if cfg.Timeout == 0 {
		cfg.Timeout = defaultTimeout
	}
	if cfg.OnError == nil {
		cfg.OnError = newRefusalLog().hear
	}
	cfg.Redis.InitAddress = slices.Clone(cfg.Redis.InitAddress)
}
