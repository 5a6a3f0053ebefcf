// A task is a thread, and its handle is its pthread_t.
#include <pthread.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstring>

#include "freertos/task.h"
#include "heapvet.h"
#include "ports/posix/library/host.hpp"
#include "runtime/api/aids.hpp"

namespace heapvet {
namespace {

using Name = std::array<char, Platform::task_name_bytes>;

constinit std::atomic<bool> has_scheduler_started = false;
constinit pthread_t main_thread{};
constinit Name program_name{};
constinit pthread_key_t exit_key{};

constinit thread_local Name own_name{};
constinit thread_local int exit_rounds = 0;

/// The library comes after the program's objects in the link, so this is the last constructor.
[[gnu::constructor]] void start_scheduler() {
  Platform::prepare();
  has_scheduler_started.store(true, std::memory_order_relaxed);
}

/// Waits for the last round of destructors that can be relied on, as others may still use the heap.
/// The very last is left to the sanitizers, which let go of the thread there.
void on_thread_exit(void* handle) {
  if (++exit_rounds < PTHREAD_DESTRUCTOR_ITERATIONS - 1) {
    pthread_setspecific(exit_key, handle);
  } else {
    heapvet_task_deleted(handle);
  }
}

bool has_exited() {
  return exit_rounds >= PTHREAD_DESTRUCTOR_ITERATIONS - 1;
}

/// Leaves `name` alone if the thread's cannot be read.
void read_name(pthread_t thread, std::span<char> name) {
  Name found{};
  if (pthread_getname_np(thread, found.data(), found.size()) == 0) {
    const bool is_main = pthread_equal(thread, main_thread) != 0 && found == program_name;
    found = is_main ? Name{"main"} : found;
    // Others may be reading the name without the lock.
    if (std::strcmp(found.data(), name.data()) != 0) {
      std::ranges::copy(found, name.begin());
    }
  }
}

}  // namespace

void host::prepare_threads() {
  main_thread = pthread_self();
  pthread_getname_np(main_thread, program_name.data(), program_name.size());
  pthread_key_create(&exit_key, on_thread_exit);
  // Only the forking thread lives on in a child, and the others' descriptors are reused.
  pthread_atfork(nullptr, nullptr, [] {
    main_thread = pthread_self();
    delete_other_tasks();
  });
}

Address Platform::current_task() {
  const bool is_task = has_scheduler_started.load(std::memory_order_relaxed) && !has_exited();
  return is_task ? static_cast<Address>(pthread_self()) : 0;
}

const char* Platform::current_task_name() {
  read_name(pthread_self(), own_name);
  return own_name.data();
}

void Platform::on_task_added() {
  if (const Address handle = current_task(); handle != 0) {
    pthread_setspecific(exit_key, pointer_to(handle));
  }
}

void Platform::rename_task(Address handle, std::span<char> name) {
  read_name(static_cast<pthread_t>(handle), name);
}

}  // namespace heapvet

TaskHandle_t xTaskGetCurrentTaskHandle() {
  return static_cast<TaskHandle_t>(heapvet::pointer_to(heapvet::Platform::current_task()));
}
