//go:build gc && !purego

#include "textflag.h"

TEXT ·Read(SB), NOSPLIT, $0-8
	MOVD a+0(FP), R0
	PRFM (R0), PLDL1KEEP
	RET

TEXT ·Write(SB), NOSPLIT, $0-8
	MOVD a+0(FP), R0
	PRFM (R0), PSTL1KEEP
	RET

TEXT ·Write2(SB), NOSPLIT, $0-16
	MOVD a+0(FP), R0
	PRFM (R0), PSTL1KEEP
	MOVD b+8(FP), R0
	PRFM (R0), PSTL1KEEP
	RET
