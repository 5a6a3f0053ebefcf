#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "scenario.h"

struct Node {
  struct Node* next;
  char data[40 - sizeof(struct Node*)];
};

SCENARIO(one_block) {
  lose(malloc(100));  // ALLOCATED
}

SCENARIO(empty_block) {
  lose(malloc(0));  // ALLOCATED
}

SCENARIO(large_block) {
  lose(malloc(3 * LARGE_BLOCK_BYTES));  // ALLOCATED
}

SCENARIO(overwritten_pointer) {
  static void* volatile latest;
  for (size_t i = 0; i < opaque_size(26); ++i) {
    latest = malloc(36);  // ALLOCATED
  }
  CHECK(latest != NULL);
}

SCENARIO(indirect) {
  struct Node* head = calloc(1, sizeof *head);  // HEAD
  struct Node* last = head;
  for (size_t i = 0; i < opaque_size(3); ++i) {
    last->next = calloc(1, sizeof *last);  // TAIL
    last = last->next;
  }
  lose(head);
}

SCENARIO(cycle) {
  struct Node* first = calloc(1, sizeof *first);  // FIRST
  first->next = calloc(2, sizeof *first);         // SECOND
  first->next->next = first;
  lose(first);
}

SCENARIO(pointed_to_only_by_a_freed_block) {
  struct Node* owner = calloc(1, sizeof *owner);
  owner->next = calloc(1, sizeof *owner);  // ALLOCATED
  keep(owner);
  free(owner);
}

SCENARIO(three_sites) {
  lose(malloc(200));  // MIDDLE
  for (size_t i = 0; i < opaque_size(10); ++i) {
    lose(malloc(8));  // SMALLEST
  }
  for (size_t i = 0; i < opaque_size(3); ++i) {
    lose(malloc(100));  // LARGEST
  }
}

SCENARIO(grown_by_realloc) {
  void* block = malloc(10);
  lose(realloc(block, 500));  // ALLOCATED
}

SCENARIO(through_the_c_library) {
  lose(strdup("hall/setpoint"));      // STRDUP
  lose(strndup("hall/setpoint", 4));  // STRNDUP
  char* text = NULL;
  CHECK(asprintf(&text, "%019d", 7) == 19);  // ASPRINTF
}

static void* lose_a_block(void* unused) {
  lose(malloc(72));  // ALLOCATED
  return unused;
}

// The C library keeps the thread's stack mapped for the next thread.
SCENARIO(in_a_finished_thread) {
  run_in_thread(lose_a_block, NULL);
}

static void lose_at_exit(void) {
  lose(malloc(56));  // ALLOCATED
}

SCENARIO(in_an_exit_handler) {
  CHECK(atexit(lose_at_exit) == 0);
}

SCENARIO(with_an_overflow) {
  char* block = opaque(malloc(30));  // ALLOCATED
  block[30] = 0;
}
