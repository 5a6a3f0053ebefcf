/* Threads use every part of the library at once, under ThreadSanitizer, which fails a case by its
 * exit status. The tests' own flags are relaxed, so that they hide no race by ordering it. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "esp_heap_caps_init.h"
#include "esp_heap_task_info.h"
#include "esp_heap_trace.h"
#include "heapvet.h"
#include "heapvet_trace.h"
#include "test.h"

#define PEEK(flag) atomic_load_explicit(&(flag), memory_order_relaxed)
#define BUMP(counter) atomic_fetch_add_explicit(&(counter), 1, memory_order_relaxed)

enum { scarce_caps = 1 << 24, added_caps = 1 << 25 };

static atomic_size_t mistakes;
static atomic_size_t stops;
static atomic_size_t rounds;
static multi_heap_handle_t own_heap;

static void note_mistake_unless(bool is_right) {
  if (!is_right) {
    BUMP(mistakes);
  }
}

static pthread_t start_thread(void* (*run)(void*), void* argument) {
  pthread_t thread;
  CHECK_EQ(pthread_create(&thread, NULL, run, argument), 0);
  return thread;
}

static void discard(const char* text, size_t size, void* user_data) {
  (void)user_data;
  note_mistake_unless(memmem(text, size, "CORRUPT", 7) == NULL);
}

static ptrdiff_t swallow(const void* data, size_t size, void* context) {
  /* Unguarded, as the library promises to call one task at a time. */
  static size_t total;
  (void)data, (void)context;
  total += size;
  return (ptrdiff_t)size;
}

static void add_region(uint32_t caps, void* memory, size_t size) {
  const uint32_t sets[] = {caps, 0, 0};
  note_mistake_unless(heap_caps_add_region_with_caps(sets, (intptr_t)memory,
                                                     (intptr_t)memory + (intptr_t)size) == ESP_OK);
}

static void set_up(void) {
  static heap_trace_record_t records[50];
  static char scarce_memory[12000];
  static char own_memory[20000];
  heapvet_set_output(discard, NULL);
  if (heap_trace_init_standalone(records, COUNT_OF(records)) != ESP_OK) {
    CHECK_EQ(heapvet_trace_to_writer(swallow, NULL, NULL), ESP_OK);
    CHECK_EQ(heap_trace_init_tohost(), ESP_OK);
  }
  CHECK_EQ(heap_trace_start(HEAP_TRACE_ALL), ESP_OK);
  add_region(scarce_caps, scarce_memory, sizeof scarce_memory);
  own_heap = multi_heap_register(own_memory, sizeof own_memory);
  multi_heap_set_lock(own_heap, &own_heap);
}

static bool go_on(walker_heap_into_t heap, walker_block_info_t block, void* user_data) {
  (void)heap, (void)block, (void)user_data;
  return true;
}

static void check_everything(void) {
  note_mistake_unless(heap_caps_check_integrity_all(true) && multi_heap_check(own_heap, true));
}

static void read_everything(void) {
  multi_heap_info_t info;
  heap_caps_get_info(&info, 0);
  multi_heap_get_info(own_heap, &info);
  heap_caps_walk_all(go_on, NULL);
  heap_caps_dump_all();
  multi_heap_dump(own_heap);
  heap_caps_print_heap_info(0);
  heapvet_dump_sites();
  heap_trace_dump();
  heap_trace_record_t record;
  (void)heap_trace_get(heap_trace_get_count() / 2, &record);
  heap_caps_print_all_task_stat(NULL);
  heap_all_tasks_stat_t tasks;
  if (heap_caps_alloc_all_task_stat_arrays(&tasks) == ESP_OK) {
    note_mistake_unless(heap_caps_get_all_task_stat(&tasks) == ESP_OK);
    heap_caps_free_all_task_stat_arrays(&tasks);
  }
}

/* Lock step: one thread stops right after a call, with nothing to order what it did there before
 * what the other does next. */

static atomic_size_t turn;
static _Atomic(unsigned char*) shown_block;

static void wait_for_turn(size_t parity) {
  while (PEEK(turn) % 2 != parity) {
    sched_yield();
  }
}

static void show(unsigned char* block) {
  atomic_store_explicit(&shown_block, block, memory_order_relaxed);
  BUMP(turn);
  wait_for_turn(0);
}

