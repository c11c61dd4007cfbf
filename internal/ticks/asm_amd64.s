//go:build gc && !purego

#include "textflag.h"

TEXT ·Now(SB), NOSPLIT, $0-8
	RDTSC
	SHLQ $32, DX
	ORQ  DX, AX
	MOVQ AX, ret+0(FP)
	RET

// The counter runs at the nominal clock rate, and none is as low as 200 MHz.
TEXT ·MinRate(SB), NOSPLIT, $0-8
	MOVQ $200000000, ret+0(FP)
	RET
