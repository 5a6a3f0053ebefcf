/* Integrity checks, and faults as values and as text. Each case mends the damage that it does. */
#include "fixture.h"
#include "test_platform.h"

static heapvet_check_result_t finish_round(void) {
  heapvet_check_result_t result = HEAPVET_CHECK_UNFINISHED;
  for (long step = 0; step != 100000 && result == HEAPVET_CHECK_UNFINISHED; ++step) {
    result = heapvet_check_step(false);
  }
  return result;
}

/** Leaves the endless check at the start of a round. There is no damage now. */
static void start_round(void) {
  if (finish_round() != HEAPVET_CHECK_INTACT) {
    CHECK_EQ(finish_round(), HEAPVET_CHECK_INTACT);
  }
}

static void check_damage_is_seen_silently(void) {
  start_capture();
  CHECK(!heap_caps_check_integrity(ARENA, false));
  CHECK(!heap_caps_check_integrity(MALLOC_CAP_INVALID, false));
  CHECK(!heap_caps_check_integrity_all(false));
  CHECK(!heap_caps_check_integrity_addr((intptr_t)(arena().start + arena().size - 1), false));
  CHECK_TEXT(captured(), "");
  CHECK_EQ(forget_faults(), 0);
}

static void expect_actor(const char* deed, heapvet_actor_t actor) {
  if (actor.stack.depth != 0 || actor.task != NULL) {
    expect("heapvet: %s by", deed);
    expect_stack(actor.stack);
    if (actor.task != NULL) {
      expect(" in task \"%s\"", actor.task);
    }
    expect("\n");
  }
}

static void expect_actors(const heapvet_fault_t* fault) {
  expect_actor("allocated", fault->block.allocated_by);
  expect_actor("freed", fault->block.freed_by);
  expect_actor("noticed", fault->detected_by);
  expect("heapvet: end of fault\n");
}

TEST(a_sound_heap_passes_every_check) {
  void* block = allocate(10);
  start_capture();
  CHECK(heap_caps_check_integrity(ARENA, true));
  CHECK(heap_caps_check_integrity_all(true));
  CHECK(heap_caps_check_integrity_addr((intptr_t)block, true));
  CHECK(!heap_caps_check_integrity_addr(0, true));
  CHECK(!heap_caps_check_integrity_addr((intptr_t)new_memory(16), true));
  CHECK_TEXT(captured(), "");
  heap_caps_free(block);
}

TEST(every_byte_between_two_blocks_is_checked) {
  unsigned char* first = allocate(32);
  unsigned char* second = allocate(32);
  CHECK_EQ(second, first + 32 + BLOCK_OVERHEAD);
  for (unsigned char* byte = first + 32; byte != second; ++byte) {
    *byte ^= 0x40;
    CHECK(!heap_caps_check_integrity(ARENA, false));
    *byte ^= 0x40;
  }
  heap_caps_free(first);
  heap_caps_free(second);
}

TEST(a_damaged_header_is_printed_and_ends_dumps_and_walks) {
  unsigned char* first = allocate(32);
  unsigned char* second = allocate(32);
  unsigned char* header = second - BYTES_BEFORE_DATA - WORD;
  header[1] ^= 0x40;
  check_damage_is_seen_silently();
  CHECK(heap_caps_check_integrity(MALLOC_CAP_DEFAULT, true));

  heap_caps_dump(ARENA);
  expect("Showing data for heap: 0x%lx \n", HEX(arena().start));
  expect("Block 0x%lx data, size: %zu bytes, Free: No \n", HEX(first - BYTES_BEFORE_DATA),
         RAW_SIZE(32));
  expect("CORRUPT HEAP: multi_heap.c:0 detected at 0x%08lx\n", HEX(header));
  CHECK_OUTPUT();
  multi_heap_info_t info;
  heap_caps_get_info(&info, ARENA);
  CHECK_EQ(info.allocated_blocks, 1);

  // The heap refuses to touch the block.
  const size_t free_bytes = heap_caps_get_free_size(ARENA);
  heap_caps_free(second);
  CHECK_EQ(take_fault()->address, header);
  CHECK_EQ(heap_caps_get_free_size(ARENA), free_bytes);

  heapvet_set_fault_handler(NULL, NULL);
  start_capture();
  CHECK(!heap_caps_check_integrity(ARENA, true));
  expect("CORRUPT HEAP: multi_heap.c:0 detected at 0x%08lx\n", HEX(header));
  expect("heapvet: fault: %s at 0x%lx during check\n", HAS_CANARIES ? "overflow" : "heap-structure",
         HEX(header));
  CHECK_EQ(strncmp(captured(), expected(), strlen(expected())), 0);
  header[1] ^= 0x40;
  heap_caps_free(first);
  heap_caps_free(second);
}

