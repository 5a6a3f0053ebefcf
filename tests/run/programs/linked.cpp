// A program that is linked with heapvet's library, at several levels.
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <thread>

#include "esp_heap_caps.h"
#include "esp_heap_caps_init.h"
#include "esp_heap_trace.h"
#include "heapvet.h"
#include "scenario.h"

namespace {

constexpr std::uint32_t bytewise = MALLOC_CAP_8BIT;
constexpr std::uint32_t own_caps = MALLOC_CAP_PID2;

void** allocate_links(std::size_t size, std::uint32_t caps = bytewise) {
  return static_cast<void**>(heap_caps_calloc(1, size, caps));
}

void add_own_region(void* memory, std::size_t size, std::uint32_t caps) {
  const std::array<std::uint32_t, 3> by_priority{caps, 0, 0};
  const auto start = reinterpret_cast<std::intptr_t>(memory);
  CHECK(heap_caps_add_region_with_caps(by_priority.data(), start,
                                       start + static_cast<std::intptr_t>(size)) == ESP_OK);
}

void carry_on_after_faults() {
  heapvet_set_fault_handler([](const heapvet_fault_t*, void*) { say("handled"); }, nullptr);
}

}  // namespace

SCENARIO(print_figures) {
  const auto print = [](const void* block) {
    std::printf("%zu free\n", heap_caps_get_free_size(MALLOC_CAP_DEFAULT));
    heapvet_block_t found;
    std::printf("%p\n", heapvet_find_block(block, &found) ? block : nullptr);
  };
  void* plain = std::malloc(100);
  print(plain);
  plain = reallocarray(plain, 100, 3);
  print(plain);
  int* array = new int[50];
  print(array);
  struct alignas(64) Wide {};
  auto* wide = new (std::nothrow) Wide;
  print(wide);
  void* capable = heap_caps_malloc(13, MALLOC_CAP_DMA);
  print(capable);
  std::memset(capable, 1, heap_caps_get_allocated_size(capable));
  void* words = heap_caps_malloc(33, MALLOC_CAP_32BIT);
  std::memset(words, 1, 36);
  heap_caps_free(words);
  heap_caps_free(capable);
  delete wide;
  delete[] array;
  std::free(plain);
  print(nullptr);
}

SCENARIO(lose_each_kind) {
  lose(heap_caps_malloc(403, MALLOC_CAP_DMA));                           // CAPS
  lose(std::malloc(301));                                                // MALLOC
  lose(new char[205]);                                                   // NEW
  lose(heap_caps_realloc(heap_caps_malloc(8, bytewise), 99, bytewise));  // RESIZED
}

SEPARATE static void lose_deeply(int depth) {
  if (depth == 0) {
    lose(heap_caps_malloc(10, bytewise));
  } else {
    lose_deeply(depth - 1);
    opaque(nullptr);
  }
}

SCENARIO(lose_at_depth) {
  lose_deeply(9);  // CALLED
}

SCENARIO(keep_a_chain) {
  void** first = allocate_links(16);
  auto** second = static_cast<void**>(std::calloc(1, 16));
  first[1] = second;
  second[1] = allocate_links(16);
  keep(first);
}

SCENARIO(lose_what_a_freed_block_held) {
  void** holder = allocate_links(64);
  keep(allocate_links(8));
  holder[5] = heap_caps_malloc(48, bytewise);  // LOST
  heap_caps_free(holder);
}

SCENARIO(lose_while_tracing) {
  static std::array<heap_trace_record_t, 8> records;
  CHECK(heap_trace_init_standalone(records.data(), records.size()) == ESP_OK);
  heap_trace_start(HEAP_TRACE_ALL);
  lose(heap_caps_malloc(70, bytewise));  // FIRST
  heap_trace_stop();
  auto* buffer = static_cast<heap_trace_record_t*>(std::calloc(8, sizeof(heap_trace_record_t)));
  CHECK(heap_trace_init_standalone(buffer, 8) == ESP_OK);
  heap_trace_start(HEAP_TRACE_LEAKS);
  lose(heap_caps_malloc(50, bytewise));  // SECOND
  CHECK(heap_trace_get_count() == 1);
}

SCENARIO(lose_in_added_regions) {
  static std::array<std::uint64_t, 1024> memory;
  add_own_region(memory.data(), sizeof memory, own_caps);
  add_own_region(heap_caps_malloc(4096, own_caps), 4096, MALLOC_CAP_PID3);
  auto* larger = static_cast<char*>(std::malloc(8192));
  add_own_region(larger + 64, 4096, MALLOC_CAP_PID4);
  void** kept = allocate_links(16, MALLOC_CAP_PID3);
  kept[0] = allocate_links(16, MALLOC_CAP_PID4);
  kept[1] = allocate_links(16, own_caps);
  keep(kept);
  auto** lost = static_cast<void**>(heap_caps_calloc(1, 96, MALLOC_CAP_PID3));  // NESTED
  lost[3] = heap_caps_malloc(64, own_caps);                                     // ADDED
  lose(heap_caps_malloc(32, MALLOC_CAP_PID4));                                  // INSIDE
}

