#include "ports/posix/preload/ending/final_check.hpp"

#include <unwind.h>

#include <algorithm>
#include <array>
#include <utility>

#include "ports/posix/preload/chip/library_heap.hpp"
#include "ports/posix/preload/ending/leak_scan.hpp"
#include "ports/posix/preload/ending/stopped_world.hpp"
#include "ports/posix/preload/ending/thread_context.hpp"
#include "ports/posix/preload/memory/process_heap.hpp"
#include "ports/posix/preload/profile/profile.hpp"
#include "ports/posix/preload/running/history.hpp"
#include "ports/posix/preload/system/symbols.hpp"

namespace heapvet::preload {
namespace {

using journal::ProblemKind;

constexpr std::array ending_names{"exit", "_exit", "quick_exit", "abort", "raise", "__assert_fail"};
constinit std::array<Address, ending_names.size()> ending_functions{};
constinit bool has_own_malloc = false;
constinit int checked_process = 0;

/// The frames of exit or abort hold no pointer of the program's, but their unused slots still show
/// what earlier calls left there, which would hide leaks. The stack counts from their caller on.
void skip_ending_frames(ThreadContext& thread) {
  struct Walk {
    ThreadContext& thread;
    bool is_in_ending = false;
    int frames_left = 32;
  } walk{thread};
  _Unwind_Backtrace(
      [](_Unwind_Context* context, void* argument) {
        Walk& self = *static_cast<Walk*>(argument);
        if (self.is_in_ending) {
          self.thread = {{}, {}, _Unwind_GetCFA(context), own_control_block()};
          // The DWARF numbers of the registers that a call preserves.
          for (const int column : {3, 6, 12, 13, 14, 15}) {
            self.thread.registers[static_cast<std::size_t>(column)] =
                _Unwind_GetGR(context, column);
          }
        }
        const Address function = _Unwind_GetRegionStart(context);
        self.is_in_ending = function != 0 &&
                            std::find(ending_functions.begin(), ending_functions.end(), function) !=
                                ending_functions.end();
        return --self.frames_left == 0 ? _URC_END_OF_STACK : _URC_NO_REASON;
      },
      &walk);
}

/// The program may have used up its descriptors, and the scan needs two.
void make_room_for_descriptors() {
  rlimit limit{};
  if (kernel(SYS_getrlimit, RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = limit.rlim_max;
    kernel(SYS_setrlimit, RLIMIT_NOFILE, &limit);
  }
}

void write_peak(journal::End& end) {
  const Usage peak = ledger.peak();
  end.peak_bytes = peak.bytes;
  end.peak_blocks = peak.blocks;
  if (!journal_writer::claim_highest_peak(peak.bytes)) {
    return;
  }
  for (std::size_t index = 0; index != sites::count(); ++index) {
    const auto site = static_cast<SiteId>(index);
    const Usage held = ledger.at_peak(Ledger::owner_of(site));
    if (held.bytes != 0 && held.bytes >= peak.bytes / 4096) {
      journal_writer::append(journal::PeakSite{held.bytes, held.blocks, sites::record_of(site), 0});
    }
  }
}

void check_heap() {
  if (has_own_malloc && !has_malloc_been_called && !library_heap::replaces_malloc()) {
    journal_writer::report_problem(ProblemKind::own_allocator);
  }
  process_heap::check_everything();
  library_heap::check();
  bool is_any_destroyed = false;
  process_heap::for_each_arena_block([&](const OwnedBlock& owned) {
    is_any_destroyed = is_any_destroyed || owned.has_tag(Tag::condemned);
  });
  if (is_any_destroyed) {
    journal_writer::report_problem(ProblemKind::blocks_destroyed);
  }
}

void check_and_conclude(const ThreadContext& self, const StoppedWorld& world) {
  journal::End end{};
  std::optional<ProblemKind> problem = ProblemKind::check_interrupted;
  survives([&] {
    check_heap();
    write_peak(end);
    history::write();
    problem = world.problem ? world.problem : scan_for_leaks(self, world.threads, end);
  });
  if (problem) {
    journal_writer::report_problem(*problem);
  }
  end.leaks_were_sought = !problem;
  journal_writer::append(end);
  if (problem != ProblemKind::check_interrupted) {
    survives(profile::write);
  }
}

}  // namespace

constinit bool has_malloc_been_called = false;

void prepare_final_check() {
  has_own_malloc = overriding_definition("malloc") != nullptr;
  for (std::size_t i = 0; i != ending_names.size(); ++i) {
    ending_functions[i] = address_of(dlsym(RTLD_DEFAULT, ending_names[i]));
  }
}

void final_check(const ucontext_t* interrupted) {
  if (!journal_writer::is_attached() || !journal_writer::is_own_process()) {
    return;
  }
  ucontext_t here{};
  getcontext(&here);
  here.uc_mcontext.fpregs = nullptr;
  ThreadContext self = interrupted_context(interrupted != nullptr ? *interrupted : here);
  const Busy busy;
  const Locked locked;
  if (std::exchange(checked_process, process_id()) == process_id()) {
    return;
  }
  survives([&] { skip_ending_frames(self); });
  make_room_for_descriptors();
  const StoppedWorld world = stop_other_threads();
  check_and_conclude(self, world);
  release_other_threads_later();
}

void check_copy(const ThreadContext& self, std::span<const ThreadContext> others) {
  const Busy busy;
  const Locked locked;
  check_and_conclude(self, {others, std::nullopt});
}

void check_before_exec() {
  const Busy busy;
  const Locked locked;
  if (!survives(check_heap)) {
    journal_writer::report_problem(ProblemKind::check_interrupted);
  }
}

}  // namespace heapvet::preload
