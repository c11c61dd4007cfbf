package concurrent_test

import (
	"fmt"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"
)

// In a history every value is a unique positive number. These stand for others.
const (
	noValue   = 0
	anyValue  = -1 // present or not: the call did not say
	someValue = -2 // present, but the call did not say what
	tornValue = -3 // never written, so no step accepts it
	notFound  = -4 // what a load brings that finds nothing
)

type stepKind string

const (
	stepRead    stepKind = "read"    // saw a value
	stepWrite   stepKind = "write"   // saw a value, and left another, or none
	stepDiffer  stepKind = "differ"  // saw anything but a value
	stepDrop    stepKind = "drop"    // the cache evicted, expired or cleared a value
	stepBegin   stepKind = "begin"   // a miss began the load of a value
	stepRefresh stepKind = "refresh" // a miss or a hit began it
	stepRetract stepKind = "retract" // the load found nothing, and removed a value
	stepLand    stepKind = "land"    // the load stored its value
	stepShare   stepKind = "share"   // GetOrLoad got a value, from the cache or a load
)

// keyStep is something that happened to one key, at one instant.
type keyStep struct {
	kind      stepKind
	saw, left int
}

// keyState is the sequential specification of one key. A value leaves only by a
// step that says so, which is why a lost entry cannot pass for a miss.
type keyState struct {
	value   int
	loading int // the value of the load that no write has overruled
}

func (s keyState) shows(saw int) bool {
	return saw == s.value || saw == anyValue || saw == someValue && s.value != noValue
}

func (s keyState) after(step keyStep) (next keyState, legal bool) {
	switch step.kind {
	case stepRead:
		return s, s.shows(step.saw)
	case stepWrite:
		return keyState{value: step.left}, s.shows(step.saw)
	case stepDiffer:
		return s, s.value != step.saw
	case stepDrop:
		return keyState{loading: s.loading}, s.value == step.saw
	case stepBegin:
		return keyState{loading: step.left}, s.value == noValue
	case stepRefresh:
		return keyState{s.value, step.left}, true
	case stepRetract:
		return keyState{}, s.loading == notFound && s.value == step.saw
	case stepLand:
		return keyState{value: step.left}, s.loading == step.left
	case stepShare:
		return s, step.saw != noValue && (s.value == step.saw || s.loading == step.saw)
	default:
		panic(fmt.Sprintf("unknown step %q", step.kind))
	}
}

// timedStep is a step that took place at some instant from call to ret.
type timedStep struct {
	keyStep
	key       int
	call, ret int64
	lossy     bool // the key may have been dropped just before, with no step to say so
	computed  bool // it is the write of a Compute
}

func (s timedStep) String() string {
	return fmt.Sprintf("[%d, %d] %s saw %d left %d\n", s.call, s.ret, s.kind, s.saw, s.left)
}

// timedState is a keyState with the one rule that depends on time. A Compute whose entry
// is removed takes effect just before that, but overrules a refresh only as it ends. Until
// then callers may still join the refresh, though it can no longer land.
type timedState struct {
	keyState
	joinable int // the value of that refresh
	until    int64
}

func (s timedState) after(step timedStep) (next timedState, legal bool) {
	if step.kind == stepShare && step.saw == s.joinable && step.call < s.until {
		return s, true
	}
	if next = s; step.computed && s.value != noValue && s.loading != noValue {
		next.joinable, next.until = s.loading, step.ret
	}
	if next.keyState, legal = s.keyState.after(step.keyStep); !legal && step.lossy {
		next.keyState, legal = keyState{}.after(step.keyStep)
	}
	return next, legal
}

// linearizable reports whether the steps of one key have a legal order.
func linearizable(steps []timedStep) bool {
	history := make([]porcupine.Operation, len(steps))
	for i, s := range steps {
		history[i] = porcupine.Operation{Input: s, Call: s.call, Return: s.ret}
	}
	return porcupine.CheckOperations(porcupine.Model{
		Init: func() any { return timedState{} },
		Step: func(state, step, _ any) (bool, any) {
			next, legal := state.(timedState).after(step.(timedStep))
			return legal, next
		},
	}, history)
}

