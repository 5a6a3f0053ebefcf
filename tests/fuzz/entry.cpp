// What libFuzzer calls. CHECK is one of the functions of checks.hpp.
#include <csignal>
#include <cstddef>
#include <cstdint>

#include "tests/fuzz/checks.hpp"
#include "tests/fuzz/mutator.hpp"

constexpr auto* check = heapvet::fuzz::CHECK;

// NOLINTBEGIN(readability-identifier-naming): the sanitizers chose the names.

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  // libFuzzer's own limit is on the clock, which says little on a busy machine. With this, a soft
  // limit on CPU time ends the run in good order.
  std::signal(SIGXCPU, [](int /*signal*/) { std::raise(SIGUSR1); });
  return 0;
}

/// Recording a whole stack for every allocation is slow. To see who allocated a
/// block, run the finding with ASAN_OPTIONS=malloc_context_size=30.
extern "C" const char* __asan_default_options() {
  return "malloc_context_size=2:quarantine_size_mb=16";
}

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t most);

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t most, unsigned seed) {
  std::minstd_rand random{seed};
  if (size == 0 || check == heapvet::fuzz::check_svdat || random() % 2 == 0) {
    return LLVMFuzzerMutate(data, size, most);
  }
  std::string text{reinterpret_cast<const char*>(data), size};
  heapvet::fuzz::mutate_text(text, random);
  return text.copy(reinterpret_cast<char*>(data), most);
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  check({reinterpret_cast<const char*>(data), size});
  return 0;
}

// NOLINTEND(readability-identifier-naming)
