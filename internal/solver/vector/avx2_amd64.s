//go:build !purego

#include "textflag.h"

// In each function CX counts what is left.

// ABS_MASK fills a register with all bits but the sign.
#define ABS_MASK(y) VPCMPEQQ y, y, y; VPSRLQ $1, y, y
// INFINITY fills a register with +Inf.
#define INFINITY(y) VPCMPEQQ y, y, y; VPSRLQ $53, y, y; VPSLLQ $52, y, y
// FOLD brings a register's four lanes into its first: (0 op 2) op (1 op 3).
#define FOLD(op, y, x) VEXTRACTF128 $1, y, X14; op X14, x, x; VPERMILPD $1, x, X14; op X14, x, x

TEXT ·dotAVX2(SB), NOSPLIT, $0-56
	MOVQ a_base+0(FP), SI
	MOVQ a_len+8(FP), CX
	MOVQ b_base+24(FP), DI
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3

sixteen:
	CMPQ CX, $16
	JLT  four
	VMOVUPD (SI), Y4
	VMOVUPD 32(SI), Y5
	VMOVUPD 64(SI), Y6
	VMOVUPD 96(SI), Y7
	VFMADD231PD (DI), Y4, Y0
	VFMADD231PD 32(DI), Y5, Y1
	VFMADD231PD 64(DI), Y6, Y2
	VFMADD231PD 96(DI), Y7, Y3
	ADDQ $128, SI
	ADDQ $128, DI
	SUBQ $16, CX
	JMP  sixteen

four:
	CMPQ CX, $4
	JLT  fold
	VMOVUPD (SI), Y4
	VFMADD231PD (DI), Y4, Y0
	ADDQ $32, SI
	ADDQ $32, DI
	SUBQ $4, CX
	JMP  four

fold:
	VADDPD Y1, Y0, Y0
	VADDPD Y3, Y2, Y2
	VADDPD Y2, Y0, Y0
	FOLD(VADDPD, Y0, X0)

one:
	TESTQ CX, CX
	JEQ   done
	VMOVSD (SI), X4
	VFMADD231SD (DI), X4, X0
	ADDQ $8, SI
	ADDQ $8, DI
	DECQ CX
	JMP  one

done:
	VZEROUPPER
	MOVSD X0, ret+48(FP)
	RET

TEXT ·addScaledAVX2(SB), NOSPLIT, $0-56
	MOVQ sum_base+0(FP), DI
	MOVQ sum_len+8(FP), CX
	MOVQ source_base+24(FP), SI
	VBROADCASTSD factor+48(FP), Y0

eight:
	CMPQ CX, $8
	JLT  four
	VMOVUPD (DI), Y1
	VMOVUPD 32(DI), Y2
	VFMADD231PD (SI), Y0, Y1
	VFMADD231PD 32(SI), Y0, Y2
	VMOVUPD Y1, (DI)
	VMOVUPD Y2, 32(DI)
	ADDQ $64, SI
	ADDQ $64, DI
	SUBQ $8, CX
	JMP  eight

four:
	CMPQ CX, $4
	JLT  one
	VMOVUPD (DI), Y1
	VFMADD231PD (SI), Y0, Y1
	VMOVUPD Y1, (DI)
	ADDQ $32, SI
	ADDQ $32, DI
	SUBQ $4, CX

one:
	TESTQ CX, CX
	JEQ   done
	VMOVSD (DI), X1
	VFMADD231SD (SI), X0, X1
	VMOVSD X1, (DI)
	ADDQ $8, SI
	ADDQ $8, DI
	DECQ CX
	JMP  one

done:
	VZEROUPPER
	RET

TEXT ·addFourAVX2(SB), NOSPLIT, $0-40
	MOVQ sum_base+0(FP), DI
	MOVQ sum_len+8(FP), CX
	MOVQ sources+24(FP), AX
	MOVQ factors+32(FP), BX
	MOVQ (AX), R8
	MOVQ 8(AX), R9
	MOVQ 16(AX), R10
	MOVQ 24(AX), R11
	VBROADCASTSD (BX), Y0
	VBROADCASTSD 8(BX), Y1
	VBROADCASTSD 16(BX), Y2
	VBROADCASTSD 24(BX), Y3
	XORQ AX, AX

