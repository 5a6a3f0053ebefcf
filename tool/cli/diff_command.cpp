#include "tool/cli/diff_command.hpp"

#include <cerrno>
#include <utility>

#include "tool/analysis/compare.hpp"
#include "tool/cli/analysis_options.hpp"
#include "tool/cli/delivery.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/exit_status.hpp"
#include "tool/cli/load_report.hpp"
#include "tool/symbols/elf_symbolizer.hpp"

namespace heapvet::cli {
namespace {

/// A side's own ELF files come before the shared ones, which may be ROMs.
DeviceChoices choices_for(const DiffOptions::Side& side, DeviceChoices choices) {
  choices.elf_paths.insert(choices.elf_paths.begin(), side.elf_paths.begin(), side.elf_paths.end());
  return choices;
}

model::Side load_side(const std::string& path, const DeviceChoices& choices,
                      const Delivery& delivery) {
  const auto symbolizer = symbols::make_elf_symbolizer();
  std::string warning;
  model::Side side{
      path == "-" ? "standard input" : path,
      load_report({path},
                  {[&](const LoggedHashes& hashes) { return load_device_options(choices, hashes); },
                   *symbolizer,
                   [&](const std::string& /*name*/) { warning = unused_choices_warning(choices); },
                   !choices.elf_paths.empty()})};
  if (is_blind(side.report)) {
    throw Error{"nothing can be compared with " + side.name + ": " + side.report.summary};
  }
  if (!warning.empty()) {
    side.report.warnings.push_back(std::move(warning));
  }
  if (side.report.working_directory.empty()) {
    side.report.working_directory = delivery.working_directory();
  }
  return side;
}

}  // namespace

int diff_command(const DiffOptions& options) {
  const auto& [before, after, shared, output] = options;
  if (before.path == "-" && after.path == "-") {
    throw Error{"only one of OLD and NEW can be standard input"};
  }
  DeviceChoices old_choices = choices_for(before, shared);
  old_choices.is_of_current_build = false;
  const DeviceChoices new_choices = choices_for(after, shared);
  const Delivery delivery{
      output, Stream::output,
      files_read_for(old_choices, files_read_for(new_choices, {before.path, after.path}))};
  model::Side old_side = load_side(before.path, old_choices, delivery);
  const model::Comparison comparison =
      analysis::compare(std::move(old_side), load_side(after.path, new_choices, delivery));
  if (!delivery.deliver(comparison)) {
    throw Error{"cannot write the report", errno};
  }
  return exit_status_of(comparison);
}

}  // namespace heapvet::cli