static void* use_last_words(void* unused) {
  for (size_t size = 9; size != 9 + sizeof(void*); ++size) {
    unsigned char* block = heap_caps_calloc(1, size, scarce_caps);
    show(block);
    block[size - 1] = 1;
    show(block);
    block = heap_caps_realloc(block, 2000 + size, scarce_caps);
    block = heap_caps_realloc(block, 2010 + size, scarce_caps);
    show(block);
    heap_caps_free(block);
  }
  show(NULL);
  return unused;
}

TEST(a_check_does_not_race_with_the_owner_of_a_blocks_last_word) {
  set_up();
  const pthread_t owner = start_thread(use_last_words, NULL);
  for (bool is_last = false; !is_last; BUMP(turn)) {
    wait_for_turn(1);
    unsigned char* block = PEEK(shown_block);
    is_last = block == NULL;
    CHECK(heap_caps_check_integrity(scarce_caps, true));
    CHECK(is_last || heap_caps_get_allocated_size(block) >= 9);
  }
  pthread_join(owner, NULL);
}

static void* read_owners_name(void* block) {
  heapvet_block_t found;
  note_mistake_unless(heapvet_find_block(block, &found) && strlen(found.allocated_by.task) != 0);
  show(block);
  return NULL;
}

static void* allocate_until_stopped(void* unused) {
  heap_caps_free(heap_caps_malloc(1, MALLOC_CAP_8BIT));
  BUMP(rounds);
  while (PEEK(stops) == 0) {
    sched_yield();
  }
  return unused;
}

static void* read_own_name(void* unused) {
  (void)unused;
  return read_owners_name(heap_caps_malloc(1, MALLOC_CAP_8BIT));
}

TEST(a_tasks_name_can_be_read_while_others_ask_for_it) {
  set_up();
  const pthread_t reader = start_thread(read_owners_name, heap_caps_malloc(1, MALLOC_CAP_8BIT));
  wait_for_turn(1);
  read_everything();
  BUMP(turn);
  pthread_join(reader, NULL);

  /* The same for the name that the tasks beyond a full table share. */
  pthread_t fillers[CONFIG_HEAPVET_TASK_COUNT];
  for (size_t i = 0; i != COUNT_OF(fillers); ++i) {
    fillers[i] = start_thread(allocate_until_stopped, NULL);
  }
  while (PEEK(rounds) != COUNT_OF(fillers)) {
    sched_yield();
  }
  const pthread_t other = start_thread(read_own_name, NULL);
  wait_for_turn(1);
  const pthread_t latecomer = start_thread(allocate_until_stopped, NULL);
  while (PEEK(rounds) == COUNT_OF(fillers)) {
    sched_yield();
  }
  BUMP(stops);
  BUMP(turn);
  pthread_join(other, NULL);
  pthread_join(latecomer, NULL);
  for (size_t i = 0; i != COUNT_OF(fillers); ++i) {
    pthread_join(fillers[i], NULL);
  }
  CHECK_EQ(mistakes, 0);
}

/* All at once. */

/** Whoever takes a block from here owns it. Its first bytes give its size. */
static _Atomic(unsigned char*) mailboxes[24];

static unsigned char* label(unsigned char* block, size_t size) {
  if (block != NULL) {
    memset(block, (int)size, size);
    memcpy(block, &size, sizeof size);
  }
  return block;
}

static size_t size_on_label(const unsigned char* block) {
  size_t size = 0;
  memcpy(&size, block, sizeof size);
  note_mistake_unless(block[size - 1] == (unsigned char)size);
  return size;
}

static unsigned char* replace(unsigned char* block, unsigned* seed) {
  /* The large ones are filled with the lock released, and exhaust the scarce region. */
  const size_t size = sizeof size + 1 + (size_t)rand_r(seed) % (rand_r(seed) % 5 == 0 ? 5000 : 90);
  const uint32_t caps = rand_r(seed) % 2 == 0 ? scarce_caps : MALLOC_CAP_8BIT;
  if (block != NULL && size_on_label(block) % 2 == 0) {
    unsigned char* resized = heap_caps_realloc(block, size, caps);
    return resized != NULL ? label(resized, size) : block;
  }
  heap_caps_free(block);
  return label(
      size % 3 == 0 ? heap_caps_aligned_calloc(32, 1, size, caps) : heap_caps_malloc(size, caps),
      size);
}

