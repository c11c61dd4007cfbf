package nearcache

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

const (
	// maxViewAge is the longest pause between two questions to a node.
	maxViewAge = 500 * time.Millisecond
	// linger is how long a node that has no slots stays connected after its last use.
	linger = 3 * time.Second
)

// cluster keeps a link to each primary, and makes routes from their views.
//
// A node does not report the keys of a slot that it loses, and it may be the last
// to learn of the loss. So every primary is asked on each heartbeat, and a slot is
// tracked only while its owner claims it and none of the others names a different one.
type cluster struct {
	*remote
	period    time.Duration
	displaced *conn // stands for an owner whose address another node has taken

	updating sync.Mutex        // guards the next five, and orders the changes of routes
	elected  []string          // the id of each slot's owner
	owners   map[string]*node  // by id; replaced, never changed
	evidence evidence          // what the routes were made from
	hint     *view             // from a search, for when no primary is of use
	members  map[string]string // the addresses of primaries and replicas, by id

	mu    sync.Mutex       // guards nodes, and when they were needed
	nodes map[string]*node // by address
}

// node is a primary, or a server that a redirect has named.
type node struct {
	*link
	retire context.CancelCauseFunc
	needed time.Time
}

func startCluster(r *remote, first *view) {
	cl := &cluster{remote: r, period: min(r.timeout/2, maxViewAge), hint: first, nodes: make(map[string]*node)}
	cl.displaced = noConn("the cluster", errors.New("another node has the primary's address"))
	r.cluster.Store(cl)
	cl.update()
	r.workers.Go(cl.search)
}

// awaitPrimaries waits until each has been tried, and returns a connection that
// has not ended if there is one.
func (cl *cluster) awaitPrimaries() (best *conn) {
	cl.updating.Lock()
	owners := cl.owners
	cl.updating.Unlock()
	for _, n := range owners {
		<-n.tried
		if c := n.conn.Load(); best == nil || c.err() == nil {
			best = c
		}
	}
	return best
}

// connTo returns the connection to a node, and waits for it if the node is new.
func (cl *cluster) connTo(ctx context.Context, address string) (*conn, error) {
	n := cl.need(address)
	select {
	case <-n.tried:
		return n.conn.Load(), nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-cl.ctx.Done():
		return nil, ErrClosed
	case <-time.After(cl.timeout):
		return nil, unavailable(errors.New("no connection yet to " + address))
	}
}

// need returns the node at address, and starts to connect if it is new.
func (cl *cluster) need(address string) *node {
	cl.mu.Lock()
	defer cl.mu.Unlock()
	n := cl.nodes[address]
	if n == nil {
		ctx, retire := context.WithCancelCause(cl.ctx)
		n = &node{retire: retire}
		n.link = newLink(address,
			func(ctx context.Context) *conn { return cl.connect(ctx, address) },
			func(*conn) { cl.update() },
		)
		if cl.ctx.Err() == nil {
			cl.nodes[address] = n
			cl.keep(ctx, n.link)
		}
	}
	n.needed = time.Now()
	return n
}

func (cl *cluster) retireIdle() {
	cl.updating.Lock()
	defer cl.updating.Unlock()
	cl.mu.Lock()
	defer cl.mu.Unlock()
	for _, n := range cl.owners {
		n.needed = time.Now()
	}
	for address, n := range cl.nodes {
		if time.Since(n.needed) > linger {
			n.retire(unavailable(errLost))
			delete(cl.nodes, address)
		}
	}
}

func (cl *cluster) connect(ctx context.Context, address string) *conn {
	c := newConn(ctx, address, cl.timeout)
	cl.openNode(c)
	cl.serve(c, cl.period, cl.check)
	return c
}

