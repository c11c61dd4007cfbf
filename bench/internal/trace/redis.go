package trace

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// A redisCommand does one kind of operation on one of its arguments, or on several.
type redisCommand struct {
	op    Op
	first int // how many arguments come before its first key
	step  int // how many arguments apart its keys are; 0 if it has one
	value int // how many arguments after a key its whole value is; 0 if it is not there
}

// redisCommands leaves out those that change only a key that is there, such as HDEL
// and LPOP. As writes, they would bring back an entry that has been evicted.
var redisCommands = byWord(map[redisCommand]string{
	{op: Get}: `get getex getrange substr strlen getbit bitcount bitpos bitfield_ro dump
		hget hgetex hmget hgetall hkeys hvals hlen hexists hstrlen hrandfield hscan
		lrange lindex llen lpos smembers sismember smismember scard srandmember sscan
		zrange zrevrange zrangebyscore zrevrangebyscore zrangebylex zrevrangebylex
		zscore zmscore zrank zrevrank zcard zcount zlexcount zrandmember zscan
		xrange xrevrange xlen geopos geodist geohash geosearch georadius georadius_ro json.get`,
	{op: Get, step: 1}:           "mget exists touch sinter sunion sdiff pfcount",
	{op: Set, value: 1}:          "set setnx getset",
	{op: Set, value: 2}:          "setex psetex",
	{op: Set, step: 2, value: 1}: "mset msetnx",
	{op: Set}: `append setrange setbit bitfield incr incrby incrbyfloat decr decrby restore
		hset hsetex hsetnx hmset hincrby hincrbyfloat lpush rpush sadd zadd zincrby pfadd xadd geoadd
		sinterstore sunionstore sdiffstore zinterstore zunionstore zdiffstore zrangestore pfmerge json.set`,
	{op: Set, first: 1}:   "copy smove lmove blmove rpoplpush brpoplpush bitop",
	{op: Delete}:          "getdel",
	{op: Delete, step: 1}: "del unlink",
})

// A redis turns commands into operations. An entry is a whole key of one database.
type redis struct {
	*builder[string]
	// used lists each database's keys since it was last flushed, and listed says which those are.
	used   map[string][]uint32
	listed []bool
}

func newRedis(opts Options) *redis {
	return &redis{builder: newBuilder[string](opts), used: map[string][]uint32{}}
}

func (r *redis) run(db, name string, args []string) error {
	c, known := redisCommands[name]
	switch {
	case name == "flushdb":
		return r.flush(db)
	case name == "flushall":
		return r.flush(slices.Sorted(maps.Keys(r.used))...)
	case (name == "rename" || name == "renamenx") && len(args) == 2:
		return errors.Join(r.apply(Delete, db, args[0], unknown), r.apply(Set, db, args[1], unknown))
	case slices.Contains([]string{"expire", "pexpire", "expireat", "pexpireat"}, name) && len(args) == 2 && isPast(args[1]):
		return r.apply(Delete, db, args[0], unknown)
	case !known:
		// This leaves out EVAL, but MONITOR also prints the commands that a script runs.
		r.skip(strings.ToUpper(name))
		return nil
	case len(args) <= c.first+c.value:
		return errForeign
	case name == "getset", name == "getdel", name == "set" && slices.ContainsFunc(args[2:], isGet):
		if err := r.apply(Get, db, args[0], unknown); err != nil {
			return err
		}
	}
	for i := c.first; i+c.value < len(args); i += cmp.Or(c.step, len(args)) {
		size := int64(unknown)
		if c.value > 0 {
			size = unescapedLen(args[i+c.value])
		}
		if err := r.apply(c.op, db, args[i], size); err != nil {
			return err
		}
	}
	return nil
}

func isGet(option string) bool { return strings.EqualFold(option, "get") }

func isPast(ttl string) bool {
	n, err := strconv.ParseInt(ttl, 10, 64)
	return err == nil && n <= 0
}

func (r *redis) apply(op Op, db, key string, size int64) error {
	id := r.id(db + " " + key)
	if int(id) == len(r.listed) {
		r.listed = append(r.listed, false)
	}
	if !r.listed[id] {
		r.listed[id], r.used[db] = true, append(r.used[db], id)
	}
	return r.addID(op, id, size)
}

// flush deletes every key that a cache could hold of these databases.
func (r *redis) flush(dbs ...string) error {
	for _, db := range dbs {
		for _, id := range r.used[db] {
			r.listed[id] = false
			if err := r.addID(Delete, id, unknown); err != nil {
				return err
			}
		}
		delete(r.used, db)
	}
	return nil
}
