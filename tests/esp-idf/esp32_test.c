/* The component for a chip, against the stand-in. */
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <string.h>

#include "child.h"
#include "esp_heap_caps_init.h"
#include "esp_heap_task_info.h"
#include "esp_heap_trace.h"
#include "heapvet.h"
#include "heapvet_trace.h"
#include "stand_in/stand_in.h"
#include "test.h"

void* heap_caps_malloc_base(size_t size, uint32_t caps);
void* heap_caps_calloc_base(size_t count, size_t size, uint32_t caps);
void* heap_caps_realloc_base(void* pointer, size_t size, uint32_t caps);
void* heap_caps_aligned_alloc_base(size_t alignment, size_t size, uint32_t caps);

static StaticTask_t tasks[] = {{NULL, "main"}, {NULL, "other"}};

static void start_heap(void) {
  stand_in_power_on();
  stand_in_init_heap();
}

static void boot(void) {
  stand_in_power_on();
  heap_caps_init();
  stand_in_run(0, &tasks[0]);
  stand_in_scheduler_state = taskSCHEDULER_RUNNING;
  heap_caps_enable_nonos_stack_heaps();
}

static heapvet_block_t block_at(const void* pointer) {
  heapvet_block_t block;
  CHECK(heapvet_find_block(pointer, &block));
  return block;
}

static size_t live_blocks(void) {
  multi_heap_info_t info;
  heap_caps_get_info(&info, 0);
  return info.allocated_blocks;
}

TEST(start_up_lists_every_heap) {
  CHECK_TEXT(run_child(start_heap)->out,
             "I (0) heap_init: Initializing. RAM available for dynamic allocation:\n"
             "I (0) heap_init: At 3FF80000 len 00002000 (8 KiB): RTCRAM\n"
             "I (0) heap_init: At 3FFC0000 len 00020000 (128 KiB): DRAM\n"
             "I (0) heap_init: At 3FFE0000 len 00020000 (128 KiB): D/IRAM\n");
}

TEST(the_start_up_stacks_and_the_first_task_wait_for_the_scheduler) {
  start_heap();
  stand_in_run(0, &tasks[0]);
  CHECK_TEXT(block_at(malloc(8)).allocated_by.task, "Pre-scheduler");
  CHECK_EQ(heap_caps_get_total_size(0), 0x22000);
  stand_in_scheduler_state = taskSCHEDULER_RUNNING;
  heap_caps_enable_nonos_stack_heaps();
  CHECK_TEXT(block_at(malloc(8)).allocated_by.task, "main");
  CHECK_EQ(heap_caps_get_total_size(0), 0x42000);
}

TEST(a_static_task_is_seen_to_be_deleted) {
  boot();
  CHECK(malloc(8) != NULL);
  stand_in_run(0, &tasks[1]);
  heap_single_task_stat_t stat = {0};
  CHECK_EQ(heap_caps_get_single_task_stat(&stat, &tasks[0]), ESP_OK);
  CHECK(stat.stat.is_alive);
  vPortTCBPreDeleteHook(&tasks[0]);
  CHECK_EQ(tasks[0].ucDummy1, &tasks[0]);
  CHECK_EQ(heap_caps_get_single_task_stat(&stat, &tasks[0]), ESP_OK);
  CHECK(!stat.stat.is_alive);
}

TEST(the_hardware_adjusts_alignment_size_and_capabilities) {
  boot();
  void* pointer = heap_caps_malloc(10, MALLOC_CAP_8BIT | MALLOC_CAP_CACHE_ALIGNED);
  CHECK_EQ((uintptr_t)pointer % 64, 0);
  CHECK_EQ(heap_caps_get_allocated_size(pointer), 64);
  for (size_t size = SIZE_MAX - 70; size != 0; ++size) {
    CHECK_EQ(heap_caps_malloc(size, MALLOC_CAP_8BIT | MALLOC_CAP_CACHE_ALIGNED), NULL);
    CHECK_EQ(heap_caps_malloc(size, MALLOC_CAP_EXEC), NULL);
  }
}

