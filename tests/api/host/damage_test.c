/* The API over a damaged heap. tests/runtime sweeps the allocator itself; these cases cover what is
 * built on it. Each undoes its damage, which shows that the calls changed nothing. */
#include "esp_heap_task_info.h"
#include "esp_heap_trace.h"
#include "fixture.h"

static size_t faults;
static size_t corrupt_lines;
static heapvet_fault_kind_t last_kind;

static void count_fault(const heapvet_fault_t* fault, void* unused) {
  (void)unused;
  ++faults;
  last_kind = fault->kind;
  heapvet_print_fault(fault);
}

static void count_corrupt_lines(const char* text, size_t size, void* unused) {
  (void)unused;
  corrupt_lines += memmem(text, size, "CORRUPT HEAP", 12) != NULL ? 1 : 0;
}

static void listen(void) {
  heapvet_set_fault_handler(count_fault, NULL);
  heapvet_set_output(count_corrupt_lines, NULL);
}

static bool stays_inside(walker_heap_into_t heap, walker_block_info_t block, void* unused) {
  (void)unused;
  CHECK_LT(heap.start, block.ptr);
  CHECK_LE((uintptr_t)block.ptr + block.size, heap.end);
  return true;
}

static void read_everything(struct Region region, void* block) {
  multi_heap_info_t info;
  heapvet_block_t found;
  heap_caps_get_info(&info, region.caps);
  CHECK_LE(info.total_allocated_bytes, region.size);
  CHECK_LE(heap_caps_get_largest_free_block(region.caps), region.size);
  heap_caps_walk(region.caps, stays_inside, NULL);
  heap_caps_dump(region.caps);
  heap_caps_print_heap_info(region.caps);
  heapvet_find_block(block, &found);
  heap_trace_dump();
#if defined(CONFIG_HEAP_TASK_TRACKING)
  heap_caps_print_all_task_stat(NULL);
#endif
}

TEST(figures_dumps_and_walks_survive_damage_to_any_byte) {
  static unsigned char saved[1024];
  const struct Region region = new_region(sizeof saved);
  void* blocks[5];
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    blocks[i] = heap_caps_malloc(13, region.caps);
  }
  heap_caps_free(blocks[1]);
  heap_caps_free(blocks[3]);
  listen();
  memcpy(saved, region.start, sizeof saved);
  unsigned char* first = (unsigned char*)blocks[0] - BYTES_BEFORE_DATA - WORD;
  size_t noticed = 0;
  for (unsigned char* byte = first; byte != (unsigned char*)blocks[4] + 10 * WORD; ++byte) {
    *byte ^= 0x41;
    read_everything(region, blocks[4]);
    faults = corrupt_lines = 0;
    const bool is_intact = heap_caps_check_integrity(region.caps, true);
    *byte ^= 0x41;
    CHECK(is_intact == (faults == 0) && is_intact == (corrupt_lines == 0));
    CHECK_EQ(memcmp(region.start, saved, sizeof saved), 0);
    noticed += is_intact ? 0 : 1;
  }
  CHECK_LE(COUNT_OF(blocks) * BLOCK_OVERHEAD, noticed);
}

#define CHECK_REPORTED(condition)                                    \
  do {                                                               \
    faults = 0;                                                      \
    CHECK(condition);                                                \
    CHECK(faults == 1 && last_kind == HEAPVET_FAULT_HEAP_STRUCTURE); \
  } while (0)

#if HAS_CANARIES && !defined(CONFIG_HEAP_ABORT_WHEN_ALLOCATION_FAILS)

TEST(no_call_follows_a_heaps_overwritten_records) {
  static unsigned char saved[24 * WORD];
  static heap_trace_record_t records[4];
  const struct Region region = new_region(2048);
  heap_trace_init_standalone(records, COUNT_OF(records));
  heap_trace_start(HEAP_TRACE_ALL);
  void* block = heap_caps_malloc(13, region.caps);
  listen();
  memcpy(saved, region.start, sizeof saved);
  for (size_t length = WORD; length <= sizeof saved; length += WORD) {
    memset(region.start, length % (2 * WORD) == 0 ? 0xFF : 0x41, length);
    CHECK_REPORTED(heap_caps_malloc(13, region.caps) == NULL);
    CHECK_REPORTED(heap_caps_realloc(block, 99, region.caps) == NULL);
    CHECK_REPORTED((heap_caps_free(block), true));
    CHECK_EQ(heap_caps_get_free_size(0) + heap_caps_get_minimum_free_size(0), 0);
    heap_caps_monitor_local_minimum_free_size_start();
    heap_caps_monitor_local_minimum_free_size_stop();
    corrupt_lines = 0;
    read_everything(region, block);
    CHECK_EQ(corrupt_lines, 1);
    memcpy(region.start, saved, sizeof saved);
  }
  faults = 0;
  heap_caps_free(block);
  CHECK(faults == 0 && heap_caps_check_integrity_all(true));
}

#endif

static bool never_called(void* block, size_t size, int is_used, void* unused) {
  (void)block, (void)size, (void)is_used, (void)unused;
  CHECK(false);
  return false;
}

TEST(no_call_follows_the_overwritten_records_of_a_multi_heap) {
  static unsigned char saved[40 * WORD];
  unsigned char* memory = new_memory(2048);
  multi_heap_handle_t heap = multi_heap_register(memory, 2048);
  void* block = multi_heap_malloc(heap, 13);
  listen();
  memcpy(saved, memory, sizeof saved);
  for (size_t length = WORD; length <= sizeof saved; length += WORD) {
    memset(memory, 0x41, length);
    CHECK_REPORTED(multi_heap_malloc(heap, 13) == NULL);
    CHECK_REPORTED(multi_heap_realloc(heap, block, 99) == NULL);
    CHECK_REPORTED((multi_heap_free(heap, block), true));
    CHECK_REPORTED(multi_heap_get_full_block_size(heap, block) == 0);
    CHECK_REPORTED(multi_heap_find_containing_block(heap, block) == NULL);
    CHECK_REPORTED(!multi_heap_check(heap, true));
    multi_heap_info_t info;
    multi_heap_get_info(heap, &info);
    CHECK(info.total_blocks == 0 && multi_heap_free_size(heap) == 0);
    multi_heap_restore_minimum_free_bytes(heap, multi_heap_reset_minimum_free_bytes(heap));
    multi_heap_walk(heap, never_called, NULL);
    corrupt_lines = 0;
    multi_heap_dump(heap);
    CHECK_EQ(corrupt_lines, 1);
    memcpy(memory, saved, sizeof saved);
  }
  CHECK(multi_heap_check(heap, true));
}
