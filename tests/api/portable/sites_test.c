/* heapvet.h: call sites. The table never forgets a stack, so these cases must be linked first. */
#include "fixture.h"

#if defined(CONFIG_HEAPVET_SITES)

static heapvet_site_t sites[64];

/* Keeps a compiler from unrolling the loop, which would make several sites of one. */
static volatile size_t three = 3;

TEST(a_site_holds_what_is_live_from_one_call) {
  const uint32_t caps = ARENA;
  const size_t others = heapvet_get_sites(NULL, 0);
  void* blocks[3] = {NULL};
  for (size_t i = 0; i != three; ++i) {
    blocks[i] = heap_caps_malloc(3001, caps);
  }
  const uintptr_t before = here();
  void* single = heap_caps_malloc(5000, caps);
  const uintptr_t after = here();

  sites[2].bytes = 77;
  CHECK_EQ(heapvet_get_sites(sites, 2), others + 2);
  CHECK(sites[0].bytes == 9003 && sites[0].blocks == 3);
  CHECK(sites[1].bytes == 5000 && sites[1].blocks == 1);
  CHECK_EQ(sites[2].bytes, 77);
  CHECK_BETWEEN(before, sites[1].stack.frames[0], after);
  CHECK_LE(sites[1].stack.depth, CONFIG_HEAPVET_SITE_DEPTH);
  heapvet_block_t found;
  CHECK(heapvet_find_block(single, &found));
  CHECK_EQ(found.allocated_by.stack.frames[0], sites[1].stack.frames[0]);

  heap_caps_free(blocks[0]);
  heap_caps_free(blocks[1]);
  heapvet_get_sites(sites, 2);
  CHECK(sites[0].bytes == 5000 && sites[1].bytes == 3001 && sites[1].blocks == 1);

  // A realloc moves the bytes to its own site.
  single = heap_caps_realloc(single, 4990, caps);
  CHECK_EQ(heapvet_get_sites(sites, 1), others + 2);
  CHECK(sites[0].bytes == 4990 && sites[0].stack.frames[0] != found.allocated_by.stack.frames[0]);
  heap_caps_free(single);
  heap_caps_free(blocks[2]);
  CHECK_EQ(heapvet_get_sites(NULL, 0), others);
}

TEST(a_fault_names_who_allocated_and_who_freed) {
  const uint32_t caps = ARENA;
  const uintptr_t before = here();
  unsigned char* block = heap_caps_malloc(32, caps);
  const uintptr_t between = here();
  heap_caps_free(block + 8);
  CHECK_BETWEEN(before, take_fault()->block.allocated_by.stack.frames[0], between);
  const uintptr_t before_free = here();
  heap_caps_free(block);
  const uintptr_t after_free = here();
  if (HAS_QUARANTINE) {
    heap_caps_free(block);
    CHECK_BETWEEN(before_free, take_fault()->block.freed_by.stack.frames[0], after_free);
  }
}

static void check_dump(void) {
  const size_t count = heapvet_get_sites(sites, COUNT_OF(sites));
  CHECK_LE(count, COUNT_OF(sites));
  start_capture();
  heapvet_dump_sites();
  unsigned seconds = 0;
  unsigned milliseconds = 0;
  CHECK_EQ(sscanf(captured(), "heapvet: sites at %u.%u", &seconds, &milliseconds), 2);
  expect("heapvet: sites at %u.%03u s with %zu bytes free\n", seconds, milliseconds,
         heap_caps_get_free_size(MALLOC_CAP_8BIT));
  CHECK_EQ(strncmp(captured(), expected(), strlen(expected())), 0);
  heapvet_site_t total = {0};
  // The lines may come in any order.
  for (size_t i = 0; i != count; ++i) {
    const char* line = expected() + strlen(expected());
    expect("heapvet: site holds %zu bytes in %zu blocks, by", sites[i].bytes, sites[i].blocks);
    expect_stack(sites[i].stack);
    expect("%s\n", sites[i].stack.depth == 0 ? " others" : "");
    CHECK_CONTAINS(captured(), line);
    total.bytes += sites[i].bytes;
    total.blocks += sites[i].blocks;
  }
  const size_t end = strlen(expected());
  expect("heapvet: end of %zu sites with %zu bytes in %zu blocks\n", count, total.bytes,
         total.blocks);
  CHECK_EQ(strlen(captured()), strlen(expected()));
  CHECK_TEXT(captured() + end, expected() + end);
}

#define FOUR_TIMES(statement) statement, statement, statement, statement

TEST(every_site_is_dumped_and_a_full_table_has_one_for_the_rest) {
  void* blocks[32];
  void** next = blocks;
  FOUR_TIMES(
      FOUR_TIMES((*next++ = heap_caps_malloc(400, ARENA), *next++ = heap_caps_malloc(400, ARENA))));
  check_dump();
  if (CONFIG_HEAPVET_SITE_COUNT <= 16) {
    CHECK_EQ(sites[0].stack.depth, 0);
    CHECK_LE(16, sites[0].blocks);
    CHECK_EQ(sites[0].bytes, 400 * sites[0].blocks);
  } else {
    CHECK_LE(32, heapvet_get_sites(NULL, 0));
  }
  while (next != blocks) {
    heap_caps_free(*--next);
  }
}

#else

TEST(sites_that_are_off_say_so) {
  void* block = allocate(8);
  CHECK_EQ(heapvet_get_sites(NULL, 0), 0);
  start_capture();
  heapvet_dump_sites();
  CHECK_TEXT(captured(), "heapvet: no sites are recorded; set CONFIG_HEAPVET_SITES\n");
  heap_caps_free(block);
}

#endif
