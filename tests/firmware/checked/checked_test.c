/* Checked accesses, from a checked file. It runs on both chips and on the host. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "esp_heap_caps.h"
#include "esp_heap_caps_init.h"
#include "heapvet.h"
#include "test.h"
#include "test_platform.h"

static heapvet_fault_t last;
static volatile unsigned fault_count;

static void note_fault(const heapvet_fault_t* fault, void* unused) {
  (void)unused;
  last = *fault;
  ++fault_count;
}

static unsigned take_faults(void) {
  const unsigned count = fault_count;
  fault_count = 0;
  return count;
}

#define CHECK_FAULT(expected_kind, expected_occasion, at, in_block) \
  do {                                                              \
    CHECK_EQ(take_faults(), 1);                                     \
    CHECK_EQ(last.kind, HEAPVET_FAULT_##expected_kind);             \
    CHECK_EQ(last.occasion, HEAPVET_IN_##expected_occasion);        \
    CHECK_EQ(last.address, at);                                     \
    CHECK_EQ(last.block.address, in_block);                         \
  } while (0)

/* The compiler's own calls, which let a test ask about a write without making it. */
/* NOLINTBEGIN(readability-identifier-naming,bugprone-reserved-identifier) */
void __asan_store1_noabort(void* at);
void __asan_store2_noabort(void* at);
void __asan_store4_noabort(void* at);
void __asan_store8_noabort(void* at);
void __asan_store16_noabort(void* at);
/* NOLINTEND(readability-identifier-naming,bugprone-reserved-identifier) */
static void (*const probes[])(void*) = {__asan_store1_noabort, __asan_store2_noabort,
                                        __asan_store4_noabort, __asan_store8_noabort,
                                        __asan_store16_noabort};

static char read_byte(const char* at) {
  return *(const volatile char*)at;
}

static char* new_block(size_t size) {
  char* block = heap_caps_malloc(size, MALLOC_CAP_DEFAULT);
  CHECK(block != NULL);
  return block;
}

/* Every width, at every alignment, on both sides of the end. */
static void check_edges(char* block, size_t size) {
  for (size_t probe = 0; probe != COUNT_OF(probes); ++probe) {
    const size_t width = (size_t)1 << probe;
    for (size_t at = size > width + 4 ? size - width - 4 : 0; at <= size; ++at) {
      probes[probe](block + at);
      if (at + width > size) {
        CHECK_FAULT(OVERFLOW, WRITE, block + size, block);
      }
      CHECK_EQ(take_faults(), 0);
    }
    probes[probe](block - 1);
    CHECK_FAULT(UNDERFLOW, WRITE, block - 1, block);
  }
}

TEST(one_byte_past_a_block_of_any_size_is_caught) {
  for (size_t size = 1; size < 5000; size += size < 70 ? 1 : 61) {
    char* block = new_block(size);
    memset(block, 1, size);
    check_edges(block, size);
    free(block);
  }
}

TEST(a_large_block_is_open_throughout_and_then_closed_throughout) {
  enum { size = 20001 };
  char* block = new_block(size);
  for (size_t at = 0; at != size; ++at) {
    block[at] = 1;
  }
  CHECK_EQ(take_faults(), 0);
  check_edges(block, size);
  free(block);
  for (size_t at = 0; at < size; at += 97) {
    read_byte(block + at);
    CHECK_EQ(take_faults(), 1);
    CHECK_EQ(last.kind, HEAPVET_FAULT_USE_AFTER_FREE);
  }
}

TEST(a_block_that_is_resized_in_place_gets_its_new_end) {
  char* block = new_block(8000);
  static const size_t sizes[] = {7501, 7502, 7999};
  for (size_t i = 0; i != COUNT_OF(sizes); ++i) {
    block = realloc(block, sizes[i]);
    check_edges(block, sizes[i]);
  }
  free(block);
}

