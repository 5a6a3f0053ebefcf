// The port as a replacement for heap_4.c, driven through the stand-in kernel.
#include <array>
#include <cstdlib>
#include <cstring>

#include "esp_heap_task_info.h"
#include "heapvet.h"
#include "ports/freertos/tasks.hpp"
#include "tests/api/harness/test.h"

// NOLINTNEXTLINE(readability-identifier-naming): the kernel's name.
std::uint8_t ucHeap[configTOTAL_HEAP_SIZE];

namespace {

struct Traced {
  int calls;
  void* pointer;
  std::size_t size;
  BaseType_t scheduler;
};

Traced traced_malloc;
Traced traced_free;
int failures;
int faults;
heapvet_fault_t last_fault;

void record_faults() {
  heapvet_set_fault_handler(
      [](const heapvet_fault_t* fault, void*) {
        ++faults;
        last_fault = *fault;
      },
      nullptr);
}

HeapStats_t heap_stats() {
  HeapStats_t stats;
  std::memset(&stats, 0xff, sizeof stats);
  vPortGetHeapStats(&stats);
  return stats;
}

heapvet_actor_t owner_of(const void* pointer) {
  heapvet_block_t block;
  CHECK(heapvet_find_block(pointer, &block));
  return block.allocated_by;
}

/// How many listed tasks have that name and state.
int count_tasks(const char* name, bool is_alive) {
  static std::array<task_stat_t, 64> tasks;
  heap_all_tasks_stat_t all{};
  all.task_count = tasks.size();
  all.stat_arr = tasks.data();
  CHECK_EQ(heap_caps_get_all_task_stat(&all), ESP_OK);
  int count = 0;
  for (std::size_t i = 0; i != all.task_count; ++i) {
    count += std::strcmp(tasks[i].name, name) == 0 && tasks[i].is_alive == is_alive ? 1 : 0;
  }
  return count;
}

bool run_afresh(void (*body)()) {
  stand_in_switch_to(nullptr);
  vPortHeapResetState();
  heapvet_set_fault_handler(nullptr, nullptr);
  traced_malloc = traced_free = {};
  failures = faults = 0;
  return test_attempt(body);
}

std::array<StandInTask, 6> tasks;

void start_task(const char* name) {
  stand_in_create(tasks.data(), name);
  stand_in_switch_to(tasks.data());
}

}  // namespace

void record_malloc(void* pointer, size_t size) {
  traced_malloc = {traced_malloc.calls + 1, pointer, size, xTaskGetSchedulerState()};
}

void record_free(void* pointer, size_t size) {
  traced_free = {traced_free.calls + 1, pointer, size, xTaskGetSchedulerState()};
}

void vApplicationMallocFailedHook() {
  ++failures;
}

TEST(blocks_are_aligned_and_lie_in_the_programs_array) {
  for (std::size_t size = 1; size != 70; ++size) {
    auto* block = static_cast<std::uint8_t*>(pvPortMalloc(size));
    CHECK(block > ucHeap && block + size <= ucHeap + sizeof ucHeap);
    CHECK_EQ(heapvet::address_of(block) % portBYTE_ALIGNMENT, 0);
  }
  CHECK_EQ(heap_caps_get_total_size(MALLOC_CAP_DEFAULT), sizeof ucHeap);
}

#if !defined(__linux__)
static std::array<std::uintptr_t, 16> waiting_stack;

static std::size_t bytes_lost() {
  static std::array<char, HEAPVET_SCAN_BYTES(8)> scratch;
  heapvet_leaks_t lost;
  CHECK_NE(heapvet_find_leaks(scratch.data(), scratch.size(), &lost), HEAPVET_NOT_CHECKED);
  return lost.bytes;
}

