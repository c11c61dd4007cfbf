package table

import "sync/atomic"

// State is the word of a [Header] that changes. Its low two bits are the
// frequency counter.
type State uint32

// The flags of a State.
const (
	// Claimed and Sealed are described in the package's overview.
	Claimed State = 4 << iota
	Sealed
	// KeyLocked says that the claim's holder was handed the key's lock, so that
	// others can queue behind it, and must unlock that.
	KeyLocked
	// Spared says that eviction passed the entry over for its claim, and that the
	// policy must be told of it again. It changes only under the table's mutex.
	Spared
	// Orphaned says that the entry was removed while claimed.
	Orphaned
	// Saved says that a snapshot in progress has the entry.
	Saved
	// Unheard says that a hit found the table locked, and has yet to reach the policy.
	Unheard
	costed

	causeShift = 14 // two bits say why an orphan was removed
	epochShift = 16 // the rest say when a hit was last passed to the policy
)

// Cause returns what was given to [Header.Orphan].
func (s State) Cause() uint8 { return uint8(s>>causeShift) & 3 }

// State returns the entry's state.
func (h *Header) State() State { return State(atomic.LoadUint32(&h.state)) }

// trySet sets flags if, of those in mask, just those in want are set.
func (h *Header) trySet(flags, mask, want State) bool {
	for {
		s := atomic.LoadUint32(&h.state)
		if State(s)&mask != want {
			return false
		}
		if atomic.CompareAndSwapUint32(&h.state, s, s|uint32(flags)) {
			return true
		}
	}
}

// Set sets flags, whatever the state.
func (h *Header) Set(flags State) { atomic.OrUint32(&h.state, uint32(flags)) }

// Clear clears flags, whatever the state.
func (h *Header) Clear(flags State) { atomic.AndUint32(&h.state, ^uint32(flags)) }

// TryClaim claims an entry that is neither claimed nor sealed.
func (h *Header) TryClaim() bool { return h.trySet(Claimed, Claimed|Sealed, 0) }

// Release ends a claim, and returns the state just before. That tells the holder
// what others have left for it to do.
func (h *Header) Release() State {
	return State(atomic.AndUint32(&h.state, ^uint32(Claimed|KeyLocked)))
}

// TrySealIdle seals an entry that nobody is using, and that the policy knows.
func (h *Header) TrySealIdle() bool { return h.trySet(Sealed, Claimed|Sealed|Spared, 0) }

// TrySealOwn is TrySealIdle for the holder of the entry's claim.
func (h *Header) TrySealOwn() bool { return h.trySet(Sealed, Sealed|Spared, 0) }

// TrySeal seals an entry that is not sealed, whoever has claimed it.
func (h *Header) TrySeal() bool { return h.trySet(Sealed, Sealed, 0) }

// Tell sets a flag for the holder of the claim to act on. It fails if there is no
// holder, or if the entry is sealed.
func (h *Header) Tell(flag State) bool { return h.trySet(flag, Claimed|Sealed, Claimed) }

// Orphan leaves a removed entry to the holder of its claim, with a cause below 4
// and any other flags. It fails if there is no holder.
func (h *Header) Orphan(cause uint8, flags State) bool {
	return h.trySet(Orphaned|State(cause)<<causeShift|flags, Claimed, Claimed)
}

// Stamp notes an epoch in the entry, and reports whether it had another.
func (h *Header) Stamp(epoch uint16) bool {
	s := atomic.LoadUint32(&h.state)
	if uint16(s>>epochShift) == epoch {
		return false
	}
	// If this fails, the next hit tries again.
	atomic.CompareAndSwapUint32(&h.state, s, uint32(uint16(s))|uint32(epoch)<<epochShift)
	return true
}
