// What the programs under test share.
//
// A program holds the scenarios of one subject, and runs the one that its first argument names. It
// prints "done" if the scenario returns. Comments in capitals, such as ALLOCATED, mark the lines
// that a report must name; a test finds the last such mark before the end of its scenario.
//
// Nothing here uses the heap.
#pragma once

#ifdef __cplusplus
#include <cstddef>
extern "C" {
#else
#include <stddef.h>
#endif

// Keeps a function's frame and calls its own: not inlined, cloned or merged with a look-alike.
#if __has_attribute(noipa)
#define SEPARATE __attribute__((noipa))
#else
#define SEPARATE __attribute__((noinline))
#endif

#define SCENARIO(name)                                        \
  SEPARATE static void name(void);                            \
  __attribute__((constructor)) static void add_##name(void) { \
    add_scenario(#name, name);                                \
  }                                                           \
  static void name(void)

// Unless `condition` holds, prints it and ends the process with status 99.
#define CHECK(condition) ((condition) ? (void)0 : fail_check(#condition, __FILE__, __LINE__))

// Blocks from this size up get a mapping of their own.
#define LARGE_BLOCK_BYTES ((size_t)1 << 20)

// The program's path, the scenario's name, and then the scenario's own arguments.
extern char** arguments;

void add_scenario(const char* name, void (*run)(void));
__attribute__((noreturn)) void fail_check(const char* condition, const char* file, int line);

// These return their argument, but the optimizer cannot know that.
void* opaque(void* pointer);
size_t opaque_size(size_t size);

// Makes the block reachable from a global for the rest of the run.
void keep(void* block);

// Does nothing with the block, out of the optimizer's sight.
void lose(void* block);

// Erases what earlier calls left below the caller's frame. A scenario that ends the process with
// frames still live needs this, or an old pointer in an unused slot could keep a block reachable.
void scrub_stack(void);

// Writes a line to standard output at once.
void say(const char* line);

// Tells the test which address the fault must have.
void say_address(const void* address);

// Runs `function` in a new thread, and returns once that thread has called `thread_is_ready`.
void start_thread(void* (*function)(void*));
void thread_is_ready(void);

// Runs `function` in a new thread and waits for it to finish.
void run_in_thread(void* (*function)(void*), void* argument);

// Whether each of the `size` bytes at `block` is `value`.
int is_filled_with(const void* block, size_t size, unsigned char value);

#ifdef __cplusplus
}

template <class T>
T* opaque(T* pointer) {
  return static_cast<T*>(opaque(static_cast<void*>(pointer)));
}
#endif
