/* What the portable tests need from a platform. host/test_platform.c is the host's. */
#pragma once

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Until the stop, runs `handler` again and again as an interrupt, at any moment when the heap's
 * lock is not held, and with time in between for the program to go on. It is never nested. */
void test_start_interrupts(void (*handler)(void));
void test_stop_interrupts(void);

/** Called for each piece of captured output. A platform with no timer interrupts from here. */
void test_on_output(void);

/** A code address as the ELF file numbers it. */
uintptr_t test_code_in_file(uintptr_t code);

#ifdef __cplusplus
}
#endif
