/* Many threads at once. A hang ends in the runner's alarm. Only the main thread makes checks. */
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "child.h"
#include "esp_heap_task_info.h"
#include "esp_heap_trace.h"
#include "fixture.h"

static heap_trace_record_t records[2000];
static atomic_bool should_stop;
static atomic_size_t mistakes;
static atomic_size_t rounds;

static void note_mistake_unless(bool is_right) {
  mistakes += is_right ? 0 : 1;
}

static pthread_t start_thread(void* (*run)(void*), void* argument) {
  pthread_t thread;
  CHECK_EQ(pthread_create(&thread, NULL, run, argument), 0);
  return thread;
}

static void* churn(void* caps) {
  unsigned char* blocks[16] = {NULL};
  size_t sizes[16] = {0};
  unsigned seed = (unsigned)pthread_self();
  for (; !should_stop; ++rounds) {
    const size_t i = (size_t)rand_r(&seed) % COUNT_OF(blocks);
    note_mistake_unless(is_all(blocks[i], sizes[i], (unsigned char)sizes[i]));
    // The large ones are filled with the lock released.
    sizes[i] = 1 + (size_t)rand_r(&seed) % (i < 2 ? 3000 : 100);
    if (i % 2 == 0) {
      heap_caps_free(blocks[i]);
      blocks[i] = heap_caps_aligned_alloc((size_t)1 << i / 2, sizes[i], *(uint32_t*)caps);
    } else {
      blocks[i] = heap_caps_realloc(blocks[i], sizes[i], *(uint32_t*)caps);
    }
    memset(blocks[i], (int)sizes[i], sizes[i]);
  }
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    heap_caps_free(blocks[i]);
  }
  return NULL;
}

static void discard(const char* text, size_t size, void* user_data) {
  (void)user_data;
  note_mistake_unless(memmem(text, size, "CORRUPT", 7) == NULL);
}

static void print_everything(void) {
  heap_caps_dump_all();
  heap_caps_print_heap_info(0);
  heap_trace_dump();
  heapvet_dump_sites();
#if defined(CONFIG_HEAP_TASK_TRACKING)
  heap_caps_print_all_task_stat(NULL);
  heap_caps_print_all_task_stat_overview(NULL);
#endif
}

static void* inspect(void* caps) {
  for (size_t round = 0; round < 10 || rounds < 20000; ++round) {
    print_everything();
    note_mistake_unless(heap_caps_check_integrity(*(uint32_t*)caps, true));
    note_mistake_unless(heapvet_check_step(true) != HEAPVET_CHECK_DAMAGED);
    heap_trace_record_t record;
    for (size_t i = 0; i != 100 && heap_trace_get(i, &record) == ESP_OK; ++i) {
      note_mistake_unless(record.address != NULL && record.size != 0 && record.size <= 3000);
    }
    if (round % 8 == 7) {
      heap_trace_start(round % 16 == 7 ? HEAP_TRACE_ALL : HEAP_TRACE_LEAKS);
    }
  }
  return NULL;
}

TEST(threads_allocate_while_others_dump_and_check) {
  uint32_t caps = new_region(128 * 1024).caps;
  const size_t free_bytes = heap_caps_get_free_size(caps);
  heapvet_set_output(discard, NULL);
  heap_trace_init_standalone(records, 100);
  heap_trace_start(HEAP_TRACE_LEAKS);
  // More walks at once than the heap keeps places for.
  pthread_t threads[9];
  for (size_t i = 0; i != COUNT_OF(threads); ++i) {
    threads[i] = start_thread(i < 6 ? inspect : churn, &caps);
  }
  for (size_t i = 0; i != COUNT_OF(threads); ++i) {
    should_stop = i >= 6;
    pthread_join(threads[i], NULL);
  }
  CHECK_EQ(mistakes, 0);
  CHECK_EQ(heap_caps_get_free_size(caps), free_bytes);
  CHECK(heap_caps_check_integrity_all(true));
}

static sem_t is_asked;
static sem_t has_answered;

static void* answer(void* unused) {
  for (;;) {
    sem_wait(&is_asked);
    heap_caps_get_free_size(0);
    sem_post(&has_answered);
  }
  return unused;
}

/** Returns only if another thread can take the lock. */
static void prove_unlocked(const char* text, size_t size, void* count) {
  (void)text, (void)size;
  sem_post(&is_asked);
  sem_wait(&has_answered);
  ++*(size_t*)count;
}

static void print_fault_unlocked(const heapvet_fault_t* fault, void* unused) {
  (void)unused;
  heapvet_print_fault(fault);
}

