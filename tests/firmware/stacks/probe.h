/* What the varied program calls in place of an allocator. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#ifdef __cplusplus
extern "C" {
#endif

/* Each captures its caller's stack for the debugger to compare, and returns 1. */
int probe(void);
int probe_variadic(int count, ...);

/* Runs `handler` in an interrupt. */
void interrupt_with(int (*handler)(void));
int run_cpp(int count);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