TEST(checks_and_dumps_end_on_any_damage_to_blocks) {
  unsigned char* blocks[24];
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    blocks[i] = allocate(8 + random_below(40));
  }
  for (size_t i = 1; i < COUNT_OF(blocks); i += 3) {
    heap_caps_free(blocks[i]);
  }
  unsigned char* start = blocks[0] - BYTES_BEFORE_DATA - WORD;
  const size_t span = (size_t)(blocks[COUNT_OF(blocks) - 1] - start);
  for (int round = 0; round != 400; ++round) {
    // Longer than any block, so that a header is hit.
    unsigned char saved[160];
    unsigned char* at = start + random_below(span);
    memcpy(saved, at, sizeof saved);
    for (size_t i = 0; i != sizeof saved; ++i) {
      const size_t fills[] = {0, 0xFF, random_below(256), saved[(i + 8 * WORD) % sizeof saved]};
      at[i] = (unsigned char)fills[round % 4];
    }
    start_capture();
    heap_caps_dump(ARENA);
    heap_caps_print_heap_info(ARENA);
    heapvet_block_t block;
    heapvet_find_block(start + span, &block);
    const bool is_intact = heap_caps_check_integrity(ARENA, true);
    const size_t faults = forget_faults();
    memcpy(at, saved, sizeof saved);
    CHECK(!is_intact && faults != 0);
  }
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    heap_caps_free(i % 3 != 1 ? blocks[i] : NULL);
  }
}

/* A write that runs into the heap's start from below, or out of its first block downward. */
TEST(checks_see_damage_to_the_records_at_a_heaps_start) {
  static unsigned char saved[2048];
  unsigned char* first = allocate(32);
  unsigned char* start = arena().start;
  const size_t size = (size_t)(first - start);
  CHECK_LE(size, sizeof saved);
  memcpy(saved, start, size);
  for (size_t length = 1; length <= size; length += 13) {
    for (int is_from_below = 0; is_from_below != 2; ++is_from_below) {
      memset(is_from_below ? start : first - length, length % 2 == 0 ? 0 : 0x41, length);
      const bool is_unchanged = memcmp(start, saved, size) == 0;
      const bool passes_any = heap_caps_check_integrity(ARENA, true) ||
                              heap_caps_check_integrity_all(false) ||
                              heap_caps_check_integrity_addr((intptr_t)first, false);
      const size_t faults = forget_faults();
      memcpy(start, saved, size);
      CHECK(is_unchanged || (!passes_any && faults != 0));
    }
  }
  start_round();
  memset(start, 0x41, size);
  const heapvet_check_result_t result = finish_round();
  memcpy(start, saved, size);
  CHECK_EQ(result, HEAPVET_CHECK_DAMAGED);
  start_round();
  heap_caps_free(first);
}

TEST(checks_see_a_stray_write_to_the_free_lists) {
  unsigned char* first = allocate(32);
  // The heads of the lists lie just below the first block.
  for (unsigned char* byte = first - 40 * WORD; byte < first - BLOCK_OVERHEAD; byte += WORD) {
    *byte ^= 0x40;
    const bool is_intact = heap_caps_check_integrity(ARENA, true);
    *byte ^= 0x40;
    CHECK(!is_intact);
    CHECK_EQ(take_fault()->kind, HEAPVET_FAULT_HEAP_STRUCTURE);
  }
  heap_caps_free(first);
}

