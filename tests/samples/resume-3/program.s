# Appends 40 letters to a file, with a vector loop before each. The next letter is kept in v3.
# riscv64-linux-gnu-gcc -march=rv64gcv -nostdlib -static -s -Wl,--build-id=none,-N program.s -o program
        .globl _start
_start:
        li a0, -100
        la a1, name
        li a2, 1089
        li a3, 420
        li a7, 56
        ecall
        mv s0, a0
        li s1, 40
        vsetivli zero, 16, e8, m1, ta, ma
        li t0, 65
        vmv.v.x v3, t0
        addi s2, sp, -512
1:
        li t0, 20000
2:
        vle8.v v1, (s2)
        vadd.vv v1, v1, v3
        vse8.v v1, (s2)
        addi t0, t0, -1
        bnez t0, 2b
        vsetivli zero, 1, e8, m1, ta, ma
        addi a1, sp, -8
        vse8.v v3, (a1)
        vsetivli zero, 16, e8, m1, ta, ma
        vadd.vi v3, v3, 1
        vmv.x.s s3, v3
        mv a0, s0
        li a2, 1
        li a7, 64
        ecall
        vsetivli zero, 16, e8, m1, ta, ma
        vmv.v.x v3, s3
        addi s1, s1, -1
        bnez s1, 1b
        li a0, 7
        li a7, 93
        ecall
name:
        .asciz "letters"
