# heapvet_qemu_link_options(RESULT CHIP): the memory of the machine that scripts/qemu starts for
# rv32 or cortex-m3. picolibc's semihosting start-up code turns a trap into an exit.
function(heapvet_qemu_link_options result chip)
  if(chip STREQUAL "rv32")
    set(memory __flash=0x80000000,--defsym=__ram=0x80200000)
  else()
    set(memory __flash=0,--defsym=__ram=0x20000000)
  endif()
  set(${result} --oslib=semihost --crt0=semihost LINKER:--defsym=${memory}
    LINKER:--defsym=__flash_size=0x200000,--defsym=__ram_size=0x200000,--defsym=__stack_size=0x8000
    PARENT_SCOPE)
endfunction()
