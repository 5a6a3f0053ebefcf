/* The memory maps that a host stands in for. */
#include "esp_cpu.h"
#include "esp_heap_caps_init.h"
#include "fixture.h"

#define PLAIN (MALLOC_CAP_DEFAULT | MALLOC_CAP_INTERNAL | MALLOC_CAP_8BIT | MALLOC_CAP_32BIT)
#if defined(CONFIG_ESP_SYSTEM_MEMPROT)
#define COMMON PLAIN
#else
#define COMMON (PLAIN | MALLOC_CAP_EXEC)
#endif
#define PSRAM_AT(start)                                                            \
  {                                                                                \
    start, (start) + CONFIG_HEAPVET_PSRAM_KB * 1024,                               \
        (PLAIN & ~MALLOC_CAP_INTERNAL) | MALLOC_CAP_SPIRAM | MALLOC_CAP_SIMD, NULL \
  }

struct ExpectedHeap {
  uintptr_t start;
  uintptr_t end;
  uint32_t caps;
  const char* name;
};

/* In heap order: PSRAM, then smallest first. `first_choice` is where a small malloc goes. */
#if defined(CONFIG_IDF_TARGET_ESP32)
static const uintptr_t first_choice = 0x3FFAE6E0;
static const struct ExpectedHeap heaps[] = {
#if defined(CONFIG_SPIRAM)
    PSRAM_AT(0x3F800000),
#endif
    {0x3FFE0440, 0x3FFE3F20, PLAIN | MALLOC_CAP_DMA | MALLOC_CAP_EXEC, "D/IRAM"},
    {0x3FFE4350, 0x40000000, PLAIN | MALLOC_CAP_DMA | MALLOC_CAP_EXEC, "D/IRAM"},
    {0x40080000, 0x400A0000, MALLOC_CAP_INTERNAL | MALLOC_CAP_EXEC | MALLOC_CAP_32BIT, "IRAM"},
    {0x3FFAE6E0, 0x3FFE0000, PLAIN | MALLOC_CAP_DMA, "DRAM"}};
#elif defined(CONFIG_IDF_TARGET_ESP32S3)
#define S3_RAM (COMMON | MALLOC_CAP_DMA | MALLOC_CAP_RETENTION | MALLOC_CAP_SIMD)
static const uintptr_t first_choice = 0x3FCE9710;
static const struct ExpectedHeap heaps[] = {
#if defined(CONFIG_SPIRAM)
    PSRAM_AT(0x3C000000),
#endif
    {0x600FE000, 0x60100000, COMMON | MALLOC_CAP_RTCRAM, "RTCRAM"},
#if !defined(CONFIG_ESP_SYSTEM_MEMPROT)
    {0x40374000, 0x40378000, MALLOC_CAP_INTERNAL | MALLOC_CAP_EXEC | MALLOC_CAP_32BIT, "IRAM"},
#endif
    {0x3FCE9710, 0x3FCF0000, S3_RAM, "RAM"},
    {0x3FCF0000, 0x3FCF8000, PLAIN | MALLOC_CAP_DMA | MALLOC_CAP_SIMD, "DRAM"},
    {0x3FC88000, 0x3FCE9710, S3_RAM, "RAM"}};
#elif defined(CONFIG_IDF_TARGET_ESP32C3)
static const uintptr_t first_choice = 0x3FC80000;
static const struct ExpectedHeap heaps[] = {
    {0x50000000, 0x50002000, COMMON | MALLOC_CAP_RTCRAM, "RTCRAM"},
    {0x3FCDC710, 0x3FCE0000, COMMON | MALLOC_CAP_DMA | MALLOC_CAP_RETENTION, "Retention RAM"},
    {0x3FCC0000, 0x3FCDC710, COMMON | MALLOC_CAP_DMA | MALLOC_CAP_RETENTION, "Retention RAM"},
    {0x3FC80000, 0x3FCC0000, COMMON | MALLOC_CAP_DMA, "RAM"}};
#elif defined(CONFIG_IDF_TARGET_ESP32C6)
static const uintptr_t first_choice = 0x4087C610;
static const struct ExpectedHeap heaps[] = {
    {0x4087C610, 0x40880000, COMMON | MALLOC_CAP_DMA, "RAM"},
#if defined(CONFIG_ESP_SYSTEM_ALLOW_RTC_FAST_MEM_AS_HEAP)
    {0x50000000, 0x50004000, COMMON | MALLOC_CAP_RTCRAM, "RTCRAM"},
#endif
    {0x40800000, 0x4087C610, COMMON | MALLOC_CAP_DMA, "RAM"}};
#endif

static walker_heap_into_t seen[8];
static size_t seen_count;

static bool note_heap(walker_heap_into_t heap, walker_block_info_t block, void* user_data) {
  (void)block, (void)user_data;
  seen[seen_count++ % COUNT_OF(seen)] = heap;
  return false;
}

static void list_heaps(uint32_t caps) {
  seen_count = 0;
  heap_caps_walk(caps, note_heap, NULL);
}

/** The whole map moves if the process has something else at its addresses, as under QEMU. */
static uintptr_t shift(void) {
  list_heaps(0);
  return (uintptr_t)seen[0].start - heaps[0].start;
}

static const struct ExpectedHeap* heap_of(const void* block) {
  const uintptr_t address = (uintptr_t)block - shift();
  const struct ExpectedHeap* heap = heaps;
  while (address < heap->start || address >= heap->end) {
    CHECK_LT(++heap, heaps + COUNT_OF(heaps));
  }
  return heap;
}

