#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "scenario.h"

enum { thread_count = 4, slot_count = 64 };

// Each block is filled with its own size, so any thread can check one that another made.
static unsigned char* _Atomic slots[slot_count];

static void check_and_free(unsigned char* block) {
  CHECK(block == NULL || is_filled_with(block, block[0], block[0]));
  free(block);
}

static void trade_a_block(unsigned* seed) {
  const unsigned char size = (unsigned char)(1 + rand_r(seed) % 255);
  unsigned char* block = realloc(malloc(size / 2 + 1U), size);
  memset(block, size, size);
  check_and_free(atomic_exchange(&slots[rand_r(seed) % slot_count], block));
}

static void* trade_blocks(void* first_seed) {
  unsigned seed = (unsigned)(uintptr_t)first_seed;
  for (int i = 0; i < 50000; ++i) {
    trade_a_block(&seed);
  }
  return NULL;
}

static void run_together(void* (*function)(void*)) {
  pthread_t threads[thread_count];
  for (uintptr_t i = 0; i < thread_count; ++i) {
    CHECK(pthread_create(&threads[i], NULL, function, (void*)i) == 0);
  }
  for (size_t i = 0; i < thread_count; ++i) {
    CHECK(pthread_join(threads[i], NULL) == 0);
  }
}

SCENARIO(free_each_others_blocks) {
  run_together(trade_blocks);
  for (size_t i = 0; i < slot_count; ++i) {
    check_and_free(slots[i]);
  }
}

static pthread_key_t buffer_key;

static void* use_a_thread_buffer(void* unused) {
  CHECK(pthread_setspecific(buffer_key, opaque(malloc(100))) == 0);
  return unused;
}

SCENARIO(come_and_go) {
  CHECK(pthread_key_create(&buffer_key, free) == 0);
  for (int i = 0; i < 300; ++i) {
    run_together(use_a_thread_buffer);
  }
}

static void* trade_for_ever(void* unused) {
  unsigned seed = (unsigned)gettid();
  thread_is_ready();
  for (;;) {
    trade_a_block(&seed);
  }
  return unused;
}

SCENARIO(still_allocating_at_exit) {
  for (int i = 0; i < thread_count; ++i) {
    start_thread(trade_for_ever);
  }
}

// A child that inherited the heap locked or half updated would hang or report damage.
SCENARIO(allocating_during_fork) {
  start_thread(trade_for_ever);
  start_thread(trade_for_ever);
  for (unsigned i = 0; i < 20; ++i) {
    const pid_t child = fork();
    if (child == 0) {
      trade_a_block(&i);
      _exit(0);
    }
    int status = -1;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
  }
}

static void* lose_blocks(void* unused) {
  for (size_t i = 0; i < opaque_size(1000); ++i) {
    lose(malloc(16));  // ALLOCATED
  }
  return unused;
}

SCENARIO(leak_together) {
  run_together(lose_blocks);
}

static void* overflow_as_mqtt(void* unused) {
  CHECK(pthread_setname_np(pthread_self(), "mqtt-rx") == 0);
  char* block = opaque(malloc(13));  // ALLOCATED
  block[13] = 0;
  free(block);  // DETECTED
  return unused;
}

SCENARIO(overflow_in_a_named_thread) {
  run_in_thread(overflow_as_mqtt, NULL);
}

static pthread_t main_thread;

static void* outlive_main(void* unused) {
  thread_is_ready();
  CHECK(pthread_join(main_thread, NULL) == 0);
  lose(malloc(88));  // ALLOCATED
  scrub_stack();
  say("done");
  return unused;
}

// Much of /proc/self is empty once the main thread has gone.
SCENARIO(leak_after_the_main_thread_ends) {
  main_thread = pthread_self();
  keep(malloc(100));
  start_thread(outlive_main);
  pthread_exit(NULL);
}