SCENARIO(peak_once) {
  for (int round = 0; round != 100; ++round) {
    void* block = heap_caps_malloc(20000, bytewise);
    void* fence = heap_caps_malloc(20000, bytewise);
    block = heap_caps_realloc(block, 30000, bytewise);  // PEAK
    heap_caps_free(block);
    heap_caps_free(fence);
  }
}

SCENARIO(use_threads_and_fork) {
  const auto work = [] {
    for (int round = 0; round != 2000; ++round) {
      const std::string text(40, 'a');
      heap_caps_free(heap_caps_malloc(text.size(), bytewise));
    }
  };
  std::thread first{work};
  std::thread second{work};
  const pid_t child = fork();
  work();
  if (child == 0) {
    _exit(0);
  }
  first.join();
  second.join();
  int status = 1;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
}

SCENARIO(overflow) {
  auto* block = static_cast<char*>(heap_caps_malloc(13, bytewise));  // ALLOCATED
  say_address(block + 13);
  block[opaque_size(13)] = 0;
  heap_caps_free(block);  // DETECTED
}

SCENARIO(overflow_far) {
  auto* block = static_cast<char*>(heap_caps_malloc(40, bytewise));  // ALLOCATED
  std::memset(block, 'A', opaque_size(80));
  heap_caps_free(block);  // DETECTED
}

SCENARIO(overflow_and_keep) {
  auto* block = static_cast<char*>(heap_caps_malloc(13, bytewise));  // ALLOCATED
  block[opaque_size(13)] = 0;
  keep(block);
}

SCENARIO(overflow_and_check) {
  carry_on_after_faults();
  auto* block = static_cast<char*>(heap_caps_malloc(13, bytewise));  // ALLOCATED
  block[opaque_size(13)] = 0;
  CHECK(!heap_caps_check_integrity_all(false));  // DETECTED
  CHECK(!heap_caps_check_integrity_all(true));
  heap_caps_free(block);
}

SCENARIO(overflow_and_assert) {
  auto* block = static_cast<char*>(heap_caps_malloc(13, bytewise));  // ALLOCATED
  block[opaque_size(13)] = 0;
  keep(block);
  if (!heap_caps_check_integrity_all(true)) {  // DETECTED
    std::abort();
  }
}

SCENARIO(free_twice) {
  void* block = heap_caps_malloc(32, bytewise);  // ALLOCATED
  say_address(block);
  heap_caps_free(block);  // FREED
  heap_caps_free(block);  // DETECTED
}

SCENARIO(free_twice_and_abort_later) {
  carry_on_after_faults();
  void* block = heap_caps_malloc(32, bytewise);  // ALLOCATED
  heap_caps_free(block);                         // FREED
  heap_caps_free(block);                         // DETECTED
  std::abort();
}

SCENARIO(free_the_middle) {
  auto* block = static_cast<char*>(heap_caps_calloc(1, 64, bytewise));  // ALLOCATED
  keep(block);
  heap_caps_free(block + 24);  // DETECTED
}

SCENARIO(write_after_free) {
  auto* block = static_cast<volatile char*>(heap_caps_malloc(100, bytewise));  // ALLOCATED
  heap_caps_free(const_cast<char*>(block));                                    // FREED
  block[50] = 1;
}

SCENARIO(follow_a_fill) {
  auto* block = static_cast<char* volatile*>(heap_caps_malloc(100, bytewise));
  keep(const_cast<char**>(block));
  *block[1] = 1;  // ACCESSED
}

SCENARIO(run_out) {
  for (;;) {
    keep(new char[5000]);  // FAILED
  }
}

SCENARIO(run_out_of_small_blocks) {
  static void* volatile last = nullptr;
  for (;;) {
    last = new void* {last};  // FAILED
  }
}

SCENARIO(ask_for_missing_memory) {
  CHECK(heap_caps_malloc(100, MALLOC_CAP_SPIRAM) == nullptr);  // FAILED
}

SCENARIO(fill_one_kind) {
  static std::array<std::uint64_t, 1024> memory;
  add_own_region(memory.data(), sizeof memory, own_caps);
  keep(heap_caps_malloc(50000, bytewise));
  keep(heap_caps_malloc(6000, own_caps));              // HELD
  CHECK(heap_caps_malloc(3000, own_caps) == nullptr);  // FAILED
}

SCENARIO(copes_with_failure) {
  void* block = heap_caps_malloc(10, bytewise);  // CAPABLE
  if (block == nullptr) {
    say("no block");
  }
  heap_caps_free(block);
  try {
    delete opaque(new int);  // NEW
  } catch (const std::bad_alloc&) {
    say("bad_alloc");
  }
}
