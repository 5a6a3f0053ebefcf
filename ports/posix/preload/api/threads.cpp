// A thread is registered as it starts, so that one that overflows its stack before it has ever
// allocated can still be reported.
#include <pthread.h>

#include <cerrno>

#include "ports/posix/preload/api/entry.hpp"
#include "ports/posix/preload/api/setup.hpp"
#include "ports/posix/preload/system/symbols.hpp"
#include "ports/posix/preload/system/tasks.hpp"
#include "ports/posix/preload/system/thread.hpp"

namespace heapvet::preload {
namespace {

constinit decltype(::pthread_create)* libc_create = nullptr;

/// Travels in a page of its own: the heap would count it as the program's.
struct Start {
  void* (*function)(void*);
  void* argument;
};

Range page_of(const void* start) {
  return {address_of(start), address_of(start) + page_bytes};
}

void* run_thread(void* parcel) {
  const Start start = *static_cast<Start*>(parcel);
  unmap(page_of(parcel));
  if (!this_thread.is_registered) {
    const Busy busy;
    tasks::register_this_thread();
  }
  return start.function(start.argument);
}

}  // namespace

void set_up_threads() {
  libc_create = next_definition<decltype(::pthread_create)>("pthread_create");
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved.
extern "C" HEAPVET_EXPORT int pthread_create(pthread_t* thread, const pthread_attr_t* attributes,
                                             void* (*function)(void*), void* argument) noexcept {
  auto* parcel =
      static_cast<Start*>(pointer_to(map_anonymous(0, page_bytes, PROT_READ | PROT_WRITE)));
  if (parcel == nullptr) {
    return EAGAIN;
  }
  *parcel = {function, argument};
  const int error = libc_create(thread, attributes, run_thread, parcel);
  if (error != 0) {
    unmap(page_of(parcel));
  }
  return error;
}

}  // namespace heapvet::preload