TEST(only_the_live_part_of_a_waiting_tasks_stack_keeps_a_block_alive) {
  start_task("searching");
  stand_in_create(&tasks[1], "waiting");
  tasks[1].pxStack = reinterpret_cast<StackType_t*>(&waiting_stack.front());
  tasks[1].pxEndOfStack = reinterpret_cast<StackType_t*>(&waiting_stack.back());
  // Other cases have left pointers to the start of the heap.
  static void* volatile filler;
  filler = pvPortMalloc(sizeof ucHeap / 2);
  [] { waiting_stack[8] = heapvet::address_of(pvPortMalloc(52)); }();
  traced_malloc = {};
  [] {
    std::array<volatile std::uintptr_t, 200> dead_frames{};
    CHECK_EQ(dead_frames[0], 0);
  }();
  tasks[1].pxTopOfStack = &waiting_stack[9];
  CHECK_EQ(bytes_lost(), 52);
  tasks[1].pxTopOfStack = &waiting_stack[8];
  CHECK_EQ(bytes_lost(), 0);
  vPortFree(filler);
}
#endif

TEST(calloc_zeroes_and_refuses_a_product_that_overflows) {
  heap_caps_free(std::memset(pvPortMalloc(35), 0x55, 35));
  constexpr std::array<char, 35> zeros{};
  CHECK_EQ(std::memcmp(pvPortCalloc(5, 7), zeros.data(), zeros.size()), 0);
  CHECK(pvPortCalloc(SIZE_MAX / 2 + 2, 2) == nullptr);
  CHECK_EQ(failures, 0);
}

TEST(every_null_from_malloc_calls_the_hook_and_is_traced) {
  int count = 0;
  for (const std::size_t size : {std::size_t{0}, sizeof ucHeap, std::size_t{SIZE_MAX}}) {
    CHECK(pvPortMalloc(size) == nullptr);
    CHECK_EQ(failures, ++count);
    CHECK_EQ(traced_malloc.calls, count);
    CHECK(traced_malloc.pointer == nullptr);
  }
  CHECK_EQ(heap_stats().xNumberOfSuccessfulAllocations, 0);
}

TEST(trace_macros_agree_on_a_block_and_run_with_the_scheduler_suspended) {
  start_task("traced");
  const std::size_t before = xPortGetFreeHeapSize();
  void* block = pvPortMalloc(100);
  CHECK_EQ(traced_malloc.size, before - xPortGetFreeHeapSize());
  vPortFree(block);
  vPortFree(nullptr);
  for (const Traced& traced : {traced_malloc, traced_free}) {
    CHECK_EQ(traced.calls, 1);
    CHECK_EQ(traced.pointer, block);
    CHECK_EQ(traced.size, traced_malloc.size);
    CHECK_EQ(traced.scheduler, taskSCHEDULER_SUSPENDED);
  }
  CHECK_EQ(xTaskGetSchedulerState(), taskSCHEDULER_RUNNING);
}

TEST(free_clears_the_data) {
  auto* secret = static_cast<char*>(std::memset(pvPortMalloc(201), 'S', 201));
  vPortFree(secret);
  // The first words now hold the links of a free block.
  CHECK(std::memchr(secret + 32, 'S', 201 - 32) == nullptr);
}

TEST(a_bad_free_is_one_fault_and_clears_and_counts_nothing) {
  record_faults();
  auto* block = static_cast<char*>(std::memset(pvPortMalloc(128), 'S', 128));
  vPortFree(block + 64);
  CHECK_EQ(faults, 1);
  CHECK_EQ(last_fault.kind, HEAPVET_FAULT_INVALID_FREE);
  CHECK_EQ(block[64], 'S');
  vPortFree(block);
  vPortFree(block);
  CHECK_EQ(faults, 2);
  CHECK_EQ(last_fault.kind, HEAPVET_FAULT_DOUBLE_FREE);
  CHECK_EQ(traced_free.calls, 1);
  CHECK_EQ(heap_stats().xNumberOfSuccessfulFrees, 1);
}

TEST(an_overflow_survives_clearing_and_names_both_tasks) {
  record_faults();
  start_task("writer");
  auto* block = static_cast<char*>(pvPortMalloc(13));
  block[13] = 0;
  stand_in_create(&tasks[1], "reader");
  stand_in_switch_to(&tasks[1]);
  vPortFree(block);
  CHECK_EQ(faults, 1);
  CHECK_EQ(last_fault.kind, HEAPVET_FAULT_OVERFLOW);
  CHECK_EQ(last_fault.address, block + 13);
  CHECK_TEXT(last_fault.block.allocated_by.task, "writer");
  CHECK_TEXT(last_fault.detected_by.task, "reader");
}

