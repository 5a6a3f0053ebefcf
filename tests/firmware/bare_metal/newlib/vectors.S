/* newlib's start-up code has no vector table. */
  .section .vectors, "a"
  .global vectors
vectors:
  .word 0x400000
  .word _start
  .fill 13, 4, 0
  .word arm_systick_isr