// openNode takes a replica too: it redirects every command, and its view says why.
func (cl *cluster) openNode(c *conn) {
	cl.open(c, func(h hello) error {
		if err := h.requireMode(modeCluster); err != nil {
			return err
		}
		if err := c.readView(); err != nil {
			return err
		}
		// A dead node's address may pass to another cluster. Only the user's own
		// addresses may lead to a new one.
		cl.updating.Lock()
		defer cl.updating.Unlock()
		if !c.view.Load().isAmong(cl.members) && !slices.Contains(cl.option.InitAddress, c.address) {
			return unfit("it belongs to another cluster")
		}
		return nil
	})
}

// check is the heartbeat of a node.
func (cl *cluster) check(c *conn) error {
	old := c.view.Load()
	if err := c.readView(); err != nil {
		return err
	}
	v := c.view.Load()
	if v == old {
		return nil
	}
	// A node takes a new epoch to claim a slot. With none gained, it may have lost
	// one and won it back between two heartbeats, without the keys.
	if v.epoch != old.epoch && v.slotsOf(v.self) <= old.slotsOf(v.self) {
		cl.dropTrackedOn(c)
	}
	// The others will have news too, and the slots are untracked until they agree.
	for _, n := range cl.update() {
		n.conn.Load().nudge()
	}
	return nil
}

// update brings the routes up to date, and returns the owners.
func (cl *cluster) update() map[string]*node {
	cl.updating.Lock()
	defer cl.updating.Unlock()
	e := cl.gather()
	if e.equal(cl.evidence) {
		return cl.owners
	}

	views := e.electorate()
	if len(views) > 0 {
		cl.elected = elect(views)
		cl.appoint(views)
	}
	cl.evidence = e
	// The election may have changed whose word counts.
	cl.reroute(cl.gather().routes(cl.elected))
	return cl.owners
}

// appoint makes the elected nodes the owners.
func (cl *cluster) appoint(views []*view) {
	book := addressBook(views)
	cl.owners = make(map[string]*node)
	for _, id := range cl.elected {
		if id != "" && cl.owners[id] == nil {
			cl.owners[id] = cl.need(book[id])
		}
	}
	cl.members = make(map[string]string)
	for _, v := range views {
		maps.Copy(cl.members, v.replicas)
	}
	maps.Copy(cl.members, book)
}

func (cl *cluster) gather() evidence {
	e := evidence{conns: make(map[string]*conn), views: make(map[string]*view)}
	for id, n := range cl.owners {
		c := n.conn.Load()
		switch v := c.view.Load(); {
		case c.err() != nil:
			e.conns[id] = c
		case v.self != id:
			e.conns[id] = cl.displaced
		default:
			e.conns[id], e.views[id] = c, v
		}
	}
	if e.anyHealthy() {
		cl.hint = nil
	}
	e.hint = cl.hint
	return e
}

// search asks the members and Redis.InitAddress, for as long as no primary is both
// connected and healthy. All of them may have been replaced.
func (cl *cluster) search() {
	for sleep(cl.ctx, cl.period) == nil {
		cl.retireIdle()
		cl.update()

		if addresses := cl.whereToSearch(); addresses != nil {
			c := openFirst(cl.ctx, addresses, cl.timeout, cl.openNode)
			c.close()
			cl.takeHint(c)
			cl.update()
		}
	}
	// Close waits for this goroutine. Taking mu makes it wait for any link that a
	// caller is starting just now.
	cl.retireIdle()
}

// whereToSearch returns addresses in a random order, or nil if there is no need.
func (cl *cluster) whereToSearch() []string {
	cl.updating.Lock()
	defer cl.updating.Unlock()
	if cl.evidence.anyHealthy() {
		return nil
	}
	addresses := slices.AppendSeq(slices.Clone(cl.option.InitAddress), maps.Values(cl.members))
	slices.Sort(addresses)
	addresses = slices.Compact(addresses)
	rand.Shuffle(len(addresses), func(i, j int) { addresses[i], addresses[j] = addresses[j], addresses[i] })
	return addresses
}

func (cl *cluster) takeHint(from *conn) {
	cl.updating.Lock()
	defer cl.updating.Unlock()
	if cl.hint = nil; from.served {
		cl.hint = from.view.Load()
	}
}
