/* Threads as tasks. Only the main thread makes checks. */
#include <pthread.h>
#include <semaphore.h>

#include "child.h"
#include "esp_heap_task_info.h"
#include "fixture.h"

#if HAS_CANARIES || defined(CONFIG_HEAP_TASK_TRACKING)

/** A thread that frees `block` if it is set, or else allocates it, and then waits. It may
 * outlive a case, so this is static. */
struct Worker {
  const char* name;
  void* block;
  pthread_t thread;
  sem_t is_ready;
  sem_t may_end;
};

static void* work(void* argument) {
  struct Worker* worker = argument;
  pthread_setname_np(pthread_self(), worker->name);
  heap_caps_free(worker->block);
  worker->block = worker->block == NULL ? heap_caps_malloc(96, MALLOC_CAP_8BIT) : NULL;
  sem_post(&worker->is_ready);
  sem_wait(&worker->may_end);
  return NULL;
}

static void start(struct Worker* worker, const char* name, void* block_to_free) {
  *worker = (struct Worker){.name = name, .block = block_to_free};
  sem_init(&worker->is_ready, 0, 0);
  sem_init(&worker->may_end, 0, 0);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 256 * 1024);
  CHECK_EQ(pthread_create(&worker->thread, &attributes, work, worker), 0);
  sem_wait(&worker->is_ready);
}

static void finish(struct Worker* worker) {
  sem_post(&worker->may_end);
  pthread_join(worker->thread, NULL);
}

static const char* owner_of(const void* block) {
  heapvet_block_t found;
  CHECK(heapvet_find_block(block, &found) && found.allocated_by.task != NULL);
  return found.allocated_by.task;
}

static void* early_block;

__attribute__((constructor)) static void allocate_early(void) {
  early_block = heap_caps_malloc(64, MALLOC_CAP_8BIT);
}

TEST(a_block_names_its_thread_through_renames_and_after_its_end) {
  CHECK_TEXT(owner_of(early_block), "Pre-scheduler");
  CHECK_TEXT(owner_of(heap_caps_malloc(8, MALLOC_CAP_8BIT)), "main");
  static struct Worker worker;
  start(&worker, "first", NULL);
  CHECK_TEXT(owner_of(worker.block), "first");
  pthread_setname_np(worker.thread, "fifteen_letters");
  CHECK_TEXT(owner_of(worker.block), "fifteen_letters");
  pthread_setname_np(worker.thread, "last");
  finish(&worker);
  // The next thread gets the same pthread_t.
  static struct Worker next;
  start(&next, "next", NULL);
  CHECK_TEXT(owner_of(worker.block), "last");
  CHECK_TEXT(owner_of(next.block), "next");
}

TEST(ids_are_used_again_but_never_while_a_block_has_one) {
  static struct Worker leaker;
  start(&leaker, "leaker", NULL);
  finish(&leaker);
  for (int i = 0; i != 2 * CONFIG_HEAPVET_TASK_COUNT; ++i) {
    static struct Worker worker;
    start(&worker, i % 2 == 0 ? "even" : "odd", NULL);
    finish(&worker);
    CHECK_TEXT(owner_of(worker.block), worker.name);
    heap_caps_free(worker.block);
  }
  CHECK_TEXT(owner_of(leaker.block), "leaker");
}

TEST(tasks_that_find_the_table_full_share_an_entry) {
  static struct Worker workers[CONFIG_HEAPVET_TASK_COUNT];
  for (size_t i = 0; i != COUNT_OF(workers); ++i) {
    start(&workers[i], "worker", NULL);
  }
  CHECK_TEXT(owner_of(workers[0].block), "worker");
  CHECK_TEXT(owner_of(workers[COUNT_OF(workers) - 1].block), "(others)");
  for (size_t i = 0; i != COUNT_OF(workers); ++i) {
    finish(&workers[i]);
    heap_caps_free(workers[i].block);
  }
  start(&workers[0], "later", NULL);
  CHECK_TEXT(owner_of(workers[0].block), "later");
}

/* QEMU, which runs the 32-bit cases, itself crashes when such a child starts a thread. */
#if !defined(__i386__)
static struct Worker left_behind;

static void start_a_thread_in_the_child(void) {
  // It gets the pthread_t of the thread that did not come along.
  static struct Worker worker;
  start(&worker, "childs", NULL);
  CHECK_TEXT(owner_of(worker.block), "childs");
  CHECK_TEXT(owner_of(left_behind.block), "parents");
}

TEST(a_child_process_has_only_the_thread_that_forked) {
  start(&left_behind, "parents", NULL);
  CHECK(run_child(start_a_thread_in_the_child)->has_passed);
}
#endif

#if defined(CONFIG_HEAP_TASK_TRACKING)

static task_stat_t stat_of(TaskHandle_t task) {
  heap_single_task_stat_t stat = {0};
  CHECK_EQ(heap_caps_get_single_task_stat(&stat, task), ESP_OK);
  return stat.stat;
}

