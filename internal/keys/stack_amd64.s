//go:build gc && !purego

#include "textflag.h"

TEXT ·hide(SB), NOSPLIT, $0-16
	MOVQ p+0(FP), AX
	MOVQ AX, ret+8(FP)
	RET

TEXT ·mayBeOnStack(SB), NOSPLIT, $0-9
	MOVQ TLS, CX
	MOVQ 0(CX)(TLS*1), CX
	MOVQ 8(CX), DX
	SUBQ 0(CX), DX // the stack's size
	MOVQ p+0(FP), AX
	SUBQ 0(CX), AX
	CMPQ AX, DX
	SETCS AX
	MOVQ SP, BX
	SUBQ 0(CX), BX
	CMPQ BX, DX
	SETCC BX
	ORL  BX, AX
	MOVB AX, ret+8(FP)
	RET
