#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "protocol/journal.hpp"
#include "tool/analysis/budgets.hpp"
#include "tool/cli/guard_choices.hpp"
#include "tool/model/stack.hpp"
#include "tool/render/folded.hpp"

namespace heapvet::cli {

/// What every command's analysis can be told.
struct AnalysisChoices {
  std::vector<std::string> skipped_frames{};
  std::vector<std::string> suppression_paths{};
};

/// What the analysis of a device's output can be told.
struct DeviceChoices : AnalysisChoices {
  /// The application first, then ROMs.
  std::vector<std::string> elf_paths{};
  std::vector<model::Address> addresses{};
  /// Otherwise the project's build is used only if the log gives its hash.
  bool is_of_current_build = true;
};

/// The forms in which a report is wanted.
struct OutputChoices {
  /// Empty for no JSON report.
  std::string json_path{};
  bool shows_all = false;
  /// Empty for no page.
  std::string html_path{};
  /// Empty for no folded stacks.
  std::string folded_path{};
  render::FoldedMeasure folded_measure = render::FoldedMeasure::leaked;
};

/// Whether the option, which takes a value, is about a file that the report is written to.
[[nodiscard]] inline bool is_output_option(const std::string& name) {
  return name == "--json" || name == "--html" || name == "--folded" || name == "--folded-by";
}

struct RunOptions {
  /// The program and its arguments; never empty.
  std::vector<std::string> command{};
  journal::Settings settings{};
  /// For descendants that outlive the program.
  std::chrono::duration<double> wait{2};
  AnalysisChoices analysis{};
  OutputChoices output{};
  std::vector<GuardSite> guard_sites{};
  /// For suggesting another run; see `plain_command`.
  std::vector<std::string> plain_command{};
  bool fails_each = false;
  /// For each run of a sweep. 0 leaves it to heapvet.
  std::chrono::duration<double> timeout{0};
  /// The options that a sweep's commands repeat, as they were given.
  std::vector<std::string> given_options{};
  heapvet::analysis::BudgetLimits budgets{};
};

struct ReportOptions {
  /// "-" is standard input. May be empty.
  std::vector<std::string> inputs{};
  DeviceChoices analysis{};
  OutputChoices output{};
  heapvet::analysis::BudgetLimits budgets{};
};

struct DiffOptions {
  struct Side {
    /// "-" is standard input.
    std::string path{};
    std::vector<std::string> elf_paths{};
  };
  Side before{};
  Side after{};
  /// For both sides.
  DeviceChoices analysis{};
  OutputChoices output{};
};

struct MonitorOptions {
  /// "-" is standard input.
  std::string port{};
  std::uint32_t baud = 115200;
  DeviceChoices analysis{};
  OutputChoices output{};
};

/// `heapvet sysview` keeps the command line of ESP-IDF's script, and parses it itself.
struct SysviewArguments {
  std::vector<std::string> arguments{};
};

/// The answer to --help or --version.
struct Information {
  std::string text;
};

using Request = std::variant<Information, RunOptions, ReportOptions, DiffOptions, MonitorOptions,
                             SysviewArguments>;

/// `arguments` excludes heapvet's own name. Throws Error if they make no sense.
[[nodiscard]] Request parse_arguments(const std::vector<std::string>& arguments);

}  // namespace heapvet::cli
