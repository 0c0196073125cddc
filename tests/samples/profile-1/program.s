# The guest of the profiles beside it: 300 marked tasks, of which every third divides.
# riscv64-linux-gnu-gcc -nostdlib -static -s program.s -o program
# tdsim run --policy POLICY --profile POLICY ./program
        .globl  _start
_start: li      s1, 300
        li      s2, 3
task:   remu    a0, s1, s2
        .4byte  0x7b | 0x5a << 25
        li      t0, 10000
step:   bnez    a0, 1f
        divu    t1, t0, s2
1:      addi    t0, t0, -1
        bnez    t0, step
        .4byte  0x7b | 0x5b << 25
        addi    s1, s1, -1
        bnez    s1, task
        li      a0, 7
        li      a7, 93                  # exit
        ecall