TEST(the_stepwise_check_takes_many_steps_and_finds_damage) {
  unsigned char* blocks[100];
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    blocks[i] = allocate(32);
  }
  start_round();
  for (size_t step = 0; step != COUNT_OF(blocks) / 16; ++step) {
    CHECK_EQ(heapvet_check_step(true), HEAPVET_CHECK_UNFINISHED);
  }
  start_round();
  blocks[90][32] ^= 1;
  CHECK_EQ(finish_round(), HEAPVET_CHECK_DAMAGED);
  CHECK_EQ(forget_faults(), 0);
  // The end of that round says so again.
  CHECK_EQ(finish_round(), HEAPVET_CHECK_DAMAGED);
  while (heapvet_check_step(true) == HEAPVET_CHECK_UNFINISHED) {
  }
  CHECK_EQ(take_fault()->occasion, HEAPVET_IN_CHECK);
  blocks[90][32] ^= 1;
  start_round();
  // Blocks merge around the place where it stopped.
  for (size_t i = 0; i != COUNT_OF(blocks); ++i) {
    CHECK_NE(heapvet_check_step(true), HEAPVET_CHECK_DAMAGED);
    heap_caps_free(blocks[i * 37 % COUNT_OF(blocks)]);
  }
}

TEST(a_foreign_pointer_is_reported_and_ignored) {
  unsigned char* foreign = new_memory(16);
  const uintptr_t before = here();
  heap_caps_free(foreign);
  const uintptr_t after = here();
  const heapvet_fault_t* fault = take_fault();
  CHECK(fault->kind == HEAPVET_FAULT_INVALID_FREE && fault->occasion == HEAPVET_IN_FREE);
  CHECK(fault->address == foreign && fault->block.address == NULL && fault->damaged_bytes == 0);
  CHECK_BETWEEN(before, fault->detected_by.stack.frames[0], after);
  start_capture();
  heapvet_print_fault(fault);
  expect("heapvet: fault: invalid-free at 0x%lx during free\n", HEX(foreign));
  expect_actors(fault);
  CHECK_OUTPUT();

  CHECK_EQ(heap_caps_realloc(foreign, 8, ARENA), NULL);
  CHECK_EQ(take_fault()->occasion, HEAPVET_IN_REALLOC);
  CHECK_EQ(heap_caps_realloc_prefer(foreign, 8, 2, ARENA, ARENA), NULL);
  CHECK_EQ(take_fault()->kind, HEAPVET_FAULT_INVALID_FREE);
  CHECK_EQ(heap_caps_get_allocated_size(foreign), 0);
  CHECK_EQ(take_fault()->occasion, HEAPVET_IN_GET_SIZE);
  CHECK_EQ(heap_caps_get_allocated_size(NULL), 0);
  CHECK_EQ(take_fault()->address, NULL);
}

TEST(an_interior_pointer_names_its_block) {
  // Old headers in it would make a second free of an earlier block the better explanation.
  unsigned char* block = memset(allocate(64), 0, 64);
  for (size_t offset = 1; offset != 64; ++offset) {
    heap_caps_free(block + offset);
    const heapvet_fault_t* fault = take_fault();
    CHECK_EQ(fault->kind, HEAPVET_FAULT_INVALID_FREE);
    CHECK(fault->block.address == block && fault->block.size == 64);
  }
  heap_caps_free(block);
}

TEST(a_double_free_is_reported) {
  unsigned char* block = allocate(64);
  heap_caps_free(block);
  void* next = HAS_QUARANTINE ? allocate(64) : NULL;
  heap_caps_free(block);
  const heapvet_fault_t* fault = take_fault();
  CHECK(fault->kind == HEAPVET_FAULT_DOUBLE_FREE && fault->address == block);
  CHECK_EQ(fault->block.is_freed, HAS_QUARANTINE);
  start_capture();
  heapvet_print_fault(fault);
  expect("CORRUPT HEAP: multi_heap.c:0 detected at 0x%08lx\n", HEX(block));
  expect("heapvet: fault: double-free at 0x%lx during free\n", HEX(block));
  if (HAS_QUARANTINE) {
    expect("heapvet: block 0x%lx of 64 bytes\n", HEX(block));
  }
  expect_actors(fault);
  CHECK_OUTPUT();
  CHECK_EQ(heap_caps_realloc(block, 8, ARENA), NULL);
  CHECK_EQ(take_fault()->occasion, HEAPVET_IN_REALLOC);
  heap_caps_free(next);
}

