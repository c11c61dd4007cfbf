package concurrent_test

import (
	"math/rand/v2"
	"testing"
	"testing/synctest"
)

func randomProgram(seed, steps int) []byte {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	program := make([]byte, 2+3*steps)
	for i := range program {
		program[i] = byte(random.Uint32())
	}
	return program
}

func TestCacheAgreesWithModel(t *testing.T) {
	for seed := range scaledAlone(300) {
		synctest.Test(t, func(t *testing.T) {
			t.Cleanup(func() {
				if t.Failed() {
					t.Logf("the seed was %d", seed)
				}
			})
			runProgram(t, randomProgram(seed, 80))
		})
	}
}

func FuzzOperations(f *testing.F) {
	for seed := range 16 {
		f.Add(randomProgram(-seed, 30))
	}
	f.Fuzz(func(t *testing.T, program []byte) {
		const maxSteps = 100
		synctest.Test(t, func(t *testing.T) { runProgram(t, program[:min(len(program), 2+3*maxSteps)]) })
	})
}
