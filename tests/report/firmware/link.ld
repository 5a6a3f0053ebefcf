ENTRY(_start)
SECTIONS {
  . = 0x80000000;
  .text : { *(.text.start) *(.text*) }
  .rodata : { *(.rodata* .srodata*) }
  .eh_frame : { KEEP(*(.eh_frame)) }
  . = ALIGN(0x1000);
  .data : { *(.data* .sdata*) }
  .bss : { *(.bss* .sbss*) }
}
/* As ESP-IDF's scripts do, this moves a function of the program into a ROM's table of jumps. */
replaced_by_rom = 0x40000354;
