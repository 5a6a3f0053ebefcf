# Start-up and trap entry for QEMU's `virt` machine.

  .section .text.start, "ax"
  .globl _start
  .type _start, @function
_start:
  .cfi_startproc
  .cfi_undefined ra
  la sp, stack_top
  la t0, trap
  csrw mtvec, t0
  call main
  .cfi_endproc
  .size _start, . - _start

  .text
  .balign 4
trap:
  csrr a0, mepc
  mv a1, ra
  mv a2, sp
  mv a3, s0
  csrr a4, mtval
  la sp, trap_stack_top
  call panic

  .bss
  .balign 16
  .space 1024
trap_stack_top:
  .space 2048
stack_top:
  # A panic prints this much above the stack pointer.
  .space 1024