TEST(a_free_is_credited_to_the_task_that_allocated) {
  static struct Worker producer;
  static struct Worker consumer;
  start(&producer, "producer", NULL);
  TaskHandle_t handle = (TaskHandle_t)producer.thread;
  CHECK_EQ(stat_of(handle).overall_current_usage, RAW_SIZE(96));
  start(&consumer, "consumer", producer.block);
  const task_stat_t stat = stat_of(handle);
  CHECK_TEXT(stat.name, "producer");
  CHECK(stat.is_alive && stat.handle == handle && stat.heap_count == 1);
  CHECK(stat.overall_current_usage == 0 && stat.overall_peak_usage == RAW_SIZE(96));

  heap_single_task_stat_t unknown = {0};
  CHECK_EQ(heap_caps_get_single_task_stat(&unknown, (TaskHandle_t)consumer.thread), ESP_FAIL);
  start_capture();
  heap_caps_print_all_task_stat_overview(NULL);
  CHECK_EQ(strstr(captured(), "consumer"), NULL);
}

TEST(tasks_are_listed_by_falling_handle_down_to_the_pre_scheduler) {
  heap_caps_free(heap_caps_malloc(8, MALLOC_CAP_8BIT));
  static struct Worker workers[3];
  for (size_t i = 0; i != COUNT_OF(workers); ++i) {
    start(&workers[i], "bell\a\nline", NULL);
  }
  task_stat_t tasks[8];
  heap_all_tasks_stat_t all = {.task_count = COUNT_OF(tasks), .stat_arr = tasks};
  CHECK_EQ(heap_caps_get_all_task_stat(&all), ESP_OK);
  CHECK_EQ(all.task_count, 5);
  for (size_t i = 1; i != all.task_count; ++i) {
    CHECK_LT(tasks[i].handle, tasks[i - 1].handle);
  }
  CHECK_TEXT(tasks[4].name, "Pre-scheduler");
  CHECK(tasks[4].handle == NULL && tasks[4].is_alive);
  CHECK_EQ(tasks[4].overall_current_usage, RAW_SIZE(64));
  all.task_count = 2;
  CHECK(heap_caps_get_all_task_stat(&all) == ESP_OK && all.task_count == 2);
  start_capture();
  heap_caps_print_all_task_stat(NULL);
  CHECK_CONTAINS(captured(), "├ ALIVE: bell??line, CURRENT");
  CHECK_CONTAINS(captured(), "\n└ ALIVE: Pre-scheduler, CURRENT");
}

TEST(a_deleted_task_is_listed_only_if_so_configured) {
  for (int is_told = 0; is_told != 2; ++is_told) {
    static struct Worker worker;
    start(&worker, is_told ? "told" : "ended", NULL);
    TaskHandle_t handle = (TaskHandle_t)worker.thread;
    is_told ? heapvet_task_deleted(handle) : finish(&worker);
    start_capture();
    heap_caps_print_all_task_stat_overview(NULL);
    heap_caps_print_all_task_stat(NULL);
#if defined(CONFIG_HEAP_TRACK_DELETED_TASKS)
    expect("\n│ %18s │ DELETED │ %20zu │ %17zu │ %15d │\n", worker.name, RAW_SIZE(96), RAW_SIZE(96),
           1);
    CHECK_CONTAINS(captured(), expected());
    CHECK_CONTAINS(captured(), "├ DELETED: ended, CURRENT MEMORY USAGE ");
    CHECK(!stat_of(handle).is_alive);
#else
    heap_single_task_stat_t stat = {0};
    CHECK_EQ(heap_caps_get_single_task_stat(&stat, handle), ESP_FAIL);
    CHECK_EQ(strstr(captured(), worker.name), NULL);
#endif
    if (is_told) {
      finish(&worker);
    }
  }
}

#if CONFIG_HEAPVET_TASK_COUNT <= 8
TEST(a_task_with_more_heaps_than_fit_keeps_its_total_and_says_so) {
  heap_caps_free(heap_caps_malloc(8, MALLOC_CAP_8BIT));
  const size_t before = stat_of(NULL).overall_current_usage;
  for (size_t i = 0; i != 40; ++i) {
    CHECK_NE(heap_caps_malloc(32, new_region(2048).caps), NULL);
  }
  CHECK_EQ(stat_of(NULL).overall_current_usage, before + 40 * RAW_SIZE(32));
  start_capture();
  heap_caps_print_single_task_stat(NULL, NULL);
  CHECK_CONTAINS(captured(), "\nheapvet: that task used more heaps; raise CONFIG_HEAPVET_TASK_");
}
#endif

TEST(the_array_helpers_fail_without_memory) {
  for (size_t size = 0; (size = heap_caps_get_largest_free_block(MALLOC_CAP_DEFAULT)) != 0;) {
    CHECK_NE(heap_caps_malloc(size, MALLOC_CAP_DEFAULT), NULL);
  }
  heap_single_task_stat_t single;
  heap_all_tasks_stat_t all;
  CHECK_EQ(heap_caps_alloc_single_task_stat_arrays(&single, NULL), ESP_FAIL);
  CHECK_EQ(heap_caps_alloc_all_task_stat_arrays(&all), ESP_FAIL);
  CHECK(single.alloc_count == 0 && is_all(&all, sizeof all, 0));
}

#endif
#endif