/* What the instruction bus would reach, by the ESP32's formula. */
static uint32_t* word_of(const uint32_t* code, size_t index) {
  return (uint32_t*)(0x3FFE0000 + (0x400BFFFC - (uintptr_t)(code + index)));
}

TEST(code_in_reversed_memory_fills_its_block_and_no_more) {
  boot();
  for (size_t alignment = 4; alignment <= 256; alignment *= 2) {
    uint32_t* code = heap_caps_aligned_alloc(alignment, 38, MALLOC_CAP_EXEC);
    CHECK_LE(SOC_DIRAM_IRAM_LOW, code);
    CHECK_LT(code, SOC_DIRAM_IRAM_HIGH);
    CHECK_EQ((uintptr_t)code % alignment, 0);
    const size_t size = heap_caps_get_allocated_size(code);
    CHECK_LE(38, size);
    for (size_t i = 0; i != size / 4; ++i) {
      *word_of(code, i) = UINT32_MAX;
    }
    CHECK(heap_caps_check_integrity_all(true));
    heap_caps_free(code);
    CHECK_EQ(live_blocks(), 0);
  }
}

TEST(realloc_keeps_the_order_that_the_instruction_bus_sees) {
  boot();
  /* The stand-in does not mirror that bus, so the code is a copy in memory of its own. */
  uint32_t* code = heap_caps_malloc(16, MALLOC_CAP_EXEC);
  for (uint32_t i = 0; i != 4; ++i) {
    code[i] = 0x11111111 * (i + 1);
  }
  code = heap_caps_realloc(code, 400, MALLOC_CAP_EXEC);
  CHECK_EQ(heap_caps_get_allocated_size(code), 400);
  CHECK_EQ(heap_caps_realloc(code, 1 << 20, MALLOC_CAP_EXEC), NULL);
  const char* data = heap_caps_realloc(code, 10, MALLOC_CAP_8BIT);
  CHECK_EQ(memcmp(data, "\x11\x11\x11\x11\x22\x22\x22\x22\x33\x33", 10), 0);
  CHECK(heap_caps_check_integrity_all(true));
  CHECK_EQ(live_blocks(), 1);
}

static void free_the_middle_of_code(void) {
  boot();
  heap_caps_free((char*)heap_caps_calloc(1, 40, MALLOC_CAP_EXEC) + 8);
}

TEST(a_pointer_into_code_is_refused) {
  const struct Outcome* outcome = run_child(free_the_middle_of_code);
  CHECK(outcome->has_aborted);
  CHECK_CONTAINS(outcome->out, "free() target pointer is outside heap areas");
}

TEST(code_in_rtc_memory_has_its_instruction_address) {
  boot();
  char* code = heap_caps_malloc(16, MALLOC_CAP_EXEC | MALLOC_CAP_RTCRAM);
  void* data = (void*)((uintptr_t)code - SOC_RTC_IRAM_LOW + SOC_RTC_DRAM_LOW);
  CHECK_EQ(block_at(data).address, data);
  heap_caps_free(code);
  CHECK_EQ(live_blocks(), 0);
}

static heapvet_stack_t stack_from(uint32_t stack_pointer) {
  stand_in_stack_pointer = stack_pointer;
  return block_at(malloc(8)).allocated_by.stack;
}

static void save_caller(uint32_t below, uint32_t return_address, uint32_t stack_pointer) {
  uint32_t* words = (uint32_t*)(uintptr_t)below;
  words[-4] = return_address;
  words[-3] = stack_pointer;
}

enum { base = stand_in_stack_start };

/* Calls with windows of 8, 12 and 4 registers. */
static void spill_three_callers(void) {
  save_caller(base + 0x100, 0x800D1003, base + 0x120);
  save_caller(base + 0x120, 0xC00D2003, base + 0x180);
  save_caller(base + 0x180, 0x40083003, base + 0x200);
}

TEST(the_window_walk_spills_and_then_follows_the_callers) {
  boot();
  stand_in_spill = spill_three_callers;
  const heapvet_stack_t stack = stack_from(base + 0x100);
  CHECK_EQ(stack.depth, 4);
  CHECK_EQ(stack.frames[1], 0x400D1003);
  CHECK_EQ(stack.frames[2], 0x400D2003);
  CHECK_EQ(stack.frames[3], 0x40083003);
}