TEST(a_freed_block_names_who_allocated_and_freed_it) {
  char* block = new_block(24);
  free(block);
  read_byte(block + 5);
  CHECK_FAULT(USE_AFTER_FREE, READ, block + 5, block);
  CHECK_NE(last.accessed_by.stack.depth, 0);
  CHECK_NE(last.block.allocated_by.stack.depth, 0);
  CHECK_NE(last.block.freed_by.stack.depth, 0);
}

static char* watched_byte;
static char byte_when_reported;

static void note_byte(const heapvet_fault_t* fault, void* unused) {
  byte_when_reported = *watched_byte;
  note_fault(fault, unused);
}

TEST(the_report_comes_before_the_write) {
  char* block = new_block(4);
  block[0] = 'a';
  watched_byte = block;
  heapvet_set_fault_handler(note_byte, NULL);
  // The fifth byte is the canary's own.
  memcpy(block, "bbbbx", 5);
  CHECK_FAULT(OVERFLOW, WRITE, block + 4, block);
  CHECK_EQ(byte_when_reported, 'a');
  free(block);
}

/* `call` has a block of 8 bytes without a terminator, `b`, and must stop at its end. */
#define CHECK_CALL(occasion, call)             \
  do {                                         \
    char* b = new_block(8);                    \
    memcpy(b, "abcdefgh", 8);                  \
    call_result = (uintptr_t)(call);           \
    CHECK_FAULT(OVERFLOW, occasion, b + 8, b); \
    free(b);                                   \
    take_faults();                             \
  } while (0)

static volatile uintptr_t call_result;
static volatile size_t nine = 9;

/* Not every C library declares these. */
/* NOLINTBEGIN(readability-redundant-declaration) */
size_t strlcpy(char* to, const char* from, size_t size);
size_t strlcat(char* to, const char* from, size_t size);
/* NOLINTEND(readability-redundant-declaration) */

TEST(library_calls_that_read_too_far_are_caught) {
  static char room[200];
  CHECK_CALL(READ, memcpy(room, b, nine));
  CHECK_CALL(READ, __builtin_memmove(room, b, nine));
  CHECK_CALL(READ, memcmp(room, b, nine));
  CHECK_CALL(READ, memchr(b, 'z', nine));
  CHECK_CALL(READ, strlen(b));
  CHECK_CALL(READ, strnlen(b, nine));
  CHECK_CALL(READ, strcpy(room, b));
  CHECK_CALL(READ, strncpy(room, b, nine));
  CHECK_CALL(READ, strcmp(b, "abcdefgh"));
  CHECK_CALL(READ, strncmp("abcdefghi", b, nine));
  CHECK_CALL(READ, strchr(b, 'z'));
  CHECK_CALL(READ, strrchr(b, 'a'));
  CHECK_CALL(READ, strstr(b, "zz"));
}

TEST(library_calls_that_write_too_far_are_caught) {
  CHECK_CALL(WRITE, memcpy(b, "12345678", nine));
  CHECK_CALL(WRITE, __builtin_memcpy(b, "12345678", 9));
  CHECK_CALL(WRITE, memmove(b + 1, b, 8));
  CHECK_CALL(WRITE, memset(b, 0, nine));
  CHECK_CALL(WRITE, strcpy(b, "12345678"));
  CHECK_CALL(WRITE, stpcpy(b, "12345678"));
  CHECK_CALL(WRITE, strncpy(b, "1", nine));
  CHECK_CALL(WRITE, strlcpy(b, "1234567890", nine));
  CHECK_CALL(WRITE, (b[4] = 0, strcat(b, "5678")));
  CHECK_CALL(WRITE, (b[4] = 0, strncat(b, "567890", 4)));
  CHECK_CALL(WRITE, (b[4] = 0, strlcat(b, "567890", nine)));
  CHECK_CALL(WRITE, sprintf(b, "%d", 12345678));
  CHECK_CALL(WRITE, snprintf(b, nine, "%d", 1234567890));
}

