# The guest of the stopped runs beside it: 40 times, it computes and then appends a letter to the file `letters`.
# riscv64-linux-gnu-gcc -nostdlib -static -s program.s -o program
        .globl  _start
_start: li      a0, -100                # AT_FDCWD
        lla     a1, name
        li      a2, 02101               # O_WRONLY | O_CREAT | O_APPEND
        li      a3, 0644
        li      a7, 56                  # openat
        ecall
        mv      s0, a0
        li      s1, 0
        li      s2, 1
round:  li      t0, 10000
step:   li      t1, 1664525
        mul     s2, s2, t1
        addi    s2, s2, 1
        srli    t1, s2, 51
        sub     t1, sp, t1
        bltz    s2, 1f
        sb      s2, -16(t1)
1:      lb      t2, -32(t1)
        addi    t0, t0, -1
        bnez    t0, step
        addi    t0, s1, 'A'
        sb      t0, -8(sp)
        mv      a0, s0
        addi    a1, sp, -8
        li      a2, 1
        li      a7, 64                  # write
        ecall
        addi    s1, s1, 1
        li      t0, 40
        blt     s1, t0, round
        li      a0, 7
        li      a7, 93                  # exit
        ecall
name:   .string "letters"