TEST(the_window_walk_stops_at_the_end_and_at_damage) {
  boot();
  const struct {
    uint32_t return_address;
    uint32_t stack_pointer;
    size_t depth;
  } cases[] = {
      {0, base + 0x180, 2},          {0xA5A5A5A5, base + 0x180, 2}, {0x800D2003, 0x10, 3},
      {0x800D2003, base + 0x184, 3}, {0x800D2003, base + 0x120, 3},
  };
  for (size_t i = 0; i != COUNT_OF(cases); ++i) {
    spill_three_callers();
    save_caller(base + 0x120, cases[i].return_address, cases[i].stack_pointer);
    CHECK_EQ(stack_from(base + 0x100).depth, cases[i].depth);
  }
  CHECK_EQ(stack_from(0xDEADBEE0).depth, 1);
}

static void* here(void) {
  return __builtin_return_address(0);
}

TEST(stacks_start_at_the_caller_of_the_c_library) {
  boot();
  void* blocks[8];
  const void* before = here();
  blocks[0] = malloc(5);
  blocks[1] = calloc(5, 1);
  blocks[2] = realloc(malloc(1), 5);
  blocks[3] = memalign(64, 5);
  blocks[4] = aligned_alloc(64, 5);
  blocks[5] = strdup("four");
  blocks[6] = strndup("fourteen", 4);
  const int error = posix_memalign(&blocks[7], 64, 5);
  const void* after = here();
  CHECK_EQ(error, 0);
  CHECK_TEXT(blocks[5], "four");
  CHECK_TEXT(blocks[6], "four");
  CHECK_EQ(memcmp(blocks[1], "\0\0\0\0", 5), 0);
  CHECK_EQ(((uintptr_t)blocks[3] | (uintptr_t)blocks[4] | (uintptr_t)blocks[7]) % 64, 0);
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    const heapvet_block_t block = block_at(blocks[i]);
    CHECK_EQ(block.size, 5);
    CHECK_LT(before, block.allocated_by.stack.frames[0]);
    CHECK_LT(block.allocated_by.stack.frames[0], after);
    free(blocks[i]);
  }
  CHECK_EQ(live_blocks(), 0);
}

static int failures;

static void count_failure(size_t size, uint32_t caps, const char* function) {
  (void)size, (void)caps, (void)function;
  ++failures;
}

TEST(only_a_real_shortage_in_a_public_function_calls_back) {
  boot();
  heap_caps_register_failed_alloc_callback(count_failure);
  const size_t much = 1 << 20;
  const volatile size_t half = SIZE_MAX / 2 + 2;
  void* block = heap_caps_calloc_base(2, 4, MALLOC_CAP_8BIT);
  CHECK_EQ(heap_caps_get_allocated_size(block), 8);
  CHECK_EQ(heap_caps_malloc_base(much, MALLOC_CAP_8BIT), NULL);
  CHECK_EQ(heap_caps_aligned_alloc_base(16, much, MALLOC_CAP_8BIT), NULL);
  CHECK_EQ(heap_caps_realloc_base(block, much, MALLOC_CAP_8BIT), NULL);
  CHECK_EQ(heap_caps_realloc_base(block, 0, MALLOC_CAP_8BIT), NULL);
  CHECK_EQ(malloc(0), NULL);
  CHECK_EQ(calloc(half, 2), NULL);
  CHECK_EQ(failures, 0);
  CHECK_EQ(posix_memalign(&block, 16, much), ENOMEM);
  CHECK_EQ(failures, 1);
  CHECK_EQ(live_blocks(), 0);
}

TEST(a_multi_heap_takes_the_users_mux_also_while_the_user_holds_it) {
  boot();
  static uintptr_t memory[2048];
  portMUX_TYPE mux = portMUX_INITIALIZER_UNLOCKED;
  multi_heap_handle_t heap = multi_heap_register(memory, sizeof memory);
  multi_heap_set_lock(heap, &mux);
  portENTER_CRITICAL_SAFE(&mux);
  CHECK(multi_heap_malloc(heap, 8) != NULL);
  CHECK_LT(1, mux.entries);
  CHECK_EQ(mux.depth, 1);
}

