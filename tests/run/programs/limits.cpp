// For --chip and --heap-size. Blocks that fill the heap are kept in a list through their own data.
#include <dlfcn.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <new>

#include "scenario.h"

namespace {

void* volatile hoard = nullptr;

/// Returns false for null.
bool add_to_hoard(void* block) {
  if (block != nullptr) {
    *static_cast<void**>(block) = hoard;
    hoard = block;
  }
  return block != nullptr;
}

}  // namespace

SCENARIO(count_room) {
  const auto size = static_cast<std::size_t>(std::atol(arguments[2]));
  std::size_t total = 0;
  while (add_to_hoard(std::malloc(size))) {
    total += size;
  }
  std::printf("%zu\n", total);
  std::fflush(stdout);
}

SCENARIO(exhaust) {
  keep(std::malloc(10000));                     // LESSER
  while (add_to_hoard(std::calloc(1000, 1))) {  // FAILED
  }
  CHECK(errno == ENOMEM);
}

SCENARIO(fragment) {
  static std::array<void*, 60> blocks;
  for (void*& block : blocks) {
    block = std::malloc(1000);  // HELD
  }
  for (std::size_t i = 0; i < blocks.size(); i += 2) {
    std::free(blocks[i]);
  }
  CHECK(std::malloc(8000) == nullptr);  // FAILED
  for (std::size_t i = 1; i < blocks.size(); i += 2) {
    std::free(blocks[i]);
  }
  keep(std::malloc(60000));
}

SCENARIO(churn) {
  static std::array<void*, 512> blocks;
  unsigned state = 1;
  for (int round = 0; round != 50000; ++round) {
    state = state * 1103515245 + 12345;
    void*& block = blocks[(state >> 8U) % blocks.size()];
    if (round % 3 == 0) {
      std::free(block);
      block = nullptr;
    }
    block = std::realloc(block, 1 + (state >> 20U) % 64);
    CHECK(block != nullptr);
  }
  for (void* block : blocks) {
    std::free(block);
  }
  keep(std::malloc(60000));
}

SCENARIO(fail_to_grow) {
  void* block = std::calloc(40000, 1);
  block = std::realloc(block, 60000);
  CHECK(block != nullptr);
  CHECK(std::realloc(opaque(block), 70000) == nullptr);  // FAILED
  CHECK(is_filled_with(block, 40000, 0));
  std::free(block);
}

SCENARIO(use_the_null) {
  auto* block = static_cast<volatile char*>(std::malloc(100000));  // FAILED
  block[8] = 1;                                                    // ACCESSED
}

SCENARIO(crash_elsewhere) {
  CHECK(std::malloc(100000) == nullptr);  // FAILED
  *reinterpret_cast<volatile char*>(opaque_size(0x7000'0000)) = 1;
}

SCENARIO(throw_uncaught) {
  for (;;) {
    add_to_hoard(new void*);  // FAILED
  }
}

SCENARIO(throw_caught) {
  try {
    keep(new char[100000]);  // FAILED
  } catch (const std::bad_alloc&) {
    say("caught");
  }
}

SCENARIO(use_the_host) {
  std::printf("buffered\n");
  std::FILE* file = std::fopen("/proc/self/maps", "r");
  CHECK(file != nullptr && std::fgetc(file) != EOF);
  CHECK(dlopen("libresolv.so.2", RTLD_NOW) != nullptr);
  std::fclose(file);
  std::fflush(stdout);
}

SCENARIO(overflow_and_leak) {
  auto* block = static_cast<char*>(std::malloc(16));  // ALLOCATED
  block[opaque_size(16)] = 0;
  std::free(block);
  lose(std::malloc(24));  // LOST
}
