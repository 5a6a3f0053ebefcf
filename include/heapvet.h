/* What heapvet adds to ESP-IDF's heap API. Every function may be called from any task or
 * interrupt, never allocates, and holds the lock only in short steps. */
#pragma once
/* NOLINTBEGIN(modernize-*): this header is C. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Return addresses, from your call outward. `depth` is 0 if they are not known. */
typedef struct {
  const uintptr_t* frames;
  size_t depth;
} heapvet_stack_t;

/** Who did something. `task` is NULL if it is not known. */
typedef struct {
  heapvet_stack_t stack;
  const char* task;
} heapvet_actor_t;

typedef struct {
  /** What the allocation returned. NULL if there is no block. */
  void* address;
  /** 0 if the block's records were destroyed. */
  size_t size;
  /** It is in quarantine. */
  bool is_freed;
  heapvet_actor_t allocated_by;
  heapvet_actor_t freed_by;
} heapvet_block_t;

/** Finds the live or quarantined block that holds `address`, in its data or its canaries.
 * Takes time in proportion to the blocks before it. */
bool heapvet_find_block(const void* address, heapvet_block_t* block);

/** What one call stack holds. The stacks that did not fit the table share a site of depth 0. */
typedef struct {
  size_t bytes;
  size_t blocks;
  heapvet_stack_t stack;
} heapvet_site_t;

/** Writes the `capacity` sites that hold most, largest first, and returns how many sites hold
 * anything. That is 0 without CONFIG_HEAPVET_SITES. */
size_t heapvet_get_sites(heapvet_site_t* sites, size_t capacity);

/** Prints every site that holds anything, for `heapvet report` to read. */
void heapvet_dump_sites(void);

typedef enum {
  /** Nothing was wrong in this step, and there is more to check. */
  HEAPVET_CHECK_UNFINISHED,
  /** Every heap has been checked since the last such result, and nothing was wrong. */
  HEAPVET_CHECK_INTACT,
  /** This step found damage, or it ends a round that did. */
  HEAPVET_CHECK_DAMAGED,
} heapvet_check_result_t;

/** One step of an endless integrity check, for an idle task: at most 16 blocks and 1 KiB of
 * fill, and at a heap's end its few hundred list heads. It goes on where the last call stopped. */
heapvet_check_result_t heapvet_check_step(bool print_errors);

typedef enum {
  HEAPVET_FAULT_OVERFLOW,
  HEAPVET_FAULT_UNDERFLOW,
  HEAPVET_FAULT_USE_AFTER_FREE,
  HEAPVET_FAULT_DOUBLE_FREE,
  HEAPVET_FAULT_INVALID_FREE,
  HEAPVET_FAULT_MISMATCHED_FREE,
  HEAPVET_FAULT_HEAP_STRUCTURE,
  /** A watchpoint was hit inside a live block, or outside the heap. */
  HEAPVET_FAULT_WATCHPOINT,
  /** A checked access went through a pointer that was never written. */
  HEAPVET_FAULT_UNINITIALIZED_USE,
} heapvet_fault_kind_t;

/** What the program was doing when a fault came to light. */
typedef enum {
  HEAPVET_IN_ALLOCATE,
  HEAPVET_IN_FREE,
  HEAPVET_IN_REALLOC,
  HEAPVET_IN_GET_SIZE,
  HEAPVET_IN_CHECK,
  /** The access itself was caught. The last is for a CPU that does not say which kind it was. */
  HEAPVET_IN_READ,
  HEAPVET_IN_WRITE,
  HEAPVET_IN_ACCESS,
} heapvet_occasion_t;

typedef struct {
  heapvet_fault_kind_t kind;
  heapvet_occasion_t occasion;
  /** The first changed byte, or, if `damaged_bytes` is 0, the pointer that was passed in or the
   * address that was accessed. */
  const void* address;
  /** From the first changed byte to the last. */
  size_t damaged_bytes;
  /** The first `found_count` of them. */
  const uint8_t* found;
  size_t found_count;
  /** The damage runs on into the next block, so `damaged_bytes` is a lower bound. */
  bool reaches_next_block;
  /** The block is the likeliest one, not a proven one. */
  bool block_is_inferred;
  heapvet_block_t block;
  /** One of these two is known: the second if the access itself was caught. */
  heapvet_actor_t detected_by;
  heapvet_actor_t accessed_by;
} heapvet_fault_t;

