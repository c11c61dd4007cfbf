//go:build gc && !purego

#include "textflag.h"

TEXT ·Read(SB), NOSPLIT, $0-8
	MOVQ       a+0(FP), AX
	PREFETCHT0 (AX)
	RET

TEXT ·Read2(SB), NOSPLIT, $0-16
	MOVQ       a+0(FP), AX
	PREFETCHT0 (AX)
	MOVQ       b+8(FP), AX
	PREFETCHT0 (AX)
	RET

TEXT ·Write(SB), NOSPLIT, $0-8
	MOVQ a+0(FP), AX

	// PREFETCHW (AX), which the assembler has no name for.
	BYTE $0x0f; BYTE $0x0d; BYTE $0x08
	RET

TEXT ·Write2(SB), NOSPLIT, $0-16
	MOVQ a+0(FP), AX
	BYTE $0x0f; BYTE $0x0d; BYTE $0x08
	MOVQ b+8(FP), AX
	BYTE $0x0f; BYTE $0x0d; BYTE $0x08
	RET
