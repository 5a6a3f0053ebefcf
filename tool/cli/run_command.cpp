#include "tool/cli/run_command.hpp"

#include <filesystem>
#include <optional>

#include "tool/analysis/analyze.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/exit_status.hpp"
#include "tool/cli/os/journal_file.hpp"
#include "tool/cli/os/preload.hpp"
#include "tool/cli/os/program_check.hpp"
#include "tool/cli/os/report_file.hpp"
#include "tool/cli/os/standard_streams.hpp"
#include "tool/cli/os/supervisor.hpp"
#include "tool/read/journal_reader.hpp"
#include "tool/render/json.hpp"
#include "tool/render/text.hpp"
#include "tool/symbols/elf_symbolizer.hpp"

namespace heapvet::cli {

int run_command(const RunOptions& options) {
  // Whatever can be known to fail does so before the program has had any effect.
  const std::string program = find_program(options.command.front());
  check_program(program);
  std::error_code ignored;
  std::optional<ReportFile> json_file;
  if (!options.json_path.empty()) {
    if (std::filesystem::equivalent(options.json_path, program, ignored)) {
      throw Error{"cannot write the report to " + options.json_path + ": it is the program"};
    }
    json_file.emplace(options.json_path);
  }
  const Preload preload{installed_preload_path()};
  const JournalFile journal{options.settings};
  const std::string working_directory = std::filesystem::current_path(ignored);

  Supervisor supervisor;
  model::Run run =
      supervisor.run(program, options.command, preload.environment(journal.path()), options.wait);

  model::Recording recording = read::read_journal(journal.bytes());
  recording.run = std::move(run);
  model::Report report = analysis::analyze(recording, *symbols::make_elf_symbolizer());
  report.working_directory = working_directory;

  const bool is_text_written = write_standard_error(
      render::render_text(report, {standard_error_takes_colour(), options.shows_all}));
  if (json_file) {
    json_file->write(render::render_json(report));
  }
  if (!is_text_written) {
    return status_failed;
  }
  if (!has_findings(report)) {
    supervisor.pass_on_interrupt();
  }
  return exit_status_of(report);
}

}  // namespace heapvet::cli
