package store

import (
	"time"

	"github.com/dashcache/dashcache/internal/table"
	"github.com/dashcache/dashcache/segment"
	"github.com/dashcache/dashcache/weight"
)

// Terms are what the user's functions say of a value. They are worked out before any
// segment is locked.
type Terms struct {
	Weight, Cost int64
	// TTL is 0 for a value that has expired already. Writing it removes the key.
	TTL time.Duration
}

// keepTTL stands for the deadline of the entry that is overwritten.
const keepTTL = time.Duration(-1)

// Prepare returns the terms of a value whose write names no TTL.
func (s *Store[K, V]) Prepare(key K, value V) Terms { return s.prepare(key, value, nil) }

func (s *Store[K, V]) prepare(key K, value V, ttl *time.Duration) Terms {
	terms := Terms{Weight: 1, Cost: 1, TTL: s.ttl}
	if ttl != nil {
		terms.TTL = *ttl
	} else if s.funcs.TTL != nil {
		terms.TTL = s.funcs.TTL(key, value)
	}
	if terms.TTL <= 0 {
		return Terms{Weight: 1, Cost: 1}
	}
	if s.funcs.Weigher != nil {
		terms.Weight = s.funcs.Weigher(key, value)
	}
	if s.funcs.Cost != nil {
		terms.Cost = max(s.funcs.Cost(key, value), 1)
	}
	return terms
}

// prepareDerived returns the terms of a value that is derived from a present one. It
// keeps that one's deadline, unless lifetimes belong to values.
func (s *Store[K, V]) prepareDerived(key K, value V) Terms {
	if s.uniform {
		return Terms{Weight: 1, Cost: 1, TTL: keepTTL}
	}
	terms := s.Prepare(key, value)
	if s.funcs.TTL == nil {
		terms.TTL = keepTTL
	}
	return terms
}

func (c *core) checkWeight(n int64) error {
	if n < 0 {
		return weight.ErrNegative
	}
	if limit := c.budget.Limits().Weight; limit > 0 && n > limit {
		return weight.ErrTooLarge
	}
	return nil
}

// newEntry makes an entry. base is the one that its value was derived from, if any.
func (s *Store[K, V]) newEntry(hash uint64, key K, value V, terms Terms, base *header) *header {
	layout := s.layoutFor(terms, base)
	e := table.HeaderOf(s.maker.New(hash, key, value, terms.Weight, segment.Layout(layout)))
	if layout&table.Timed != 0 {
		s.initTimes(e, terms.TTL, base)
	}
	if layout&table.Costed != 0 {
		e.InitCost(terms.Cost)
	}
	return e
}
