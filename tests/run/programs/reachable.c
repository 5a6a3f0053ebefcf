// Blocks that are never freed, each pointed to from just one kind of place.

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "scenario.h"

// Leaves the only pointer to a new block, plus `offset`, in `*place`.
SEPARATE static void allocate_into(void* volatile* place, size_t offset) {
  *place = (char*)opaque(malloc(100)) + offset;
  scrub_stack();
}

SCENARIO(from_a_global) {
  static void* volatile global;
  allocate_into(&global, 0);
}

SCENARIO(by_an_interior_pointer) {
  static void* volatile global;
  allocate_into(&global, 99);
}

SCENARIO(empty_block) {
  keep(malloc(0));
}

SCENARIO(from_a_large_block) {
  void** table = calloc(LARGE_BLOCK_BYTES, sizeof *table);
  keep(table);
  allocate_into(&table[LARGE_BLOCK_BYTES - 1], 0);
}

// Too long for a scan that recurses.
SCENARIO(through_a_long_list) {
  void* head = NULL;
  for (int i = 0; i < 500000; ++i) {
    void** node = malloc(sizeof *node);
    *node = head;
    head = node;
  }
  keep(head);
}

SCENARIO(from_an_anonymous_mapping) {
  void** page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(page != MAP_FAILED);
  allocate_into(&page[100], 0);
}

// Reading the pages past the end of the file raises SIGBUS.
SCENARIO(beside_a_mapping_that_cannot_be_read) {
  const int file = memfd_create("empty", 0);
  CHECK(mmap(NULL, 1 << 16, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0) != MAP_FAILED);
  keep(malloc(100));
}

SCENARIO(from_the_stack_at_exit) {
  void* volatile local;
  allocate_into(&local, 0);
  say("done");
  exit(0);
}

static _Thread_local void* volatile per_thread;

SCENARIO(from_thread_local_storage) {
  allocate_into(&per_thread, 0);
}

// The C library keeps the values of all but the first few keys in a block of their own.
SEPARATE static void allocate_into_keys(void) {
  for (int i = 0; i < 40; ++i) {
    pthread_key_t key;
    CHECK(pthread_key_create(&key, NULL) == 0);
    CHECK(pthread_setspecific(key, opaque(malloc(100))) == 0);
  }
  scrub_stack();
}

SCENARIO(from_pthread_keys) {
  allocate_into_keys();
}

static void wait_for_ever(void) {
  thread_is_ready();
  for (;;) {
    pause();
  }
}

static void* hold_in_thread_storage(void* unused) {
  allocate_into(&per_thread, 0);
  allocate_into_keys();
  wait_for_ever();
  return unused;
}

SCENARIO(from_the_storage_of_another_thread) {
  start_thread(hold_in_thread_storage);
}

static void* hold_on_the_stack(void* unused) {
  void* volatile local;
  allocate_into(&local, 0);
  wait_for_ever();
  return unused;
}

SCENARIO(from_the_stack_of_a_blocked_thread) {
  start_thread(hold_on_the_stack);
}

static void* hold_in_a_register(void* unused) {
  void* block = malloc(100);
  scrub_stack();
  thread_is_ready();
  for (;;) {
    __asm__ volatile("" : "+r"(block));
  }
  return unused;
}

SCENARIO(from_a_register_of_a_running_thread) {
  start_thread(hold_in_a_register);
}

SCENARIO(from_threads_that_block_all_signals) {
  sigset_t all;
  sigfillset(&all);
  CHECK(pthread_sigmask(SIG_BLOCK, &all, NULL) == 0);
  start_thread(hold_on_the_stack);
  start_thread(hold_in_a_register);
}

static void* end_the_process(void* unused) {
  say("done");
  exit(0);
  return unused;
}

SCENARIO(from_the_main_stack_when_another_thread_exits) {
  void* volatile local;
  allocate_into(&local, 0);
  run_in_thread(end_the_process, NULL);
}
