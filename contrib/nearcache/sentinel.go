package nearcache

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/redis/rueidis"
)

const (
	// maxAnswerAge is the longest pause between two questions to a Sentinel.
	maxAnswerAge = 250 * time.Millisecond
	// A Sentinel's connection carries little.
	sentinelBuffer    = 4096
	sentinelRingScale = 3
)

// sentinels keeps a link to every Sentinel, and one to the primary that they name.
//
// Any one of them may be cut off and out of date, so the answer with the highest
// configuration epoch counts, as it does among them.
type sentinels struct {
	*remote
	set      string
	watchers []*link
	primary  *link

	mu      sync.Mutex // guards the rest
	answers []answer   // the last of each watcher
	current *conn      // to the primary, from before it is dialed
}

// answer is a Sentinel's word on the primary.
type answer struct {
	address string
	epoch   int64
	from    *conn
}

// followSentinels returns the link to the primary, once the Sentinels have had
// their chance to answer.
func followSentinels(r *remote) *link {
	addresses := r.option.InitAddress
	s := &sentinels{remote: r, set: r.option.Sentinel.MasterSet, answers: make([]answer, len(addresses))}
	s.primary = newLink("", s.connectPrimary, r.routeAll)
	attempts := make(chan *conn, len(addresses))
	for i, address := range addresses {
		var first sync.Once
		s.watchers = append(s.watchers, newLink(address,
			func(ctx context.Context) *conn { return s.watch(ctx, i, address) },
			func(c *conn) { first.Do(func() { attempts <- c }) },
		))
	}
	for _, l := range s.watchers {
		r.keep(r.ctx, l)
	}

	var enough <-chan time.Time
	for range addresses {
		select {
		case <-enough:
			return s.primary
		case c := <-attempts:
			if c.served && enough == nil {
				enough = time.After(headStart)
			}
		}
	}
	return s.primary
}

// watch connects to the ith Sentinel.
func (s *sentinels) watch(ctx context.Context, i int, address string) *conn {
	ask := func(c *conn) error { return s.ask(c, i) }
	c := newConn(ctx, address, s.timeout)
	c.open(sentinelOption(s.option), func(c *conn) error {
		h, err := c.hello()
		if err != nil {
			return err
		}
		if err := h.requireMode(modeSentinel); err != nil {
			return err
		}
		return ask(c)
	})
	if c.served {
		c.workers.Go(func() { c.heartbeat(min(s.timeout/2, maxAnswerAge), ask) })
		// Every Sentinel announces the switch, but only when all replicas have followed.
		// The one that leads the failover announces the promotion.
		c.workers.Go(func() { s.listen(c, "+switch-master") })
		c.workers.Go(func() { s.listen(c, "+promoted-slave") })
	}
	return c
}

// listen only brings the next question forward, since an announcement has no epoch.
// If the subscription is refused, the questions are enough.
func (s *sentinels) listen(c *conn, channel string) {
	_ = c.client.Receive(c.ctx, c.client.B().Subscribe().Channel(channel).Build(), func(m rueidis.PubSubMessage) {
		if slices.Contains(strings.Fields(m.Message), s.set) {
			c.nudge()
		}
	})
}

// sentinelOption gives a Sentinel its own credentials, TLS and dialer.
func sentinelOption(given rueidis.ClientOption) rueidis.ClientOption {
	own := given.Sentinel
	option := rueidis.ClientOption{
		Username: own.Username, Password: own.Password, ClientName: own.ClientName,
		TLSConfig: own.TLSConfig, Dialer: own.Dialer,
		DialCtxFn: given.DialCtxFn, ClientSetInfo: given.ClientSetInfo,
		ReadBufferEachConn: sentinelBuffer, WriteBufferEachConn: sentinelBuffer, RingScaleEachConn: sentinelRingScale,
	}
	if own.Username == "" && own.Password == "" {
		option.AuthCredentialsFn = given.AuthCredentialsFn // as rueidis does; it is told the address
	}
	return option
}

// ask is the heartbeat of the ith Sentinel.
func (s *sentinels) ask(c *conn, i int) error {
	// The epoch comes first, so that an old address never gets a new epoch.
	b := c.client.B()
	replies, err := c.exchange(context.Background(),
		b.Arbitrary("SENTINEL", "MASTER", s.set).Build(), b.SentinelGetMasterAddrByName().Master(s.set).Build())
	if err != nil {
		return err
	}
	hostPort, err := replies[1].AsStrSlice()
	if err != nil && !rueidis.IsRedisNil(err) {
		return err
	}
	if len(hostPort) != 2 {
		return unfit("it knows no primary of the set %q", s.set)
	}
	state, _ := replies[0].AsMap() // if that is refused, all epochs are 0
	s.hearAnswer(i, answer{net.JoinHostPort(hostPort[0], hostPort[1]), integer(state["config-epoch"]), c})
	return nil
}

func (s *sentinels) hearAnswer(i int, a answer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answers[i] = a
	best, ok := s.best()
	if !ok || s.current == nil || best.address == s.current.address {
		return
	}
	// Losing the Sentinels that know better is no reason to go back.
	for _, a := range s.answers {
		if a.address == s.current.address && a.epoch > best.epoch && s.current.err() == nil {
			return
		}
	}
	s.current.end(fmt.Errorf("the primary of %q is now %s", s.set, best.address))
	signal(s.primary.hurry)
}

// best returns the newest answer among the Sentinels that are connected. A tie
// goes to the current primary.
func (s *sentinels) best() (best answer, ok bool) {
	for _, a := range s.answers {
		if a.from == nil || a.from.err() != nil {
			continue
		}
		if !ok || a.epoch > best.epoch || a.epoch == best.epoch && s.current != nil && a.address == s.current.address {
			best, ok = a, true
		}
	}
	return best, ok
}

func (s *sentinels) connectPrimary(ctx context.Context) *conn {
	c := s.choose(ctx)
	if c.err() == nil {
		s.open(c, hello.requirePrimary)
		s.serve(c, s.timeout/2, (*conn).checkPrimary)
	}
	return c
}

// choose returns a connection to the primary that is yet to be opened.
func (s *sentinels) choose(ctx context.Context) *conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	if best, ok := s.best(); ok {
		s.current = newConn(ctx, best.address, s.timeout)
		return s.current
	}
	var failures []error
	for i, l := range s.watchers {
		if err := l.conn.Load().err(); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", s.option.InitAddress[i], err))
		}
	}
	err := errors.Join(append([]error{errors.New("no Sentinel names it")}, failures...)...)
	s.current = noConn(fmt.Sprintf("the primary of %q", s.set), err)
	return s.current
}
