# A guest that needs only an assembler: it counts the primes below 5,000,000, and exits with 0 if there are 348,513.
        .equ    limit, 5000000
        .lcomm  is_composite, limit
        .globl  _start
_start: lla     s0, is_composite
        li      s1, limit
        li      s2, 0                   # The count.
        li      t0, 2
test:   add     t1, s0, t0
        lbu     t1, 0(t1)
        bnez    t1, next
        addi    s2, s2, 1
        mul     t1, t0, t0
        li      t2, 1
strike: bgeu    t1, s1, next
        add     t3, s0, t1
        sb      t2, 0(t3)
        add     t1, t1, t0
        j       strike
next:   addi    t0, t0, 1
        bltu    t0, s1, test
        li      t0, 348513
        sub     a0, s2, t0
        snez    a0, a0
        li      a7, 93                  # exit
        ecall
