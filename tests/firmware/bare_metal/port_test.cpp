// What a bare-metal port adds to the API: malloc, new, tasks, the console and the start.
#include <array>
#include <cerrno>
#include <cstddef>
#include <cstdlib>
#include <new>

#include "fixture.h"
#include "heap_memory_layout.h"
#include "heapvet_bare_metal.h"
#include "test_platform.h"

// Clang accepts picolibc's two declarations of malloc only in this order.
#include <malloc.h>

// NOLINTNEXTLINE(readability-identifier-naming): the linker script's names.
extern "C" char __heap_start, __heap_end;

namespace {

heapvet_block_t block_at(const void* pointer) {
  heapvet_block_t block;
  CHECK(heapvet_find_block(pointer, &block));
  return block;
}

/// A function that makes one call, which must be the first frame of the stack.
template <class Function>
void check_is_caller(Function* function, heapvet_stack_t stack) {
  CHECK_LT(0, stack.depth);
  CHECK_LT(stack.frames[0] - (reinterpret_cast<uintptr_t>(function) & ~1U), 80);
}

constexpr std::align_val_t wide{64};
constexpr std::size_t usual = alignof(std::max_align_t);

struct Pair {
  void* (*make)();
  void (*release)(void*);
  std::size_t alignment;
};

#define PAIR(make, release, alignment)                                  \
  Pair {                                                                \
    []() -> void* { return make; }, [](void* p) { release; }, alignment \
  }

const char* volatile text = "twenty-three characters";
volatile std::size_t too_much = SIZE_MAX / 2;

void* aligned_by_posix() {
  void* pointer = nullptr;
  return posix_memalign(&pointer, 64, 24) == 0 ? pointer : nullptr;
}

auto make_pairs() {
  return std::array {
    PAIR(malloc(24), free(p), usual), PAIR(calloc(3, 8), free(p), usual),
        PAIR(realloc(opaque(nullptr), 24), (void)!realloc(p, 0), usual),
        PAIR(reallocarray(nullptr, 3, 8), free(p), usual), PAIR(aligned_alloc(64, 24), free(p), 64),
        PAIR(memalign(128, 24), free(p), 128), PAIR(valloc(24), free(p), 4096),
        Pair{aligned_by_posix, [](void* p) { free(p); }, 64}, PAIR(strdup(text), free(p), 1),
        PAIR(strndup(text, 100), free(p), 1), PAIR(operator new(24), operator delete(p), usual),
        PAIR(operator new(24), operator delete(p, 24), usual),
        PAIR(operator new(24, std::nothrow), operator delete(p, std::nothrow), usual),
        PAIR(operator new(24, wide), operator delete(p, wide), 64),
        PAIR(operator new(24, wide), operator delete(p, 24, wide), 64),
        PAIR(operator new(24, wide, std::nothrow), operator delete(p, wide, std::nothrow), 64),
        PAIR(operator new[](24), operator delete[](p), usual),
        PAIR(operator new[](24), operator delete[](p, 24), usual),
        PAIR(operator new[](24, std::nothrow), operator delete[](p, std::nothrow), usual),
        PAIR(operator new[](24, wide), operator delete[](p, wide), 64),
        PAIR(operator new[](24, wide), operator delete[](p, 24, wide), 64),
        PAIR(operator new[](24, wide, std::nothrow), operator delete[](p, wide, std::nothrow), 64),
#if !defined(__PICOLIBC__)
        PAIR(_malloc_r(_REENT, 24), _free_r(_REENT, p), usual),
        PAIR(_calloc_r(_REENT, 3, 8), _realloc_r(_REENT, p, 0), usual),
        PAIR(_memalign_r(_REENT, 64, 24), free(p), 64), PAIR(_strdup_r(_REENT, text), free(p), 1),
#endif
  };
}

void* early_block;

[[gnu::constructor(101)]] void allocate_early() {
  early_block = malloc(24);
}

void* volatile interrupts_block;

void allocate_once() {
  if (interrupts_block == nullptr) {
    interrupts_block = malloc(8);
  }
}

/// While it is not null, the console's text goes here, slowly.
char* console_end;
std::array<char, 128 * 1024> console;
volatile int interrupts_lines;

void print_a_fault() {
  static const heapvet_fault_t fault = [] {
    heapvet_fault_t foreign{};
    foreign.kind = HEAPVET_FAULT_INVALID_FREE;
    return foreign;
  }();
  static int ticks;
  if (++ticks % 4 == 0 && interrupts_lines < 100) {
    heapvet_print_fault(&fault);
    interrupts_lines = interrupts_lines + 2;
  }
}

}  // namespace

void heapvet_console_write(const char* text, size_t size) {
  if (console_end == nullptr) {
    fwrite(text, 1, size, stdout);
  }
  for (size_t i = 0; console_end != nullptr && i != size; ++i) {
    *console_end++ = text[i];
  }
}

uint64_t heapvet_uptime_ms() {
  return 86'400'250;
}

TEST(every_allocator_records_its_own_caller) {
  for (const Pair& pair : make_pairs()) {
    void* pointer = pair.make();
    CHECK_EQ(reinterpret_cast<uintptr_t>(pointer) % pair.alignment, 0);
    CHECK_EQ(malloc_usable_size(pointer), 24);
    check_is_caller(pair.make, block_at(pointer).allocated_by.stack);
    pair.release(pointer);
    check_is_caller(pair.release, block_at(pointer).freed_by.stack);
  }
}