func TestLinearizabilityModelLetsARefreshBeJoinedOnlyUntilAComputeEnds(t *testing.T) {
	history := func(kind stepKind, at int64) []timedStep {
		return []timedStep{
			{keyStep: keyStep{stepWrite, noValue, 1}, call: 0, ret: 1},
			{keyStep: keyStep{kind: stepRefresh, left: 2}, call: 2, ret: 3},
			{keyStep: keyStep{stepWrite, 1, 3}, call: 4, ret: 10, computed: true},
			{keyStep: keyStep{kind: stepDrop, saw: 3}, call: 5, ret: 6},
			{keyStep: keyStep{kind, 2, 2}, call: at, ret: at + 1},
		}
	}
	require.True(t, linearizable(history(stepShare, 7)))
	require.False(t, linearizable(history(stepShare, 11)))
	require.False(t, linearizable(history(stepLand, 7)))
}

// Each history is wrong if its steps come one after another, and right if they
// overlap or, where no order can save it, if the missing step is added.
func TestLinearizabilityModelRejectsBadHistories(t *testing.T) {
	set := func(v int) keyStep { return keyStep{stepWrite, anyValue, v} }
	swap := func(old, v int) keyStep { return keyStep{stepWrite, old, v} }
	read := func(v int) keyStep { return keyStep{kind: stepRead, saw: v} }
	drop := func(v int) keyStep { return keyStep{kind: stepDrop, saw: v} }
	share := func(v int) keyStep { return keyStep{kind: stepShare, saw: v} }
	begin := func(v int) keyStep { return keyStep{kind: stepBegin, left: v} }
	refresh := func(v int) keyStep { return keyStep{kind: stepRefresh, left: v} }
	land := func(v int) keyStep { return keyStep{kind: stepLand, left: v} }

	for name, tc := range map[string]struct{ bad, missing []keyStep }{
		"stale read":               {bad: []keyStep{set(1), set(2), read(1)}},
		"read from the future":     {bad: []keyStep{read(1), set(1)}},
		"lost entry":               {bad: []keyStep{set(1), read(noValue)}},
		"revived entry":            {bad: []keyStep{set(1), drop(1), read(1)}},
		"absent but found":         {bad: []keyStep{read(someValue), set(1)}},
		"swap wrongly refused":     {bad: []keyStep{set(1), {kind: stepDiffer, saw: 1}}},
		"load beats a delete":      {bad: []keyStep{begin(1), set(noValue), land(1)}},
		"overruled load shared":    {bad: []keyStep{begin(1), set(2), share(1)}},
		"load of a present key":    {bad: []keyStep{set(2), begin(1)}},
		"refresh beats a write":    {bad: []keyStep{set(1), refresh(2), set(3), land(2)}},
		"not found beats a write":  {bad: []keyStep{refresh(notFound), set(1), {kind: stepRetract, saw: 1}}},
		"lost update":              {[]keyStep{set(1), swap(1, 2), swap(1, 3)}, []keyStep{set(1)}},
		"evicted twice":            {[]keyStep{set(1), drop(1), drop(1)}, []keyStep{set(1)}},
		"evicted, and overwritten": {[]keyStep{set(1), swap(1, 2), drop(1)}, []keyStep{set(1)}},
	} {
		t.Run(name, func(t *testing.T) {
			var inTurn, atOnce []timedStep
			for i, step := range tc.bad {
				inTurn = append(inTurn, timedStep{keyStep: step, call: int64(2 * i), ret: int64(2*i + 1)})
				atOnce = append(atOnce, timedStep{keyStep: step, ret: 1})
			}
			require.False(t, linearizable(inTurn))
			require.Equal(t, tc.missing == nil, linearizable(atOnce))
			for _, step := range tc.missing {
				atOnce = append(atOnce, timedStep{keyStep: step, ret: 1})
			}
			require.True(t, linearizable(atOnce))
		})
	}
}
