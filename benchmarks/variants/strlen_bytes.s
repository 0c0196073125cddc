# strlen, a byte at a time.
        mv      a1, a0
1:      lbu     a2, 0(a0)
        addi    a0, a0, 1
        bnez    a2, 1b
        sub     a0, a0, a1
        addi    a0, a0, -1
        ret