TEST(the_linkers_heap_is_there_before_constructors) {
  CHECK_EQ(block_at(early_block).size, 24);
  CHECK_EQ(soc_memory_region_count, 1);
  CHECK_EQ(soc_memory_regions[0].start, &__heap_start);
  CHECK_EQ(heap_caps_get_total_size(MALLOC_CAP_DEFAULT), &__heap_end - &__heap_start);
}

TEST(contents_are_as_c_says) {
  char* copy = strndup(text, 6);
  CHECK_TEXT(copy, "twenty");
  copy = static_cast<char*>(realloc(copy, 3000));
  CHECK_TEXT(copy, "twenty");
  free(memset(copy, 1, 3000));
  void* zeros = calloc(3000, 1);
  CHECK(is_all(zeros, 3000, 0));
  free(zeros);
  void* empty = malloc(0);  // NOLINT
  CHECK_NE(empty, nullptr);
  free(empty);
  CHECK_EQ(malloc_usable_size(nullptr), 0);
}

TEST(failures_are_as_c_says) {
  void* kept = malloc(8);
  for (const auto fail : std::array<void* (*)(void*), 4>{
           [](void*) { return malloc(too_much); }, [](void*) { return calloc(too_much, 4); },
           [](void* p) { return realloc(p, too_much); },
           [](void* p) { return reallocarray(p, too_much, 4); }}) {
    errno = 0;
    CHECK_EQ(fail(kept), nullptr);
    CHECK_EQ(errno, ENOMEM);
  }
  CHECK_EQ(memalign(too_much, 8), nullptr);
  CHECK_EQ(errno, EINVAL);
  CHECK_EQ(posix_memalign(&kept, 2, 8), EINVAL);
  CHECK_EQ(posix_memalign(&kept, 8, too_much), ENOMEM);
  CHECK_EQ(operator new(too_much, std::nothrow), nullptr);
  free(kept);
}

TEST(the_c_library_allocates_here_too) {
  const size_t used = mallinfo().uordblks;
  char* printed = nullptr;
  CHECK_EQ(asprintf(&printed, "%2000d", 1), 2000);
  CHECK_LT(2000, block_at(printed).size);
  CHECK_LT(used + 2000, mallinfo().uordblks);
  free(printed);
}

TEST(an_interrupt_is_a_task_of_its_own) {
  test_start_interrupts(allocate_once);
  while (interrupts_block == nullptr) {
  }
  test_stop_interrupts();
#if defined(__riscv)
  CHECK_TEXT(block_at(interrupts_block).allocated_by.task, "interrupt");
  heapvet_interrupt_enter();
  void* marked = malloc(8);
  heapvet_interrupt_exit();
  CHECK_TEXT(block_at(marked).allocated_by.task, "interrupt");
#else
  CHECK_TEXT(block_at(interrupts_block).allocated_by.task, "interrupt 15");
#endif
  CHECK_TEXT(block_at(malloc(8)).allocated_by.task, "main");
}

TEST(the_lock_leaves_interrupts_off_if_they_were) {
  interrupts_block = nullptr;
#if defined(__riscv)
  asm volatile("csrci mstatus, 8");
#else
  asm volatile("cpsid i");
#endif
  test_start_interrupts(allocate_once);
  for (int i = 0; i != 20; ++i) {
    free(opaque(malloc(8)));
  }
  const bool has_come = interrupts_block != nullptr;
#if defined(__riscv)
  asm volatile("csrsi mstatus, 8");
#else
  asm volatile("cpsie i\nisb");
#endif
  CHECK(!has_come);
  CHECK_NE(interrupts_block, nullptr);
}

TEST(lines_from_an_interrupt_do_not_break_into_others) {
  console_end = console.data();
  test_start_interrupts(print_a_fault);
  int dumps = 0;
  for (; interrupts_lines < 100 && console_end < console.data() + console.size() / 2; ++dumps) {
    heap_caps_print_heap_info(MALLOC_CAP_EXEC);
  }
  test_stop_interrupts();
  console_end = nullptr;
  start_capture();
  heap_caps_print_heap_info(MALLOC_CAP_EXEC);
  int lines = 0;
  const char* wanted = captured();
  for (const char* line = console.data(); *line != '\0';) {
    const size_t size = strcspn(line, "\n") + 1;
    if (strncmp(line, "heapvet: fault: invalid-free at 0x0 during allocate\n", size) == 0 ||
        strncmp(line, "heapvet: end of fault\n", size) == 0) {
      ++lines;
    } else {
      CHECK_EQ(strncmp(line, wanted, size), 0);
      wanted += size;
      dumps -= *wanted == '\0' ? 1 : 0;
      wanted = *wanted == '\0' ? captured() : wanted;
    }
    line += size;
  }
  CHECK_EQ(lines, 100);
  CHECK_EQ(dumps, 0);
}

TEST(a_site_dump_has_the_boards_uptime) {
  start_capture();
  heapvet_dump_sites();
  CHECK_CONTAINS(captured(), "heapvet: sites at 86400.250 s");
}

#if defined(__cpp_exceptions)
TEST(new_asks_the_handler_and_then_throws) {
  static int calls;
  std::set_new_handler([] {
    if (++calls == 2) {
      std::set_new_handler(nullptr);
    }
  });
  bool has_thrown = false;
  try {
    opaque(operator new(too_much));
  } catch (const std::bad_alloc&) {
    has_thrown = true;
  }
  CHECK(has_thrown);
  CHECK_EQ(calls, 2);
}
#endif
