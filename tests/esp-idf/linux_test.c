/* The component for ESP-IDF's `linux` target, against the stand-in. */
#include <pthread.h>
#include <signal.h>
#include <string.h>

#include "child.h"
#include "esp_heap_caps.h"
#include "esp_heap_task_info.h"
#include "heapvet.h"
#include "stand_in/stand_in.h"
#include "test.h"

static StaticTask_t worker = {NULL, "worker"};

static heapvet_block_t block_at(const void* pointer) {
  heapvet_block_t block;
  CHECK(heapvet_find_block(pointer, &block));
  return block;
}

TEST(malloc_and_every_capability_share_one_heap) {
  void* plain = malloc(10);
  void* special = heap_caps_malloc(12, MALLOC_CAP_SPIRAM | MALLOC_CAP_DMA | MALLOC_CAP_INTERNAL);
  CHECK_EQ(block_at(plain).size, 10);
  CHECK_EQ(block_at(special).size, 12);
  heap_caps_free(plain);
  free(special);
  CHECK_EQ(heap_caps_get_total_size(MALLOC_CAP_DEFAULT), CONFIG_HEAPVET_LINUX_HEAP_KB * 1024);
}

static void* allocate(void* unused) {
  (void)unused;
  return malloc(8);
}

TEST(a_task_owns_its_blocks_until_it_is_deleted_and_after) {
  stand_in_run(0, &worker);
  CHECK_TEXT(block_at(malloc(8)).allocated_by.task, "Pre-scheduler");
  pthread_t thread;
  void* block = NULL;
  pthread_create(&thread, NULL, allocate, NULL);
  pthread_join(thread, &block);
  vPortCancelThread(&worker);
  CHECK_EQ(worker.ucDummy1, &worker);
  CHECK_TEXT(block_at(block).allocated_by.task, "worker");
  heap_single_task_stat_t stat = {0};
  CHECK_EQ(heap_caps_get_single_task_stat(&stat, &worker), ESP_OK);
  CHECK(!stat.stat.is_alive);
}

static volatile sig_atomic_t ticks;

static void on_tick(int signal_number) {
  (void)signal_number;
  ticks = ticks + 1;
}

static bool tick_under_the_lock(walker_heap_into_t heap, walker_block_info_t block, void* seen) {
  (void)heap, (void)block;
  raise(SIGALRM);
  *(int*)seen = ticks;
  return false;
}

TEST(the_tick_waits_for_the_lock) {
  signal(SIGALRM, on_tick);
  int seen = -1;
  heap_caps_walk_all(tick_under_the_lock, &seen);
  CHECK_EQ(seen, 0);
  CHECK_EQ(ticks, 1);
}

TEST(a_critical_section_is_not_ended_by_the_heap) {
  signal(SIGALRM, on_tick);
  sigset_t tick;
  sigemptyset(&tick);
  sigaddset(&tick, SIGALRM);
  pthread_sigmask(SIG_BLOCK, &tick, NULL);
  raise(SIGALRM);
  free(malloc(8));
  CHECK_EQ(ticks, 0);
}

static void ask_for_too_much(void) {
  CHECK(heap_caps_malloc(5000000, MALLOC_CAP_8BIT) == NULL);
}

TEST(a_failure_is_explained) {
  CHECK_CONTAINS(run_child(ask_for_too_much)->err,
                 "heapvet: no memory for 5000000 bytes with caps 0x00000004: exhausted\n");
}

static void overflow(void) {
  const volatile size_t size = 13;
  free(memset(malloc(size), 0, size + 1));
}

TEST(an_overflow_is_reported) {
  const struct Outcome* outcome = run_child(overflow);
  CHECK(outcome->has_aborted);
  CHECK_CONTAINS(outcome->err, "Expected 0xbaad5678 got 0xbaad5600\n");
}
