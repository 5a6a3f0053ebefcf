#include "tests/stress/model/surroundings.hpp"

#include <pthread.h>
#include <unistd.h>
#include <unwind.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

#include "esp_heap_caps.h"
#include "heapvet.h"

namespace heapvet::stress {
namespace {

struct NotedCall {
  const char* name;
  std::array<std::size_t, 6> arguments;
  std::size_t count;
};

std::array<NotedCall, 16> latest_calls;
std::size_t calls_made = 0;

}  // namespace

Surroundings surroundings;

std::size_t count_in_output(const std::string& text) {
  std::size_t count = 0;
  for (std::size_t at = 0; (at = surroundings.output.find(text, at)) != std::string::npos; ++at) {
    ++count;
  }
  return count;
}

void note_call(const char* name, const std::array<std::size_t, 6>& arguments, std::size_t count) {
  latest_calls[calls_made++ % latest_calls.size()] = {name, arguments, count};
}

void disagree(const char* file, int line, const char* what, std::size_t left, std::size_t right) {
  for (std::size_t i = 0; i != latest_calls.size(); ++i) {
    const NotedCall& noted = latest_calls[(calls_made + i) % latest_calls.size()];
    if (noted.name != nullptr) {
      std::printf("%s", noted.name);
      for (std::size_t argument = 0; argument != noted.count; ++argument) {
        std::printf(" %#zx", noted.arguments[argument]);
      }
      std::printf("\n");
    }
  }
  std::printf("%s:%d: expected %s, but got %#zx and %#zx\n", file, line, what, left, right);
  std::fflush(stdout);
  _exit(1);
}

void listen_to_library() {
  heapvet_set_output(
      [](const char* text, std::size_t size, void*) { surroundings.output.append(text, size); },
      nullptr);
  heapvet_set_fault_handler(
      [](const heapvet_fault_t* fault, void*) {
        disagree(__FILE__, __LINE__, "no fault (kind and address)", fault->kind,
                 address_of(fault->address));
      },
      nullptr);
  heap_caps_register_failed_alloc_callback([](std::size_t size, std::uint32_t caps, const char*) {
    surroundings.failed = {surroundings.failed.count + 1, 0, size, caps};
  });
}

}  // namespace heapvet::stress

using heapvet::stress::address_of;
using heapvet::stress::surroundings;

// NOLINTBEGIN(readability-identifier-naming): the linker and the C library fix these names.
extern "C" {

void esp_heap_trace_alloc_hook(void* ptr, size_t size, uint32_t caps) {
  surroundings.allocated = {surroundings.allocated.count + 1, address_of(ptr), size, caps};
}

void esp_heap_trace_free_hook(void* ptr) {
  surroundings.freed = {surroundings.freed.count + 1, address_of(ptr)};
}

pthread_t __wrap_pthread_self() {
  return surroundings.task_handle;
}

int __wrap_pthread_getname_np(pthread_t thread, char* name, size_t size) {
  if (thread == 0 || thread != surroundings.task_handle) {
    return ESRCH;
  }
  std::strncpy(name, surroundings.task_name, size - 1);
  return 0;
}

/// Leaves each stack at the one frame that the library has without unwinding, which would take
/// most of the time.
_Unwind_Reason_Code __wrap__Unwind_Backtrace(_Unwind_Trace_Fn /*visit*/, void* /*data*/) {
  return _URC_END_OF_STACK;
}

void* __libc_malloc(size_t size);
void __libc_free(void* pointer);

}  // extern "C"
// NOLINTEND(readability-identifier-naming)

// The model's own memory must not come from the heap that it judges.
void* operator new(std::size_t size) {
  void* pointer = __libc_malloc(size);
  REQUIRE(pointer != nullptr);
  return pointer;
}

void operator delete(void* pointer) noexcept {
  __libc_free(pointer);
}

void operator delete(void* pointer, std::size_t /*size*/) noexcept {
  __libc_free(pointer);
}
