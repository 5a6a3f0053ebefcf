#include "ports/posix/preload/memory/call.hpp"

#include <string_view>

#include "ports/posix/preload/chip/limit.hpp"
#include "ports/posix/preload/guard/guard.hpp"
#include "ports/posix/preload/memory/process_heap.hpp"
#include "ports/posix/preload/running/history.hpp"
#include "ports/posix/preload/running/injection.hpp"
#include "ports/posix/preload/system/environment.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/tasks.hpp"

// Where the dynamic linker found the argument count, which the arguments and environment follow.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" void* __libc_stack_end;

namespace heapvet::preload {
namespace {

constinit bool has_started = false;

char** initial_environment() {
  const std::size_t argument_count = load(address_of(__libc_stack_end));
  return static_cast<char**>(__libc_stack_end) + 1 + argument_count + 1;
}

}  // namespace

void start_process(char** environment) {
  if (has_started) {
    return;
  }
  has_started = true;
  if (const char* path = find_variable(environment, journal::path_variable)) {
    journal_writer::attach(path);
  }
  const journal::Settings settings = journal_writer::settings();
  if (!sites::start(settings.frames) || !guard::start(settings.guard) ||
      !process_heap::start(settings.quarantine_bytes) || !limit::start(settings) ||
      !injection::start(settings)) {
    exit_for_lack_of_memory();
  }
  history::start();
  if (limit::is_on) {
    process_heap::announce_releases();
  }
}

void exit_for_lack_of_memory() {
  constexpr std::string_view message = "heapvet: there is no memory for the program's heap\n";
  kernel(SYS_write, 2, message.data(), message.size());
  journal_writer::report_problem(journal::ProblemKind::scan_out_of_memory);
  for (;;) {
    kernel(SYS_exit_group, 2);
  }
}

void Call::identify_out_of_line() {
  identify();
}

void Call::welcome_thread() {
  start_process(has_started ? nullptr : initial_environment());
  tasks::register_this_thread();
}

}  // namespace heapvet::preload