TEST(library_calls_that_stop_in_time_are_silent_and_right) {
  char* b = new_block(8);
  CHECK_EQ(memcpy(b, "abcdefgh", 8), b);
  CHECK_EQ(memchr(b, 'h', 100), b + 7);
  CHECK_EQ(strchr(b, 'h'), b + 7);
  CHECK_EQ(strstr(b, "gh"), b + 6);
  CHECK_EQ(strnlen(b, 8), 8);
  CHECK(strcmp(b, "abcdefg\xff") < 0 && strcmp(b, "ab") > 0 && strncmp(b, "abcdefghi", 8) == 0);
  CHECK_EQ(memset(b + 8, 0, nine - 9), b + 8);
  CHECK_EQ(snprintf(b, 100, "%d", 1234567), 7);
  CHECK_EQ(snprintf(b, nine - 1, "%d", 123456789), 9);
  CHECK_TEXT(b, "1234567");
  CHECK_EQ(stpcpy(b, "ab"), b + 2);
  CHECK_TEXT(strncat(strcat(b, "cd"), "efghi", 2), "abcdef");
  CHECK_EQ(strlcat(b, "ghi", 8), 9);
  CHECK_TEXT(b, "abcdefg");
  CHECK_EQ(strlcpy(b, "123456789", 8), 9);
  CHECK_TEXT(b, "1234567");
  free(b);
}

static void check_region(char* memory, size_t size, uint32_t cap) {
  const uint32_t caps[] = {cap, 0, 0};
  CHECK_EQ(heap_caps_add_region_with_caps(caps, (intptr_t)memory, (intptr_t)(memory + size)), 0);
  char* block = heap_caps_malloc(13, cap);
  CHECK(block > memory && block < memory + size);
  check_edges(block, 13);
  static const size_t distances[] = {8, 12, 600};
  for (size_t i = 0; i != COUNT_OF(distances); ++i) {
    read_byte(block + 13 + distances[i]);
    CHECK_FAULT(OVERFLOW, READ, block + 13 + distances[i], block);
  }
  read_byte(block - 40);
  CHECK_FAULT(UNDERFLOW, READ, block - 40, block);
}

TEST(an_added_region_is_checked_for_under_a_sixteenth_of_it) {
  static char memory[65536];
  check_region(memory + 1, sizeof memory - 2, MALLOC_CAP_PID2);
  CHECK_LE(sizeof memory - sizeof memory / 16, heap_caps_get_total_size(MALLOC_CAP_PID2));
}

TEST(a_region_inside_a_block_is_checked) {
  check_region(new_block(8192), 8192, MALLOC_CAP_PID3);
}

TEST(a_region_with_no_room_for_a_heap_is_left_open) {
  static char memory[300];
  const uint32_t caps[] = {MALLOC_CAP_PID4, 0, 0};
  for (size_t size = 1; size < 120; size += 7) {
    CHECK_NE(heap_caps_add_region_with_caps(caps, (intptr_t)memory, (intptr_t)(memory + size)), 0);
  }
  memset(memory, 0, sizeof memory);
}

/* Replaces a block, and touches each end of the new one. */
static void churn(char** block, uint32_t* state) {
  *state = *state * 1664525 + 1013904223;
  const size_t size = 1 + (*state >> 16) % 90;
  *block = realloc(*block, size);
  (*block)[0] = (*block)[size - 1] = 1;
}

static volatile unsigned interrupts;

static void churn_in_interrupt(void) {
  static char* block;
  static uint32_t state;
  churn(&block, &state);
  ++interrupts;
}

TEST(interrupts_that_use_the_heap_cause_no_false_report) {
  char* block = NULL;
  uint32_t state = 1;
  test_start_interrupts(churn_in_interrupt);
  while (interrupts < 300) {
    churn(&block, &state);
    test_on_output();
  }
  test_stop_interrupts();
  free(block);
}

static void (*current_case)(void);

static void run_and_expect_no_other_fault(void) {
  heapvet_set_fault_handler(note_fault, NULL);
  take_faults();
  current_case();
  CHECK_EQ(take_faults(), 0);
  CHECK(heap_caps_check_integrity_all(false));
}

static bool run_case(void (*body)(void)) {
  current_case = body;
  return test_attempt(run_and_expect_no_other_fault);
}

int main(void) {
  exit(test_run_cases(NULL, run_case));
}
