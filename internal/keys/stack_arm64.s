//go:build gc && !purego

#include "textflag.h"

TEXT ·hide(SB), NOSPLIT, $0-16
	MOVD p+0(FP), R0
	MOVD R0, ret+8(FP)
	RET

TEXT ·mayBeOnStack(SB), NOSPLIT, $0-9
	LDP  0(g), (R1, R2)
	SUB  R1, R2 // the stack's size
	MOVD p+0(FP), R0
	SUB  R1, R0
	CMP  R2, R0
	CSET LO, R0
	MOVD RSP, R3
	SUB  R1, R3
	CMP  R2, R3
	CSET HS, R3
	ORR  R3, R0
	MOVB R0, ret+8(FP)
	RET
