#pragma once

/// For the functions that take the place of the system's.
#define HEAPVET_EXPORT __attribute__((visibility("default")))

/// For those that handle blocks. They leave no block's address behind in a scratch register, where
/// it would hide a leak or point a crash's explanation at the wrong block.
#if __has_attribute(zero_call_used_regs)
#define HEAPVET_ENTRY HEAPVET_EXPORT __attribute__((zero_call_used_regs("all-gpr")))
#else
#define HEAPVET_ENTRY HEAPVET_EXPORT
#endif