[[gnu::noinline]] static std::uintptr_t here() {
  return heapvet::address_of(__builtin_return_address(0));
}

TEST(the_first_frame_is_the_callers) {
  const std::uintptr_t start = here();
  void* first = pvPortMalloc(1);
  void* second = pvPortCalloc(1, 1);
  const std::uintptr_t end = here();
  CHECK_LE(start, owner_of(first).stack.frames[0]);
  CHECK_LT(owner_of(first).stack.frames[0], owner_of(second).stack.frames[0]);
  CHECK_LE(owner_of(second).stack.frames[0], end);
}

TEST(stats_describe_the_holes) {
  const HeapStats_t empty = heap_stats();
  CHECK_EQ(empty.xNumberOfFreeBlocks, 1);
  CHECK_EQ(empty.xSizeOfLargestFreeBlockInBytes, empty.xAvailableHeapSpaceInBytes);
  CHECK_EQ(empty.xSizeOfSmallestFreeBlockInBytes, empty.xAvailableHeapSpaceInBytes);

  // These need no gaps for alignment, which would be holes too.
  std::array<void*, 4> blocks{};
  for (void*& block : blocks) {
    block = heap_caps_malloc(&block == blocks.data() ? 200 : 1000, MALLOC_CAP_DEFAULT);
  }
  const std::size_t least = xPortGetFreeHeapSize();
  vPortFree(blocks[0]);
  vPortFree(blocks[2]);
  const HeapStats_t stats = heap_stats();
  CHECK_EQ(stats.xNumberOfFreeBlocks, 3);
  CHECK_EQ(stats.xSizeOfSmallestFreeBlockInBytes, 200);
  CHECK_EQ(stats.xSizeOfLargestFreeBlockInBytes, least);
  CHECK_EQ(stats.xAvailableHeapSpaceInBytes, xPortGetFreeHeapSize());
  CHECK_LE(least + 1200, stats.xAvailableHeapSpaceInBytes);
  CHECK_EQ(stats.xMinimumEverFreeBytesRemaining, least);
  CHECK_EQ(stats.xNumberOfSuccessfulAllocations, 4);
  CHECK_EQ(stats.xNumberOfSuccessfulFrees, 2);

  xPortResetHeapMinimumEverFreeHeapSize();
  CHECK_EQ(xPortGetMinimumEverFreeHeapSize(), stats.xAvailableHeapSpaceInBytes);
}

TEST(a_reset_frees_everything_and_ends_every_task) {
  const std::size_t before = xPortGetFreeHeapSize();
  start_task("before reset");
  for (std::size_t size = 1; size != 100; ++size) {
    CHECK(pvPortMalloc(size) != nullptr);
  }
  stand_in_switch_to(nullptr);
  vPortHeapResetState();
  CHECK_EQ(xPortGetMinimumEverFreeHeapSize(), before);
  CHECK_EQ(heapvet_get_sites(nullptr, 0), 0);
  CHECK_EQ(count_tasks("before reset", true), 0);
}

TEST(blocks_before_the_scheduler_are_not_the_first_tasks) {
  stand_in_create(tasks.data(), "a-name-of-19-letter");
  CHECK_TEXT(owner_of(pvPortMalloc(1)).task, "Pre-scheduler");
  stand_in_switch_to(tasks.data());
  CHECK_TEXT(owner_of(pvPortMalloc(1)).task, "a-name-of-19-letter");
}

TEST(a_static_task_that_takes_anothers_record_is_a_new_task) {
  start_task("first");
  void* old_block = pvPortMalloc(1);
  CHECK_EQ(count_tasks("first", true), 1);
  stand_in_delete(tasks.data());
  CHECK_EQ(count_tasks("first", false), 1);
  // Only an interrupt can run between a task's deleting itself and the next switch.
  CHECK_TEXT(owner_of(pvPortMalloc(1)).task, "(ISR)");
  start_task("second");
  CHECK_TEXT(owner_of(pvPortMalloc(1)).task, "second");
  CHECK_TEXT(owner_of(old_block).task, "first");
  CHECK_EQ(count_tasks("first", true), 0);
}