four:
	CMPQ CX, $4
	JLT  one
	VMOVUPD (DI)(AX*1), Y4
	VFMADD231PD (R8)(AX*1), Y0, Y4
	VFMADD231PD (R9)(AX*1), Y1, Y4
	VFMADD231PD (R10)(AX*1), Y2, Y4
	VFMADD231PD (R11)(AX*1), Y3, Y4
	VMOVUPD Y4, (DI)(AX*1)
	ADDQ $32, AX
	SUBQ $4, CX
	JMP  four

one:
	TESTQ CX, CX
	JEQ   done
	VMOVSD (DI)(AX*1), X4
	VFMADD231SD (R8)(AX*1), X0, X4
	VFMADD231SD (R9)(AX*1), X1, X4
	VFMADD231SD (R10)(AX*1), X2, X4
	VFMADD231SD (R11)(AX*1), X3, X4
	VMOVSD X4, (DI)(AX*1)
	ADDQ $8, AX
	DECQ CX
	JMP  one

done:
	VZEROUPPER
	RET

// A maximum or minimum returns its first operand here if the other is NaN.
TEXT ·largestAVX2(SB), NOSPLIT, $0-32
	MOVQ v_base+0(FP), SI
	MOVQ v_len+8(FP), CX
	ABS_MASK(Y3)
	VXORPD Y0, Y0, Y0

four:
	CMPQ CX, $4
	JLT  fold
	VANDPD (SI), Y3, Y1
	VMAXPD Y0, Y1, Y0
	ADDQ $32, SI
	SUBQ $4, CX
	JMP  four

fold:
	FOLD(VMAXPD, Y0, X0)

one:
	TESTQ CX, CX
	JEQ   done
	VMOVSD (SI), X1
	VANDPD X3, X1, X1
	VMAXSD X0, X1, X0
	ADDQ $8, SI
	DECQ CX
	JMP  one

done:
	VZEROUPPER
	MOVSD X0, ret+24(FP)
	RET

TEXT ·leastAVX2(SB), NOSPLIT, $0-32
	MOVQ v_base+0(FP), SI
	MOVQ v_len+8(FP), CX
	INFINITY(Y0)
	VMOVAPD Y0, Y2

eight:
	CMPQ CX, $8
	JLT  fold
	VMOVUPD (SI), Y1
	VMOVUPD 32(SI), Y3
	VMINPD Y0, Y1, Y0
	VMINPD Y2, Y3, Y2
	ADDQ $64, SI
	SUBQ $8, CX
	JMP  eight

fold:
	VMINPD Y2, Y0, Y0
	FOLD(VMINPD, Y0, X0)

one:
	TESTQ CX, CX
	JEQ   done
	VMOVSD (SI), X1
	VMINSD X0, X1, X0
	ADDQ $8, SI
	DECQ CX
	JMP  one

done:
	VZEROUPPER
	MOVSD X0, ret+24(FP)
	RET

TEXT ·sumsAVX2(SB), NOSPLIT, $0-40
	MOVQ v_base+0(FP), SI
	MOVQ v_len+8(FP), CX
	ABS_MASK(Y3)
	VXORPD Y0, Y0, Y0
	VXORPD Y2, Y2, Y2

four:
	CMPQ CX, $4
	JLT  fold
	VMOVUPD (SI), Y1
	VADDPD Y1, Y0, Y0
	VANDPD Y3, Y1, Y1
	VADDPD Y1, Y2, Y2
	ADDQ $32, SI
	SUBQ $4, CX
	JMP  four

fold:
	FOLD(VADDPD, Y0, X0)
	FOLD(VADDPD, Y2, X2)

one:
	TESTQ CX, CX
	JEQ   done
	VMOVSD (SI), X1
	VADDSD X1, X0, X0
	VANDPD X3, X1, X1
	VADDSD X1, X2, X2
	ADDQ $8, SI
	DECQ CX
	JMP  one

done:
	VZEROUPPER
	MOVSD X0, sum+24(FP)
	MOVSD X2, size+32(FP)
	RET

// The two skips count the values before the first that fails, but stop short of the last few.
TEXT ·skipInsideAVX2(SB), NOSPLIT, $0-48
	MOVQ v_base+0(FP), SI
	MOVQ v_len+8(FP), CX
	VBROADCASTSD lo+24(FP), Y0
	VBROADCASTSD hi+32(FP), Y1
	XORQ AX, AX
	VPCMPEQQ Y5, Y5, Y5

