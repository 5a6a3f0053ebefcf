#include "tool/cli/run_command.hpp"

#include "tool/analysis/analyze.hpp"
#include "tool/cli/analysis_options.hpp"
#include "tool/cli/delivery.hpp"
#include "tool/cli/exit_status.hpp"
#include "tool/cli/os/journal_file.hpp"
#include "tool/cli/os/preload.hpp"
#include "tool/cli/os/program_check.hpp"
#include "tool/cli/os/supervisor.hpp"
#include "tool/read/journal_reader.hpp"
#include "tool/symbols/elf_symbolizer.hpp"

namespace heapvet::cli {

int run_command(const RunOptions& options) {
  // Whatever can be known to fail does so before the program has had any effect.
  const std::string program = find_program(options.command.front());
  check_program(program);
  const analysis::Options analysis_options = load_analysis_options(options.analysis);
  std::vector<std::string> sources = options.analysis.suppression_paths;
  sources.push_back(program);
  const Delivery delivery{options.output, Stream::error, sources};
  const Preload preload{installed_preload_path()};
  const JournalFile journal{options.settings};

  Supervisor supervisor;
  model::Run run =
      supervisor.run(program, options.command, preload.environment(journal.path()), options.wait);

  model::Recording recording = read::read_journal(journal.bytes());
  run.is_limited = options.settings.regions.front().size_bytes != 0;
  recording.run = std::move(run);
  model::Report report =
      analysis::analyze(recording, *symbols::make_elf_symbolizer(), analysis_options);
  if (!delivery.deliver(report)) {
    return status_failed;
  }
  if (!has_findings(report)) {
    supervisor.pass_on_interrupt();
  }
  return exit_status_of(report);
}

}  // namespace heapvet::cli