TEST(nothing_is_printed_or_reported_under_the_lock) {
  sem_init(&is_asked, 0, 0);
  sem_init(&has_answered, 0, 0);
  start_thread(answer, NULL);
  heap_trace_init_standalone(records, 10);
  heap_trace_start(HEAP_TRACE_ALL);
  unsigned char* block = heap_caps_malloc(32, MALLOC_CAP_8BIT);
  size_t lines = 0;
  heapvet_set_output(prove_unlocked, &lines);
  print_everything();
  CHECK_LT(10, lines);

  heapvet_set_fault_handler(print_fault_unlocked, NULL);
  block[32] ^= 1;
  lines = 0;
  CHECK(!heap_caps_check_integrity_all(true) && lines != 0);
  lines = 0;
  while (heapvet_check_step(true) == HEAPVET_CHECK_UNFINISHED) {
  }
  CHECK_NE(lines, 0);
  lines = 0;
  heap_caps_free(block);
  CHECK_NE(lines, 0);
}

static void use_the_heap(void) {
  heap_caps_free(heap_caps_malloc(100, MALLOC_CAP_8BIT));
  CHECK(heap_caps_check_integrity_all(true));
}

TEST(a_fork_amid_allocations_leaves_the_child_a_sound_heap) {
  uint32_t caps = MALLOC_CAP_8BIT;
  const pthread_t thread = start_thread(churn, &caps);
  for (int forks = 0; forks < 20 || rounds < 1000; ++forks) {
    CHECK(run_child(use_the_heap)->has_passed);
  }
  should_stop = true;
  pthread_join(thread, NULL);
}

static void* use_own_heap(void* heap) {
  for (size_t size = 1; size != 20000; ++size) {
    unsigned char* block = memset(multi_heap_malloc(heap, 1 + size % 99), (int)size, 1 + size % 99);
    note_mistake_unless(is_all(block, 1 + size % 99, (unsigned char)size));
    multi_heap_free(heap, block);
  }
  return NULL;
}

TEST(a_multi_heap_with_a_lock_can_be_shared) {
  static int lock;
  multi_heap_handle_t heap = multi_heap_register(new_memory(4096), 4096);
  multi_heap_set_lock(heap, &lock);
  const size_t free_bytes = multi_heap_free_size(heap);
  const pthread_t thread = start_thread(use_own_heap, heap);
  use_own_heap(heap);
  pthread_join(thread, NULL);
  CHECK(mistakes == 0 && multi_heap_check(heap, true) && multi_heap_free_size(heap) == free_bytes);
}

#if defined(CONFIG_HEAP_TRACING_STANDALONE)

static void* read_the_oldest(void* oldest) {
  for (heap_trace_record_t record; !should_stop; ++rounds) {
    note_mistake_unless(heap_trace_get(0, &record) == ESP_OK && record.address == oldest);
  }
  return NULL;
}

TEST(readers_at_both_ends_of_a_trace_both_get_their_records) {
  heap_trace_init_standalone(records, COUNT_OF(records));
  heap_trace_start(HEAP_TRACE_ALL);
  void* oldest = heap_caps_malloc(1, MALLOC_CAP_8BIT);
  for (size_t i = 1; i != COUNT_OF(records); ++i) {
    heap_caps_free(heap_caps_malloc(i, MALLOC_CAP_8BIT));
  }
  heap_trace_stop();
  const pthread_t thread = start_thread(read_the_oldest, oldest);
  for (size_t i = 0; i < 200 || rounds < 200; ++i) {
    heap_trace_record_t record;
    const size_t index = COUNT_OF(records) - 1 - i % 7;
    CHECK(heap_trace_get(index, &record) == ESP_OK && record.size == index);
  }
  should_stop = true;
  pthread_join(thread, NULL);
  CHECK_EQ(mistakes, 0);
}

#endif

#if defined(CONFIG_HEAPVET_LEAK_SCAN)

static void* hold_a_block(void* held) {
  void* volatile block = heap_caps_malloc(77, MALLOC_CAP_8BIT);
  sem_post(held);
  while (!should_stop) {
    sched_yield();
  }
  heap_caps_free(block);
  return NULL;
}

TEST(a_search_for_lost_blocks_reads_the_stacks_of_other_threads) {
  static unsigned char scratch[HEAPVET_SCAN_BYTES(100)];
  sem_t held;
  sem_init(&held, 0, 0);
  const pthread_t holder = start_thread(hold_a_block, &held);
  sem_wait(&held);
  CHECK_EQ(heapvet_find_leaks(scratch, sizeof scratch, NULL), HEAPVET_PASSED);
  should_stop = true;
  pthread_join(holder, NULL);
}

#endif
