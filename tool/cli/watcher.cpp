#include "tool/cli/watcher.hpp"

#include <filesystem>
#include <utility>

#include "tool/analysis/analyze.hpp"
#include "tool/analysis/injection.hpp"
#include "tool/cli/analysis_options.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/os/guard_service.hpp"
#include "tool/cli/os/journal_file.hpp"
#include "tool/cli/os/program_check.hpp"
#include "tool/cli/os/snapshot.hpp"
#include "tool/read/journal_reader.hpp"
#include "tool/symbols/elf_symbolizer.hpp"

namespace heapvet::cli {
namespace {

std::string watchable_program(const std::string& name) {
  std::string program = find_program(name);
  check_program(program);
  return program;
}

std::vector<std::string> sources_of_run(const RunOptions& options, const std::string& program) {
  std::vector<std::string> sources = options.analysis.suppression_paths;
  sources.push_back(program);
  return sources;
}

/// A snapshot that fails must not end the watch.
void deliver_snapshot(const Watcher& watcher, const JournalFile& journal, model::Run run) {
  try {
    Snapshot taken = take_snapshot(journal, run.running_pids);
    taken.recording.run = std::move(run);
    model::Report report = watcher.analyze(taken.recording);
    report.warnings.insert(report.warnings.end(), taken.obstacles.begin(), taken.obstacles.end());
    static_cast<void>(watcher.delivery().deliver(report));
  } catch (const Error& error) {
    tell_user(error.what());
  }
}

}  // namespace

Watcher::Watcher(const RunOptions& options)
    : options_(options),
      program_(watchable_program(options.command.front())),
      analysis_options_(load_analysis_options(options.analysis)),
      delivery_(options.output, Stream::error, sources_of_run(options, program_)),
      preload_(installed_preload_path()),
      symbolizer_(symbols::make_elf_symbolizer()) {
  // Its stacks will name it as the kernel does.
  std::error_code ignored;
  symbolizer_->keep(std::filesystem::canonical(program_, ignored));
}

model::Recording Watcher::record(const journal::Settings& settings, std::optional<int> input,
                                 std::optional<std::chrono::duration<double>> timeout) {
  const JournalFile journal{settings};
  GuardService guards{journal.shared_bytes(), options_.guard_sites};
  RunConditions conditions{
      .clock_ms = journal.shared().clock_ms, .input = input, .timeout = timeout};
  if (!input) {
    conditions.on_snapshot = [&](model::Run run) {
      deliver_snapshot(*this, journal, std::move(run));
    };
  }
  model::Run run = supervisor_.run(program_, options_.command, preload_.environment(journal.path()),
                                   options_.wait, conditions);
  if (input) {
    // They would meet the next run.
    supervisor_.end_descendants();
  }
  model::Recording recording = read::read_journal(journal.bytes());
  run.is_limited = settings.regions.front().size_bytes != 0;
  run.guarding = guards.finish(settings.guard, options_.plain_command);
  recording.run = std::move(run);
  return recording;
}

model::Report Watcher::analyze(const model::Recording& recording) const {
  return analysis::analyze(recording, *symbolizer_, analysis_options_);
}

std::vector<std::uint64_t> Watcher::first_allocations(const model::Recording& recording) const {
  return analysis::first_allocations(recording, *symbolizer_, analysis_options_);
}

}  // namespace heapvet::cli