static void* churn(void* task) {
  stand_in_run(task == &tasks[1], task);
  for (size_t round = 0; round != 50000; ++round) {
    free(memset(malloc(1 + round % 200), 1, 1 + round % 200));
  }
  return malloc(8);
}

TEST(two_cores_share_the_heap_and_each_has_its_own_task) {
  boot();
  pthread_t second;
  void* blocks[2];
  pthread_create(&second, NULL, churn, &tasks[1]);
  blocks[0] = churn(&tasks[0]);
  pthread_join(second, &blocks[1]);
  CHECK(heap_caps_check_integrity_all(true));
  CHECK_EQ(live_blocks(), 2);
  CHECK_TEXT(block_at(blocks[0]).allocated_by.task, "main");
  CHECK_TEXT(block_at(blocks[1]).allocated_by.task, "other");
}

/* SystemView writes a number seven bits at a time, lowest first. */
static bool has_host_seen(uintptr_t number) {
  unsigned char bytes[10];
  size_t size = 0;
  for (; number >= 0x80; number >>= 7) {
    bytes[size++] = (unsigned char)(number | 0x80);
  }
  bytes[size++] = (unsigned char)number;
  return memmem(stand_in_host.bytes, stand_in_host.flushed, bytes, size) != NULL;
}

TEST(a_trace_waits_for_a_late_and_busy_host_and_loses_nothing) {
  boot();
  CHECK_EQ(heap_trace_init_tohost(), ESP_OK);
  CHECK_EQ(heap_trace_start(HEAP_TRACE_ALL), ESP_OK);
  void* blocks[500];
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    blocks[i] = malloc(8);
  }
  CHECK_EQ(heap_trace_stop(), ESP_OK);
  CHECK_EQ(heapvet_trace_dropped(), 0);
  CHECK_EQ(stand_in_host.flushed, stand_in_host.written);
  CHECK_EQ(stand_in_host.bytes[0], ';');
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    CHECK(has_host_seen((uintptr_t)blocks[i]));
  }
}

TEST(nobody_waits_for_a_broken_link) {
  boot();
  stand_in_host.is_connected = true;
  stand_in_host.failure = ESP_ERR_NOT_SUPPORTED;
  heap_trace_start(HEAP_TRACE_ALL);
  CHECK_EQ(heap_trace_stop(), ESP_FAIL);
}

static void fail_in_each_context(void) {
  boot();
  stand_in_is_in_interrupt = true;
  CHECK(heap_caps_malloc(1000001, MALLOC_CAP_8BIT) == NULL);
  stand_in_is_in_interrupt = false;
  stand_in_is_cache_off = true;
  CHECK(heap_caps_malloc(1000002, MALLOC_CAP_8BIT) == NULL);
  stand_in_is_cache_off = false;
  stand_in_scheduler_state = taskSCHEDULER_SUSPENDED;
  CHECK(heap_caps_malloc(1000003, MALLOC_CAP_8BIT) == NULL);
  stand_in_scheduler_state = taskSCHEDULER_RUNNING;
  CHECK(heap_caps_malloc(1000004, MALLOC_CAP_8BIT) == NULL);
}

TEST(a_failure_is_explained_only_where_flash_is_safe_to_run) {
  const char* out = run_child(fail_in_each_context)->out;
  CHECK_CONTAINS(out, "heapvet: no memory for 1000004 bytes");
  CHECK(strstr(out, "no memory for") == strstr(out, "no memory for 1000004"));
}

static void overflow(void) {
  boot();
  const volatile size_t size = 13;
  free(memset(malloc(size), 0, size + 1));
}

TEST(an_overflow_goes_to_the_rom_console_and_then_to_the_panic_handler) {
  const struct Outcome* outcome = run_child(overflow);
  CHECK(outcome->has_aborted);
  CHECK_CONTAINS(outcome->out, "Expected 0xbaad5678 got 0xbaad5600\n");
  CHECK_CONTAINS(outcome->out, "assert failed: heap_caps_free heapvet:0 (head != NULL)\n");
}
