/* Has the library print the dump or the fault that its argument names. Tests find lines by the
 * comments in capitals. */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "esp_heap_caps.h"
#include "esp_heap_caps_init.h"
#include "esp_heap_task_info.h"
#include "esp_heap_trace.h"
#include "heapvet.h"

enum { record_count = 16 };
static heap_trace_record_t records[record_count];

static char* take(size_t size) {
  return heap_caps_malloc(size, MALLOC_CAP_8BIT); /* TAKE */
}

static void give_back(void* block) {
  heap_caps_free(block); /* GIVE_BACK */
}

static void trace(heap_trace_mode_t mode) {
  ESP_ERROR_CHECK(heap_trace_init_standalone(records, record_count));
  ESP_ERROR_CHECK(heap_trace_start(mode));
  char* freed = take(100);
  for (int i = 0; i != 3; ++i) {
    take(40); /* TRACED */
  }
  give_back(freed);
  ESP_ERROR_CHECK(heap_trace_stop());
  printf("freed %p\n", (void*)freed);
}

static void trace_leaks(void) {
  trace(HEAP_TRACE_LEAKS);
  heap_trace_dump();
}

static void trace_all(void) {
  trace(HEAP_TRACE_ALL);
  heap_trace_dump();
}

static void trace_caps(void) {
  static uintptr_t external[1024];
  const uint32_t caps[] = {MALLOC_CAP_SPIRAM | MALLOC_CAP_8BIT, 0, 0};
  trace(HEAP_TRACE_LEAKS);
  ESP_ERROR_CHECK(
      heap_caps_add_region_with_caps(caps, (intptr_t)external, (intptr_t)(external + 1024)));
  ESP_ERROR_CHECK(heap_trace_resume());
  heap_caps_malloc(500, MALLOC_CAP_SPIRAM); /* EXTERNAL */
  heap_trace_dump_caps(MALLOC_CAP_SPIRAM);
  heap_caps_print_heap_info(MALLOC_CAP_SPIRAM);
  heap_caps_dump(MALLOC_CAP_SPIRAM);
}

static void info(void) {
  take(1000);
  printf("8BIT %zu %zu %zu\n", heap_caps_get_free_size(MALLOC_CAP_8BIT),
         heap_caps_get_largest_free_block(MALLOC_CAP_8BIT),
         heap_caps_get_minimum_free_size(MALLOC_CAP_8BIT));
  heap_caps_print_heap_info(MALLOC_CAP_8BIT);
}

static void blocks(void) {
  printf("live %p\n", (void*)take(1000));
  heap_caps_dump_all();
}

static void tasks(void) {
  pthread_setname_np(pthread_self(), "Tmr Svc");
  printf("live %p\n", (void*)take(1000));
  heap_caps_print_all_task_stat(NULL);
}

static void sites(void) {
  take(5000); /* STEADY */
  for (int round = 0; round != 3; ++round) {
    take(36); /* GROWING */
    heapvet_dump_sites();
  }
}

/* Each level multiplies the number of distinct stacks by 16. */
#define FOUR(call) call, call, call, call
static void fan_inner(void) {
  FOUR(FOUR(take(1)));
}
static void fan_outer(void) {
  FOUR(FOUR(fan_inner()));
}

static void too_many_sites(void) {
  fan_outer();
  fan_outer();
  heapvet_dump_sites();
}

static void overflow(void) {
  pthread_setname_np(pthread_self(), "a \"b\" c");
  char* block = take(13);
  block[13] = 0;
  give_back(block);
}

static void late_overflow(void) {
  char* block = take(13);
  block[15] = 'x';
  heap_caps_realloc(block, 200, MALLOC_CAP_8BIT); /* REALLOC */
}

static void underflow(void) {
  char* block = take(16);
  block[-1] = 'x';
  give_back(block);
}

static void use_after_free(void) {
  char* block = take(32);
  give_back(block);
  memset(block + 8, 0, sizeof(void*));
  heap_caps_check_integrity_all(true); /* CHECK */
}

static void double_free(void) {
  char* block = take(24);
  give_back(block);
  heap_caps_free(block); /* AGAIN */
}

static void interior_free(void) {
  give_back(take(64) + 16);
}

static void foreign_free(void) {
  char local[16] = "";
  give_back(local);
}

static void poison_free(void) {
  void** holder = (void**)take(sizeof(void*));
  give_back(*holder);
}

/* The header lies before the owner word and the head canary. */
static void structure(void) {
  size_t* block = (size_t*)take(16);
  block[-3] = SIZE_MAX / 3;
  heap_caps_check_integrity_all(true); /* WALK */
}

static void two_faults(void) {
  char* first = take(10);  /* FIRST */
  char* second = take(20); /* SECOND */
  first[10] = 1;
  second[20] = 2;
  heap_caps_check_integrity_all(true);
}

static void lose_blocks(void) {
  for (int i = 0; i != 3; ++i) {
    take(44); /* LOST */
  }
}

static void wipe_stack(void) {
  volatile char frames[4096] = "";
  (void)frames;
}

static void lost(void) {
  static char scratch[HEAPVET_SCAN_BYTES(100)];
  char* volatile kept = take(500);
  lose_blocks();
  wipe_stack();
  heapvet_find_leaks(scratch, sizeof scratch, NULL);
  give_back(kept);
}

static void unscanned(void) {
  take(8);
  heapvet_find_leaks(NULL, 0, NULL);
}

static void fragmented(void) {
  static uintptr_t memory[2048];
  const uint32_t caps[] = {MALLOC_CAP_SPIRAM, 0, 0};
  ESP_ERROR_CHECK(
      heap_caps_add_region_with_caps(caps, (intptr_t)memory, (intptr_t)(memory + 2048)));
  void* first = heap_caps_malloc(sizeof memory / 2, MALLOC_CAP_SPIRAM);
  heap_caps_malloc(24, MALLOC_CAP_SPIRAM); /* SPLITTER */
  give_back(first);
  take(3000);                                                 /* HOLDER */
  heap_caps_malloc(sizeof memory * 2 / 3, MALLOC_CAP_SPIRAM); /* ASKER */
}

#define SCENARIO(name) \
  { #name, name }

int main(int argc, char** argv) {
  static const struct {
    const char* name;
    void (*run)(void);
  } scenarios[] = {SCENARIO(trace_leaks),   SCENARIO(trace_all),      SCENARIO(trace_caps),
                   SCENARIO(info),          SCENARIO(blocks),         SCENARIO(tasks),
                   SCENARIO(sites),         SCENARIO(too_many_sites), SCENARIO(overflow),
                   SCENARIO(late_overflow), SCENARIO(underflow),      SCENARIO(use_after_free),
                   SCENARIO(double_free),   SCENARIO(interior_free),  SCENARIO(foreign_free),
                   SCENARIO(poison_free),   SCENARIO(structure),      SCENARIO(two_faults),
                   SCENARIO(lost),          SCENARIO(unscanned),      SCENARIO(fragmented)};
  /* A buffer would be a block in every dump. */
  setvbuf(stdout, NULL, _IONBF, 0);
  for (size_t i = 0; argc == 2 && i != sizeof scenarios / sizeof *scenarios; ++i) {
    if (strcmp(argv[1], scenarios[i].name) == 0) {
      scenarios[i].run();
      return 0;
    }
  }
  return 2;
}
