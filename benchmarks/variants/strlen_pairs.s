# strlen, two bytes at a time.
        mv      a1, a0
1:      lbu     a2, 0(a0)
        beqz    a2, 2f
        lbu     a2, 1(a0)
        addi    a0, a0, 2
        bnez    a2, 1b
        addi    a0, a0, -1
2:      sub     a0, a0, a1
        ret
