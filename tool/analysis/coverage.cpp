#include "tool/analysis/coverage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

using model::NoteKind;
using model::Problem;

/// What is said of a process; it follows the process's name.
struct Gap {
  NoteKind kind;
  std::string predicate;
};

Gap gap_of(Problem problem) {
  switch (problem) {
    case Problem::own_allocator:
      return {NoteKind::not_watched, "was not watched: it has its own malloc"};
    case Problem::roots_unreadable:
      return {NoteKind::leaks_not_sought,
              "was not searched for leaks: its memory map or its threads could not be listed"};
    case Problem::thread_not_stopped:
      return {NoteKind::leaks_not_sought,
              "was not searched for leaks: one of its threads would not stop"};
    case Problem::scan_out_of_memory:
      return {NoteKind::leaks_not_sought,
              "was not searched for leaks: there was no memory for the search"};
    case Problem::check_interrupted:
      return {NoteKind::partly_checked,
              "was not fully checked: it crashed inside the heap or during the final check"};
    case Problem::blocks_destroyed:
      return {NoteKind::partly_checked,
              "was not fully checked: damage destroyed the records of some blocks"};
    case Problem::too_many_faults:
      break;
  }
  return {NoteKind::partly_checked,
          "was ended by heapvet, because its heap was damaged over and over"};
}

/// Why a process that reported no problem still lacks results, if it does.
std::optional<Gap> unfinished_business(const model::Process& process,
                                       const std::optional<model::Run>& run) {
  const bool is_root = run && run->pid == process.pid;
  if (process.was_replaced) {
    return std::nullopt;
  }
  if (process.final_check) {
    // Pipelines and timeouts end their children with a signal as a matter of course.
    const bool was_dismissed =
        !is_root && process.death && !model::is_crash_signal(process.death->signal);
    if (process.final_check->leaks_were_sought || was_dismissed) {
      return std::nullopt;
    }
    return Gap{NoteKind::leaks_not_sought, "was not searched for leaks"};
  }
  if (run && std::ranges::count(run->running_pids, process.pid) != 0) {
    if (run->is_snapshot) {
      return Gap{NoteKind::still_running, "could not be checked for this snapshot"};
    }
    return Gap{
        NoteKind::still_running,
        "was still running, so it had no final check or search for leaks; --wait gives it longer"};
  }
  const std::string ending = is_root && run->exit.signal != 0
                                 ? "was killed by " + model::signal_name(run->exit.signal)
                                 : "was killed, or ended unseen,";
  return Gap{NoteKind::not_checked, ending + " before its final check and search for leaks"};
}

/// Gives one note to all the processes of a program that have the same gap.
class ProcessNotes {
 public:
  void add(std::string_view program, int pid, const Gap& gap) {
    pids_[{gap.kind, std::string{program}, gap.predicate}].push_back(pid);
  }

  [[nodiscard]] std::vector<model::Note> notes() const {
    std::vector<model::Note> notes;
    for (const auto& [key, pids] : pids_) {
      const auto& [kind, program, predicate] = key;
      notes.push_back({kind, fmt::format("{}{} {}", program.empty() ? "a program" : program,
                                         which(pids), predicate)});
    }
    return notes;
  }

 private:
  static std::string which(const std::vector<int>& pids) {
    if (pids.size() > 1) {
      return fmt::format(" ({} processes)", pids.size());
    }
    return pids.front() != 0 ? fmt::format(" (pid {})", pids.front()) : "";
  }

  std::map<std::tuple<NoteKind, std::string, std::string>, std::vector<int>> pids_;
};

bool has_started(const model::Recording& recording, int pid) {
  return std::ranges::count(recording.processes, pid, &model::Process::pid) != 0;
}

Gap never_started(const model::ProcessExit& exit) {
  return {NoteKind::not_watched,
          fmt::format("was not watched: it {} with no sign of heapvet's library",
                      exit.signal != 0 ? "died of " + model::signal_name(exit.signal)
                                       : fmt::format("exited with status {}", exit.status))};
}

}  // namespace

std::vector<model::Note> find_gaps(const model::Recording& recording) {
  ProcessNotes gaps;
  if (const auto& run = recording.run; run && !has_started(recording, run->pid)) {
    gaps.add(run->command.front(), run->pid, never_started(run->exit));
  }
  for (const auto& [pid, name] : recording.unwatched) {
    gaps.add(name, pid,
             {NoteKind::not_watched,
              "was not watched: it is probably static, setuid or for another architecture"});
  }
  for (const model::Process& process : recording.processes) {
    const std::string_view name = model::base_name(process.executable);
    for (const Problem problem : process.problems) {
      gaps.add(name, process.pid, gap_of(problem));
    }
    if (const auto gap = unfinished_business(process, recording.run);
        gap && process.problems.empty()) {
      gaps.add(name, process.pid, *gap);
    }
  }

  std::vector<model::Note> notes = gaps.notes();
  if (recording.dropped_records != 0) {
    notes.push_back({NoteKind::records_lost,
                     fmt::format("there was no room for {}; findings may be missing",
                                 model::count_of(recording.dropped_records, "record"))});
  }
  if (recording.unreadable_records != 0) {
    notes.push_back(
        {NoteKind::records_lost, fmt::format("{} could not be read; findings may be missing",
                                             model::count_of(recording.unreadable_records,
                                                             "damaged or unfinished record"))});
  }
  return notes;
}

std::vector<std::string> find_library_limits(const model::Recording& recording) {
  std::set<std::string> warnings;
  for (const model::Process& process : recording.processes) {
    if (!process.library) {
      continue;
    }
    const std::string_view name = model::base_name(process.executable);
    if (const model::Level level = process.library->level; level != model::Level::comprehensive) {
      const bool is_basic = level == model::Level::basic;
      warnings.insert(fmt::format(
          "{} has heapvet's library at the {} level, which can miss {}writes to freed blocks; "
          "CONFIG_HEAP_POISONING_COMPREHENSIVE checks for those",
          name, is_basic ? "basic" : "light", is_basic ? "overflows, underflows and " : ""));
    }
    if (process.library->replaces_malloc && recording.run && recording.run->is_limited) {
      warnings.insert(fmt::format(
          "{} has the memory of its CONFIG_IDF_TARGET; --chip and --heap-size do not apply to it",
          name));
    }
  }
  return {warnings.begin(), warnings.end()};
}

bool was_watched(const model::Recording& recording, const model::Run& run) {
  const auto has_own_allocator = [&run](const model::Process& process) {
    return process.pid == run.pid &&
           std::ranges::count(process.problems, Problem::own_allocator) != 0;
  };
  return has_started(recording, run.pid) &&
         std::ranges::none_of(recording.processes, has_own_allocator) &&
         std::ranges::count(recording.unwatched, run.pid, &model::UnwatchedProgram::pid) == 0;
}

}  // namespace heapvet::analysis
