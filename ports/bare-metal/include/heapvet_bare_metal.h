/* What firmware may tell heapvet about its board. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Define any of these three to replace the default. */

/** Sends text to the console. Interrupts call it too, so it must not allocate or sleep. The default
 * writes to standard output. */
void heapvet_console_write(const char* text, size_t size);

/** Ends the program after a fault has been printed. The default calls abort. */
__attribute__((noreturn)) void heapvet_halt(void);

/** Milliseconds since the start. The default returns 0, which means that there is no clock. */
uint64_t heapvet_uptime_ms(void);

/** Call these around an interrupt handler on a RISC-V core that has no user mode, so that its
 * blocks are not charged to "main". Other cores need neither. They nest. */
void heapvet_interrupt_enter(void);
void heapvet_interrupt_exit(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
