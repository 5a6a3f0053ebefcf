#include "fixture.h"

#include <stdarg.h>

#include "esp_heap_caps_init.h"
#include "esp_heap_trace.h"
#include "test_platform.h"

struct Text {
  size_t size;
  char bytes[32 * 1024];
};

static struct Text output;
static struct Text expectation;

static struct Region the_arena;
static size_t arena_free_bytes;
static uint32_t random_state;

static size_t fault_count;
static heapvet_fault_t first_fault;

uint32_t new_caps(void) {
  // No set of four of the nine spare bits holds another such set.
  static uint32_t bits;
  do {
    ++bits;
  } while (__builtin_popcount(bits) != 4);
  CHECK_LT(bits, 1 << 9);
  return bits << 22;
}

unsigned char* new_memory(size_t size) {
  static _Alignas(16) unsigned char memory[160 * 1024];
  static size_t used;
  CHECK_LE(used + size, sizeof memory);
  used += size;
  return memory + used - size;
}

struct Region new_region(size_t size) {
  const struct Region region = {new_caps(), new_memory(size), size};
  const uint32_t caps[3] = {region.caps, 0, 0};
  CHECK_EQ(
      heap_caps_add_region_with_caps(caps, (intptr_t)region.start, (intptr_t)(region.start + size)),
      ESP_OK);
  return region;
}

bool is_in(struct Region region, const void* pointer) {
  return (uintptr_t)pointer - (uintptr_t)region.start < region.size;
}

struct Region arena(void) {
  return the_arena;
}

unsigned char* allocate(size_t size) {
  unsigned char* block = heap_caps_malloc(size, ARENA);
  CHECK(is_in(the_arena, block));
  return block;
}

static void record_fault(const heapvet_fault_t* fault, void* user_data) {
  static uint8_t found[64];
  static uintptr_t frames[32];
  if ((*(size_t*)user_data)++ == 0) {
    const heapvet_stack_t stack = fault->detected_by.stack;
    first_fault = *fault;
    first_fault.found = memcpy(found, fault->found, fault->found_count);
    first_fault.detected_by.stack.frames =
        memcpy(frames, stack.frames, stack.depth * sizeof(uintptr_t));
  }
}

const heapvet_fault_t* take_fault(void) {
  CHECK_EQ(forget_faults(), 1);
  return &first_fault;
}

size_t forget_faults(void) {
  const size_t count = fault_count;
  fault_count = 0;
  return count;
}

static void set_up(void) {
  heapvet_set_fault_handler(record_fault, &fault_count);
  fault_count = 0;
  random_state = 1;
  if (the_arena.caps == 0) {
    the_arena = new_region(16 * 1024);
    arena_free_bytes = heap_caps_get_free_size(ARENA);
  }
  // Only a heap with nothing in quarantine can serve this, and the block is too large to go there.
  heap_caps_free(allocate(arena_free_bytes));
}

static void check_clean(void) {
  CHECK_EQ(forget_faults(), 0);
  CHECK(heap_caps_check_integrity_all(false));
  CHECK_EQ(heap_caps_get_free_size(ARENA), arena_free_bytes);
}

bool run_in_fixture(void (*body)(void)) {
  const bool has_passed = test_attempt(set_up) && test_attempt(body) && test_attempt(check_clean);
  test_stop_interrupts();
  heapvet_set_output(NULL, NULL);
  heap_trace_stop();
  heap_trace_init_standalone(NULL, 0);
  if (!has_passed) {
    // What a failed case has left there must not fail the next.
    the_arena.caps = 0;
  }
  return has_passed;
}

static void append_output(const char* text, size_t size, void* user_data) {
  struct Text* to = user_data;
  CHECK_LT(to->size + size, sizeof to->bytes);
  memcpy(to->bytes + to->size, text, size);
  to->size += size;
  to->bytes[to->size] = '\0';
  test_on_output();
}

void start_capture(void) {
  output.size = expectation.size = 0;
  output.bytes[0] = expectation.bytes[0] = '\0';
  heapvet_set_output(append_output, &output);
}

const char* captured(void) {
  return output.bytes;
}

void expect(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  expectation.size +=
      (size_t)vsnprintf(expectation.bytes + expectation.size,
                        sizeof expectation.bytes - expectation.size, format, arguments);
  va_end(arguments);
  CHECK_LT(expectation.size, sizeof expectation.bytes);
}

void expect_stack(heapvet_stack_t stack) {
  for (size_t i = 0; i != stack.depth; ++i) {
    expect(" 0x%08lx", HEX(test_code_in_file(stack.frames[i])));
  }
}

const char* expected(void) {
  return expectation.bytes;
}

__attribute__((noinline)) uintptr_t here(void) {
  __asm__ volatile("" ::: "memory");
  return (uintptr_t)__builtin_return_address(0);
}

bool is_all(const void* memory, size_t size, unsigned char value) {
  const unsigned char* bytes = memory;
  while (size != 0 && bytes[size - 1] == value) {
    --size;
  }
  return size == 0;
}

unsigned char* opaque(const void* pointer) {
  static volatile uintptr_t address;
  address = (uintptr_t)pointer;
  return (unsigned char*)address;
}

size_t random_below(size_t limit) {
  random_state = random_state * 1664525 + 1013904223;
  return (random_state >> 8) % limit;
}