TEST(an_address_leads_to_its_block) {
  unsigned char* block = allocate(48);
  heapvet_block_t found;
  CHECK(heapvet_find_block(block + 47, &found));
  CHECK(found.address == block && found.size == 48 && !found.is_freed);
  CHECK(found.freed_by.stack.depth == 0 && found.freed_by.task == NULL);
  CHECK(!HAS_CANARIES || (heapvet_find_block(block + 48, &found) && found.address == block));
  CHECK(!heapvet_find_block(block + 1000, &found) && found.address == NULL);
  CHECK(!heapvet_find_block(arena().start, &found));
  CHECK(!heapvet_find_block(NULL, &found));
  heap_caps_free(block);
  CHECK_EQ(heapvet_find_block(block, &found), HAS_QUARANTINE);
  CHECK_EQ(found.is_freed, HAS_QUARANTINE);
}

#if HAS_CANARIES

TEST(canaries_touch_the_data) {
  for (size_t size = 1; size != 10; ++size) {
    unsigned char* block = allocate(size);
    CHECK_EQ(memcmp(block - 4, "\x34\x12\xBA\xAB", 4), 0);
    CHECK_EQ(memcmp(block + size, "\x78\x56\xAD\xBA", 4), 0);
    heap_caps_free(block);
  }
}

TEST(an_overflow_by_one_byte_is_found_and_worded) {
  unsigned char* block = allocate(13);
  block[13] = 0;
  check_damage_is_seen_silently();
  CHECK(!heap_caps_check_integrity_addr((intptr_t)block, true));
  CHECK_EQ(take_fault()->occasion, HEAPVET_IN_CHECK);
  CHECK_EQ(block[13], 0);
  heap_caps_free(block);
  const heapvet_fault_t* fault = take_fault();
  CHECK(fault->kind == HEAPVET_FAULT_OVERFLOW && !fault->block_is_inferred);
  heapvet_print_fault(fault);
  expect("CORRUPT HEAP: Bad tail at 0x%lx. Expected 0xbaad5678 got 0xbaad5600\n", HEX(block + 13));
  expect("heapvet: fault: overflow at 0x%lx during free\n", HEX(block + 13));
  expect("heapvet: changed 1 bytes: 00\nheapvet: block 0x%lx of 13 bytes\n", HEX(block));
  expect_actors(fault);
  CHECK_OUTPUT();
}

TEST(an_underflow_is_found_and_worded) {
  unsigned char* block = allocate(13);
  block[-1] = 0x11;
  block[-2] = 0x22;
  check_damage_is_seen_silently();
  CHECK_EQ(heap_caps_get_allocated_size(block), 13);
  const heapvet_fault_t* fault = take_fault();
  heapvet_print_fault(fault);
  expect("CORRUPT HEAP: Bad head at 0x%lx. Expected 0xabba1234 got 0x11221234\n", HEX(block - 4));
  expect("heapvet: fault: underflow at 0x%lx during get-size\n", HEX(block - 2));
  expect("heapvet: changed 2 bytes: 2211\nheapvet: block 0x%lx of 13 bytes\n", HEX(block));
  expect_actors(fault);
  CHECK_OUTPUT();
  heap_caps_free(block);
}

TEST(realloc_checks_the_canaries) {
  unsigned char* block = memset(allocate(13), 7, 14);
  block = heap_caps_realloc(block, 100, ARENA);
  const heapvet_fault_t* fault = take_fault();
  CHECK(fault->kind == HEAPVET_FAULT_OVERFLOW && fault->occasion == HEAPVET_IN_REALLOC);
  CHECK(is_all(block, 13, 7));
  heap_caps_free(block);
}

TEST(an_overflow_into_the_next_block_blames_the_first) {
  unsigned char* first = allocate(32);
  unsigned char* second = allocate(32);
  unsigned char saved[BLOCK_OVERHEAD];
  memcpy(saved, first + 32, sizeof saved);
  memset(first + 32, 'A', sizeof saved);
  heap_caps_free(second);
  const heapvet_fault_t* fault = take_fault();
  CHECK(fault->kind == HEAPVET_FAULT_OVERFLOW && fault->reaches_next_block);
  CHECK_EQ(fault->block.address, first);
  start_capture();
  heapvet_print_fault(fault);
  expect("CORRUPT HEAP: Bad tail at 0x%lx. Expected 0xbaad5678 got 0x41414141\n", HEX(first + 32));
  expect("heapvet: fault: overflow at 0x%lx during free\n", HEX(first + 32));
  expect("heapvet: changed %zu or more bytes: %.*s\n", WORD, (int)(2 * WORD), "4141414141414141");
  expect("heapvet: block 0x%lx of 32 bytes\n", HEX(first));
  expect_actors(fault);
  CHECK_OUTPUT();
  memcpy(first + 32, saved, sizeof saved);
  heap_caps_free(first);
  heap_caps_free(second);
}