static void* trade_blocks(void* first_seed) {
  unsigned seed = (unsigned)(uintptr_t)first_seed;
  unsigned char* block = NULL;
  for (int left = 150; left != 0; --left, BUMP(rounds)) {
    block = replace(block, &seed);
    block = atomic_exchange(&mailboxes[(size_t)rand_r(&seed) % COUNT_OF(mailboxes)], block);
    const size_t size = 9 + (size_t)rand_r(&seed) % 50;
    void* own = label(multi_heap_malloc(own_heap, size), size);
    multi_heap_free(own_heap, label(multi_heap_realloc(own_heap, own, 30 * size), 30 * size));
  }
  heap_caps_free(block);
  return NULL;
}

/** Its tasks come and go, so that ids are used again and the table fills. */
static void* keep_trading(void* first_seed) {
  for (char* seed = first_seed; PEEK(stops) == 0; seed += 100) {
    pthread_join(start_thread(trade_blocks, seed), NULL);
  }
  return NULL;
}

static void* keep_checking(void* unused) {
  while (PEEK(stops) == 0) {
    note_mistake_unless(heap_caps_check_integrity(scarce_caps, true));
    note_mistake_unless(multi_heap_check(own_heap, true));
    note_mistake_unless(heapvet_check_step(true) != HEAPVET_CHECK_DAMAGED);
  }
  return unused;
}

static void* keep_reading(void* unused) {
  while (PEEK(stops) == 0) {
    read_everything();
    check_everything();
  }
  return unused;
}

static void change_settings(size_t round) {
  static char memories[8][1500];
  static unsigned char scratch[HEAPVET_SCAN_BYTES(200)];
  const heapvet_scope_t scope = heapvet_scope_begin(HEAPVET_SCOPE_WITHOUT_MALLOC);
  if (round < COUNT_OF(memories)) {
    add_region(added_caps, memories[round], sizeof memories[round]);
  }
  heap_trace_stop();
  heap_trace_start(round % 2 == 0 ? HEAP_TRACE_LEAKS : HEAP_TRACE_ALL);
  heap_caps_monitor_local_minimum_free_size_start();
  heapvet_fail_allocation(20);
  if (round % 8 == 0) {
    heapvet_find_leaks(scratch, sizeof scratch, NULL);
  }
  heap_caps_monitor_local_minimum_free_size_stop();
  heapvet_scope_end(scope, HEAPVET_ANY_PEAK, NULL);
}

TEST(threads_trade_blocks_while_others_trace_dump_and_check) {
  const char* asked = getenv("HEAPVET_STRESS_ROUNDS");
  const size_t all_rounds = asked != NULL ? strtoul(asked, NULL, 10) : 6000;
  set_up();
  const size_t free_bytes = heap_caps_get_free_size(MALLOC_CAP_8BIT);
  const size_t scarce_bytes = heap_caps_get_free_size(scarce_caps);
  void* (*const jobs[])(void*) = {keep_trading, keep_trading,  keep_trading, keep_trading,
                                  keep_trading, keep_checking, keep_reading};
  pthread_t threads[COUNT_OF(jobs)];
  for (size_t i = 0; i != COUNT_OF(jobs); ++i) {
    threads[i] = start_thread(jobs[i], (void*)(i + 1));
  }
  for (size_t round = 0; 200 * round < all_rounds; ++round) {
    while (PEEK(rounds) < 200 * round) {
      usleep(1000);
    }
    change_settings(round);
  }
  BUMP(stops);
  for (size_t i = 0; i != COUNT_OF(threads); ++i) {
    pthread_join(threads[i], NULL);
  }
  for (size_t i = 0; i != COUNT_OF(mailboxes); ++i) {
    heap_caps_free(mailboxes[i]);
  }
  check_everything();
  CHECK_EQ(mistakes, 0);
  CHECK_EQ(heap_caps_get_free_size(MALLOC_CAP_8BIT), free_bytes);
  CHECK_EQ(heap_caps_get_free_size(scarce_caps), scarce_bytes);
}
