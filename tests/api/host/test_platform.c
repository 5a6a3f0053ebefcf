/* A signal could arrive while the lock is held, so output stands in for the timer. */
#include "test_platform.h"

#include <link.h>
#include <stddef.h>

static void (*interrupt_handler)(void);

void test_start_interrupts(void (*handler)(void)) {
  interrupt_handler = handler;
}

void test_stop_interrupts(void) {
  interrupt_handler = NULL;
}

void test_on_output(void) {
  void (*handler)(void) = interrupt_handler;
  if (handler != NULL) {
    interrupt_handler = NULL;
    handler();
    interrupt_handler = handler;
  }
}

uintptr_t test_code_in_file(uintptr_t code) {
  extern const ElfW(Ehdr) elf_header __asm__("__ehdr_start");
  return elf_header.e_type == ET_DYN ? code - (uintptr_t)&elf_header : code;
}