static unsigned char* neighbours[30];
static volatile size_t neighbours_freed;

static void free_a_neighbour(void) {
  if (neighbours_freed != COUNT_OF(neighbours)) {
    heap_caps_free(neighbours[neighbours_freed]);
    neighbours_freed = neighbours_freed + 1;
  }
}

TEST(an_interrupted_check_reports_each_damaged_block_once) {
  unsigned char* damaged[3];
  for (size_t i = 0; i != COUNT_OF(neighbours); ++i) {
    if (i % 10 == 0) {
      damaged[i / 10] = memset(allocate(16), 0, 17);
    }
    neighbours[i] = allocate(16);
  }
  heapvet_set_fault_handler(NULL, NULL);
  neighbours_freed = 0;
  test_start_interrupts(free_a_neighbour);
  do {
    start_capture();
    CHECK(!heap_caps_check_integrity(ARENA, true));
    const char* rest = captured();
    for (size_t i = 0; i != COUNT_OF(damaged); ++i) {
      char line[80];
      snprintf(line, sizeof line, "CORRUPT HEAP: Bad tail at 0x%lx.", HEX(damaged[i] + 16));
      rest = strstr(rest, "CORRUPT HEAP");
      CHECK(rest != NULL && strncmp(rest++, line, strlen(line)) == 0);
    }
    CHECK_EQ(strstr(rest, "CORRUPT HEAP"), NULL);
  } while (neighbours_freed != COUNT_OF(neighbours));
  test_stop_interrupts();
  for (size_t i = 0; i != COUNT_OF(damaged); ++i) {
    damaged[i][16] = 0x78;
    heap_caps_free(damaged[i]);
  }
}

#endif

#if HAS_FILLS || HAS_QUARANTINE

TEST(a_write_after_free_is_found_and_worded) {
  unsigned char* block = allocate(64);
  heap_caps_free(block);
  CHECK(is_all(block, 64, 0xFE));
  block[17] = 1;
  block[24] = 2;
  check_damage_is_seen_silently();
  CHECK(!heap_caps_check_integrity(ARENA, true));
  const heapvet_fault_t* fault = take_fault();
  heapvet_print_fault(fault);
  const char* line = "CORRUPT HEAP: Invalid data at";
  expect("%s 0x%lx. Expected 0xfefefefe got 0xfefe01fe\n", line, HEX(block + 16));
  expect("%s 0x%lx. Expected 0xfefefefe got 0xfefefe02\n", line, HEX(block + 24));
  expect("heapvet: fault: use-after-free at 0x%lx during check\n", HEX(block + 17));
  expect("heapvet: changed 8 bytes: 01fefefefefefe02\n");
  if (HAS_QUARANTINE) {
    expect("heapvet: block 0x%lx of 64 bytes\n", HEX(block));
  }
  expect_actors(fault);
  CHECK_OUTPUT();

  heap_caps_free(allocate(heap_caps_get_free_size(ARENA)));
  fault = take_fault();
  CHECK(fault->kind == HEAPVET_FAULT_USE_AFTER_FREE && fault->occasion == HEAPVET_IN_ALLOCATE);
}

#endif

TEST(freed_memory_is_held_back_only_by_the_quarantine) {
  void* first = allocate(64);
  heap_caps_free(first);
  void* second = allocate(64);
  CHECK_EQ(second != first, HAS_QUARANTINE);
  heap_caps_free(second);
#if HAS_QUARANTINE
  heapvet_block_t found;
  for (size_t held = 2; held <= CONFIG_HEAPVET_QUARANTINE_BLOCKS &&
                        held * (64 + BLOCK_OVERHEAD) <= CONFIG_HEAPVET_QUARANTINE_BYTES;
       ++held) {
    CHECK(heapvet_find_block(first, &found) && found.is_freed);
    heap_caps_free(allocate(64));
  }
  CHECK(!heapvet_find_block(first, &found));
#endif
}
