// Leaks from places that are hard to unwind out of. Each leak's stack is what is under test.

#include <alloca.h>
#include <signal.h>
#include <stdlib.h>

#include "scenario.h"

__attribute__((always_inline)) static inline void* make_buffer(void) {
  return malloc(64);  // ALLOCATED
}

__attribute__((always_inline)) static inline void* make_packet(void) {
  return opaque(make_buffer());  // INLINED
}

SCENARIO(inlined_calls) {
  lose(make_packet());  // CALLED
}

// NOLINTNEXTLINE(misc-no-recursion): the depth is what is under test.
SEPARATE static void descend(size_t depth) {
  if (depth == 0) {
    lose(malloc(64));  // ALLOCATED
    return;
  }
  descend(depth - 1);  // RECURSED
}

SCENARIO(forty_calls_deep) {
  descend(40);  // CALLED
}

SEPARATE static void with_alloca(size_t size) {
  lose(alloca(size));
  lose(malloc(64));  // ALLOCATED
}

SEPARATE static void with_variable_array(size_t size) {
  char scratch[size];
  lose(scratch);
  with_alloca(size);  // ALLOCA
}

SEPARATE static void with_realigned_stack(size_t size) {
  _Alignas(256) char aligned[256];
  lose(aligned);
  lose(alloca(size));
  with_variable_array(size);  // ARRAY
}

// The same calls have frames of another size each time.
SCENARIO(frames_of_variable_size) {
  for (size_t i = 1; i <= opaque_size(3); ++i) {
    with_realigned_stack(1000 * i);  // CALLED
  }
}

SEPARATE static void shared_helper(size_t size) {
  lose(malloc(size));  // ALLOCATED
}

// malloc sees the same return address and the same stack pointer from both callers.
SCENARIO(two_callers_of_one_helper) {
  for (size_t i = 0; i < opaque_size(4); ++i) {
    shared_helper(100);  // FIRST
    shared_helper(10);   // SECOND
  }
}

static void lose_in_handler(int number) {
  (void)number;
  lose(malloc(64));  // ALLOCATED
}

static void handle_signal(int flags) {
  const struct sigaction action = {.sa_handler = lose_in_handler, .sa_flags = flags};
  CHECK(sigaction(SIGUSR1, &action, NULL) == 0);
}

SCENARIO(in_a_signal_handler) {
  handle_signal(0);
  raise(SIGUSR1);  // CALLED
}

SCENARIO(on_an_alternate_signal_stack) {
  enum { size = 256 * 1024 };
  const stack_t stack = {.ss_sp = malloc(size), .ss_size = size};
  CHECK(sigaltstack(&stack, NULL) == 0);
  handle_signal(SA_ONSTACK);
  raise(SIGUSR1);  // CALLED
  const stack_t none = {.ss_flags = SS_DISABLE};
  CHECK(sigaltstack(&none, NULL) == 0);
  free(stack.ss_sp);
}

static int compare(const void* left, const void* right) {
  lose(malloc(64));  // ALLOCATED
  return *(const int*)left - *(const int*)right;
}

SCENARIO(in_a_qsort_callback) {
  int values[] = {2, 1};
  qsort(values, 2, sizeof values[0], compare);  // CALLED
}