/** Runs without the lock, in the task or interrupt that met the fault. `fault` is valid until it
 * returns. The heap then carries on, and leaves alone whatever it cannot trust. */
typedef void (*heapvet_fault_handler_t)(const heapvet_fault_t* fault, void* user_data);

/** The handler takes the place of printing and aborting. It also gets what an integrity check
 * would print. NULL restores the default. */
void heapvet_set_fault_handler(heapvet_fault_handler_t handler, void* user_data);

/** Prints a fault as the default handler does. */
void heapvet_print_fault(const heapvet_fault_t* fault);

/** Gets a line, or a piece of a long one. `text` has no terminator. */
typedef void (*heapvet_output_t)(const char* text, size_t size, void* user_data);

/** Sends every dump and report to `output` instead of the console. NULL restores the default. */
void heapvet_set_output(heapvet_output_t output, void* user_data);

typedef enum {
  HEAPVET_PASSED,
  HEAPVET_FAILED,
  /** The check could not be made, and a line says why. */
  HEAPVET_NOT_CHECKED,
} heapvet_verdict_t;

typedef struct {
  size_t bytes;
  size_t blocks;
  /** The site with the most of those bytes. */
  heapvet_site_t largest;
} heapvet_leaks_t;

/** The scratch memory for a search among that many live blocks. */
#define HEAPVET_SCAN_BYTES(blocks) ((blocks) * (sizeof(void*) + 8) + sizeof(void*))

/** Prints, by site, the blocks that no chain of pointers reaches from static data, the stacks or an
 * added root. `scratch` may be a heap block, and `lost` NULL. Call it from a task, and do not
 * delete that task meanwhile. Other tasks run on: blocks that they allocate or free are never
 * reported, but one whose only pointer keeps moving may be. Needs CONFIG_HEAPVET_LEAK_SCAN. */
heapvet_verdict_t heapvet_find_leaks(void* scratch, size_t scratch_bytes, heapvet_leaks_t* lost);

#define HEAPVET_MAX_ROOTS 8

/** Names more memory that holds pointers, such as a section of your own. Returns false if it is
 * empty, or there are HEAPVET_MAX_ROOTS already. */
bool heapvet_add_root(const void* start, size_t size);
void heapvet_remove_root(const void* start);

#define HEAPVET_MAX_SCOPES 8
#define HEAPVET_ANY_PEAK SIZE_MAX
/** Lets a scope pass in a build whose malloc and new use another heap. */
#define HEAPVET_SCOPE_WITHOUT_MALLOC 1U

typedef struct {
  uint32_t id;
  uint32_t flags;
} heapvet_scope_t;

typedef struct {
  heapvet_leaks_t leaks;
  /** The most that the scope's blocks held at once, and the allocation that got there. */
  size_t peak_bytes;
  heapvet_stack_t peak_stack;
} heapvet_scope_result_t;

/** Every block that any task allocates or reallocates from now on belongs to the scope. Up to
 * HEAPVET_MAX_SCOPES may be open. Needs CONFIG_HEAPVET_SCOPES. */
heapvet_scope_t heapvet_scope_begin(uint32_t flags);

/** Fails, and prints the sites, if one of the scope's blocks is still live or they ever held more
 * than `peak_limit` bytes. `result` may be NULL; its stacks last until the next scope begins. */
heapvet_verdict_t heapvet_scope_end(heapvet_scope_t scope, size_t peak_limit,
                                    heapvet_scope_result_t* result);

/** Makes the `nth` allocation from now fail, once; 1 is the next, and 0 none. The failure callback
 * runs as usual. Returns false without CONFIG_HEAPVET_FAILURE_INJECTION. */
bool heapvet_fail_allocation(size_t nth);

/** How many calls have asked for memory since heapvet_fail_allocation, failed ones included. */
size_t heapvet_count_allocations(void);

/** Says that a task has ended, on a system whose port cannot tell. */
void heapvet_task_deleted(const void* handle);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