TEST(the_heaps_are_the_chips_in_its_order) {
  const uintptr_t offset = shift();
  CHECK(WORD == 4 || offset == 0);
  for (int bit = -1; bit != 31; ++bit) {
    const uint32_t caps = bit < 0 ? 0 : 1U << bit;
    list_heaps(caps);
    size_t count = 0;
    size_t total = 0;
    for (const struct ExpectedHeap* heap = heaps; heap != heaps + COUNT_OF(heaps); ++heap) {
      if ((heap->caps & caps) == caps) {
        CHECK_EQ(seen[count].start, heap->start + offset);
        CHECK_EQ(seen[count++].end, heap->end + offset);
        total += heap->end - heap->start;
      }
    }
    CHECK_EQ(seen_count, count);
    CHECK_EQ(heap_caps_get_total_size(caps), total);
    CHECK(count == 0 || bit < 0 || (heap_of(heap_caps_malloc(8, caps))->caps & caps) != 0);
  }
  CHECK_EQ(heap_of(heap_caps_malloc_default(8))->start, first_choice);
}

TEST(the_layout_tables_name_each_region) {
  size_t named = 0;
  for (size_t i = 0; i != soc_memory_region_count; ++i) {
    const soc_memory_region_t region = soc_memory_regions[i];
    CHECK_LT(region.type, soc_memory_type_count);
    const soc_memory_type_desc_t type = soc_memory_types[region.type];
    const struct ExpectedHeap* heap = heap_of((void*)((uintptr_t)region.start + shift()));
    CHECK_TEXT(type.name, heap->name);
    CHECK_EQ(type.caps[0] | type.caps[1] | type.caps[2], heap->caps);
    named += region.size;
  }
  CHECK_EQ(named, heap_caps_get_total_size(MALLOC_CAP_INTERNAL));
}

TEST(an_added_region_takes_the_capabilities_of_the_memory_there) {
  unsigned char* memory = heap_caps_malloc(4096, MALLOC_CAP_DMA);
  const uint32_t caps = heap_of(memory)->caps;
  const size_t total = heap_caps_get_total_size(caps);
  const size_t minimum = heap_caps_get_minimum_free_size(MALLOC_CAP_DMA);
  CHECK_EQ(heap_caps_add_region((intptr_t)memory, (intptr_t)memory), ESP_ERR_INVALID_ARG);
  CHECK_EQ(heap_caps_add_region((intptr_t)memory, (intptr_t)(memory + 4096)), ESP_OK);
  CHECK_EQ(heap_caps_get_total_size(caps), total + 4096);
  CHECK_LT((unsigned char*)heap_caps_malloc(8, MALLOC_CAP_DMA) - memory, 4096);
  // Tasks are running, so the low-water mark since boot must not rise.
  CHECK_EQ(heap_caps_get_minimum_free_size(MALLOC_CAP_DMA), minimum);
}

#if !defined(CONFIG_HEAP_ABORT_WHEN_ALLOCATION_FAILS)

static bool is_external(const void* block) {
  return (heap_of(block)->caps & MALLOC_CAP_SPIRAM) != 0;
}

TEST(all_internal_memory_can_be_used_up) {
  const uint32_t caps = MALLOC_CAP_DEFAULT | MALLOC_CAP_INTERNAL;
  for (size_t size = 0; (size = heap_caps_get_largest_free_block(caps)) != 0;) {
    CHECK_NE(heap_caps_malloc(size, caps), NULL);
  }
  CHECK_EQ(heap_caps_malloc(1, caps), NULL);
  CHECK_EQ(heap_caps_get_minimum_free_size(caps), 0);
  void* block = heap_caps_malloc_default(1);
#if defined(CONFIG_SPIRAM_USE_MALLOC)
  CHECK(is_external(block));
#else
  CHECK_EQ(block, NULL);
#endif
}

TEST(the_external_memory_limit_steers_malloc) {
#if defined(CONFIG_SPIRAM_USE_MALLOC)
  CHECK(!is_external(heap_caps_malloc_default(CONFIG_SPIRAM_MALLOC_ALWAYSINTERNAL)));
  CHECK(is_external(heap_caps_malloc_default(CONFIG_SPIRAM_MALLOC_ALWAYSINTERNAL + 1)));
#else
  CHECK(!is_external(heap_caps_malloc_default(100000)));
  CHECK_EQ(heap_caps_malloc_default(1000000), NULL);
#endif
  heap_caps_malloc_extmem_enable(100);
  const bool has_psram = heap_caps_get_total_size(MALLOC_CAP_SPIRAM) != 0;
  void* block = memset(heap_caps_malloc_default(100), 7, 100);
  CHECK(!is_external(block));
  block = heap_caps_realloc_default(block, 101);
  CHECK(is_external(block) == has_psram && is_all(block, 100, 7));
  CHECK_EQ(is_external(heap_caps_aligned_alloc_default(64, 101)), has_psram);
  for (size_t size = 0; (size = heap_caps_get_largest_free_block(MALLOC_CAP_SPIRAM)) != 0;) {
    CHECK_NE(heap_caps_malloc(size, MALLOC_CAP_SPIRAM), NULL);
  }
  CHECK(!is_external(heap_caps_malloc_default(101)));
}

#endif

TEST(a_host_has_no_watchpoints) {
  void* block = heap_caps_calloc(1, 8, MALLOC_CAP_DEFAULT);
  CHECK_EQ(esp_cpu_set_watchpoint(0, block, 4, ESP_WATCHPOINT_STORE), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(esp_set_watchpoint(0, block, 4, ESP_CPU_WATCHPOINT_LOAD), ESP_ERR_NOT_SUPPORTED);
  CHECK_EQ(heapvet_watch_tail(0, block), ESP_ERR_NOT_SUPPORTED);
  heap_caps_free(block);
}