#define INSIDE(offset, y) VMOVUPD offset(SI)(AX*8), Y2; VCMPPD $0x1D, Y0, Y2, Y3; VCMPPD $0x12, Y1, Y2, y; VANDPD Y3, y, y

sixteen:
	CMPQ CX, $16
	JLT  four
	INSIDE(0, Y6)
	INSIDE(32, Y7)
	INSIDE(64, Y8)
	INSIDE(96, Y9)
	VANDPD Y6, Y7, Y7
	VANDPD Y8, Y9, Y9
	VANDPD Y7, Y9, Y9
	VTESTPD Y5, Y9
	JCC  four
	ADDQ $16, AX
	SUBQ $16, CX
	JMP  sixteen

four:
	SUBQ $4, CX
	JLT  done
	VMOVUPD (SI)(AX*8), Y2
	VCMPPD $0x1D, Y0, Y2, Y3 // ≥
	VCMPPD $0x12, Y1, Y2, Y4 // ≤
	VANDPD Y3, Y4, Y4
	VMOVMSKPD Y4, BX
	XORL $15, BX
	JNE  found
	ADDQ $4, AX
	JMP  four

found:
	BSFL BX, BX
	ADDQ BX, AX

done:
	VZEROUPPER
	MOVQ AX, ret+40(FP)
	RET

TEXT ·skipUnderAVX2(SB), NOSPLIT, $0-64
	MOVQ v_base+0(FP), SI
	MOVQ v_len+8(FP), CX
	MOVQ limits_base+24(FP), DI
	VBROADCASTSD margin+48(FP), Y0
	ABS_MASK(Y1)
	XORQ AX, AX
	VPCMPEQQ Y5, Y5, Y5

#define UNDER(offset, y) VANDPD offset(SI)(AX*8), Y1, y; VSUBPD offset(DI)(AX*8), y, y; VCMPPD $0x11, Y0, y, y

sixteen:
	CMPQ CX, $16
	JLT  four
	UNDER(0, Y6)
	UNDER(32, Y7)
	UNDER(64, Y8)
	UNDER(96, Y9)
	VANDPD Y6, Y7, Y7
	VANDPD Y8, Y9, Y9
	VANDPD Y7, Y9, Y9
	VTESTPD Y5, Y9
	JCC  four
	ADDQ $16, AX
	SUBQ $16, CX
	JMP  sixteen

four:
	SUBQ $4, CX
	JLT  done
	VANDPD (SI)(AX*8), Y1, Y2
	VSUBPD (DI)(AX*8), Y2, Y2
	VCMPPD $0x11, Y0, Y2, Y3 // <
	VMOVMSKPD Y3, BX
	XORL $15, BX
	JNE  found
	ADDQ $4, AX
	JMP  four

found:
	BSFL BX, BX
	ADDQ BX, AX

done:
	VZEROUPPER
	MOVQ AX, ret+56(FP)
	RET

// The length of steps is a multiple of four, and not zero.
TEXT ·exitsAVX2(SB), NOSPLIT, $0-72
	MOVQ steps_base+0(FP), DI
	MOVQ steps_len+8(FP), CX
	MOVQ values+24(FP), R8
	MOVQ rates+32(FP), R9
	MOVQ floors+40(FP), R10
	MOVQ ceilings+48(FP), R11
	VBROADCASTSD slack+56(FP), Y0
	VBROADCASTSD leastRate+64(FP), Y1
	ABS_MASK(Y2)
	INFINITY(Y3)
	XORQ AX, AX

four:
	VMOVUPD (R8)(AX*8), Y4
	VMOVUPD (R9)(AX*8), Y5
	VMOVUPD (R11)(AX*8), Y6
	VSUBPD Y4, Y6, Y6
	VSUBPD (R10)(AX*8), Y4, Y7
	VBLENDVPD Y5, Y7, Y6, Y6 // the room below, where the rate is negative
	VADDPD Y0, Y6, Y6
	VANDPD Y2, Y5, Y5
	VDIVPD Y5, Y6, Y6
	VCMPPD $0x1E, Y1, Y5, Y7 // >
	VBLENDVPD Y7, Y6, Y3, Y6
	VMOVUPD Y6, (DI)(AX*8)
	ADDQ $4, AX
	CMPQ AX, CX
	JLT  four
	VZEROUPPER
	RET