TEST(uptime_runs_through_overflows_of_the_tick) {
  using heapvet::freertos::uptime_ms;
  CHECK(uptime_ms() == 0);
  start_task("clock");
  stand_in_add_ticks(250);
  CHECK(uptime_ms() == 1000);
  stand_in_add_ticks(4'000'000'000);
  stand_in_add_ticks(4'000'000'000);
  CHECK(uptime_ms() == 32'000'001'000);
}

TEST(a_wait_for_the_host_blocks_any_task_but_the_idle_one) {
  using namespace heapvet::freertos;
  start_task("waiting");
  let_others_run();
  CHECK(uptime_ms() == 4);
  static StandInTask idle;
  stand_in_create(&idle, "IDLE");
  stand_in_switch_to(&idle);
  let_others_run();
  CHECK(uptime_ms() == 4);
}

TEST(stacks_are_listed_and_those_left_out_are_counted) {
  using namespace heapvet;
  for (StandInTask& task : tasks) {
    stand_in_create(&task, "listed");
  }
  CHECK_EQ(freertos::tasks_without_slot(), 2);
  const freertos::TaskStack stack = freertos::task_stack(1);
  CHECK_EQ(stack.task, &tasks[1]);
  CHECK_EQ(stack.memory.start, tasks[1].pxStack);
  CHECK_EQ(stack.memory.end, tasks[1].pxEndOfStack + 1);
  CHECK_EQ(stack.saved_pointer, tasks[1].pxTopOfStack);
  stand_in_delete(&tasks[1]);
  stand_in_delete(&tasks[5]);
  CHECK(freertos::task_stack(1).task == nullptr);
  CHECK_EQ(freertos::tasks_without_slot(), 1);
}

#if !defined(__linux__)

TEST(malloc_and_new_share_the_heap) {
  start_task("sharing");
  void* block = std::malloc(10);
  const int* number = new int{};
  CHECK_TEXT(owner_of(block).task, "sharing");
  CHECK_TEXT(owner_of(number).task, "sharing");
  vPortFree(block);
  delete number;
  CHECK_EQ(heap_stats().xNumberOfSuccessfulFrees, 2);
}

[[gnu::noinline]] static heapvet_stack_t stack_of_a_new_block() {
  return owner_of(pvPortMalloc(1)).stack;
}

TEST(a_call_stack_ends_with_the_tasks_stack) {
  start_task("bounded");
  CHECK_EQ(stack_of_a_new_block().depth, 4);
  // The stack now ends where this function's frame begins.
  StackType_t* pointer = nullptr;
#if defined(__riscv)
  asm volatile("mv %0, sp" : "=r"(pointer));
#else
  asm volatile("mov %0, sp" : "=r"(pointer));
#endif
  tasks[0].pxEndOfStack = pointer - 1;
  CHECK_EQ(stack_of_a_new_block().depth, 2);
}

TEST(an_interrupt_owns_its_blocks_and_does_not_suspend_the_scheduler) {
  static void* block;
  start_task("interrupted");
  stand_in_interrupt([] { block = pvPortMalloc(8); });
  CHECK_TEXT(owner_of(block).task, "(ISR)");
  CHECK_EQ(traced_malloc.scheduler, taskSCHEDULER_RUNNING);
}

#endif
#if defined(__arm__)

TEST(the_lock_holds_off_the_kernels_interrupts_and_no_others) {
  static volatile bool has_run;
  static bool has_run_in_lock;
  static std::uint32_t primask;
  // A walker runs with the lock held.
  heap_caps_walk_all(
      [](walker_heap_into_t, walker_block_info_t, void*) {
        stand_in_interrupt([] { has_run = true; });
        (void)xPortGetFreeHeapSize();
        has_run_in_lock = has_run;
        asm volatile("mrs %0, primask" : "=r"(primask));
        return false;
      },
      nullptr);
  CHECK(has_run && !has_run_in_lock);
  CHECK_EQ(primask, 0);
}

#endif

int main() {
  return test_run_cases(nullptr, run_afresh);
}
