#include "tool/cli/arguments.hpp"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <functional>
#include <optional>
#include <string_view>

#include "tool/cli/chip_limit.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/folded_output.hpp"
#include "tool/cli/option_values.hpp"

namespace heapvet::cli {
namespace {

using Position = std::vector<std::string>::const_iterator;

constexpr const char* run_footer =
    R"(The report goes to standard error. Exit status: 1 for a fault or a leak, 2 if heapvet
could not do its job, and otherwise the program's own.

SIGUSR1, sent to heapvet, prints a report of the moment while the program carries on.

Example:
  heapvet run --json report.json -- ./unit_tests --verbose)";

constexpr const char* report_footer =
    R"(A FILE is a serial log or a SystemView trace (.svdat); its content tells which. Logs count as
following one another, and the traces of several cores as one. With - or no FILE, standard input
is read. A JSON report, named alone, is shown again. In a folder, each file is one device's, and
findings are merged and ranked by the devices that have them.

The report goes to standard output. Exit status: 1 for a fault or a leak, 2 if heapvet could not
do its job, and otherwise 0.

Examples:
  heapvet report serial.log --elf build/app.elf
  heapvet report core0.svdat core1.svdat --json report.json)";

constexpr const char* diff_footer =
    R"(OLD and NEW are JSON reports, logs or traces, in any mix; - is standard input. Findings are
matched by function and file, so the two may be of different builds.

Exit status: 1 for a new fault or a new or grown leak; 2 if heapvet cannot tell, as when a side is
incomplete or did not seek leaks; otherwise 0.

Examples:
  heapvet diff main.json branch.json
  heapvet diff v1.log v2.log --old-elf v1.elf --new-elf v2.elf)";

constexpr const char* monitor_footer =
    R"(What you type goes to the port. Ctrl-C or Ctrl-], the end of the pipe or unplugging the port
ends the session and prints its report. Exit status: as for heapvet report.

Examples:
  heapvet monitor /dev/ttyUSB0 --elf build/app.elf
  pio device monitor | heapvet monitor -)";

/// The program and its arguments never reach CLI11, so its usage line does not know of them.
class RunFormatter : public CLI::Formatter {
 public:
  std::string make_usage(const CLI::App* /*app*/, std::string name) const override {
    return fmt::format("Usage: {} [OPTIONS] [--] PROGRAM [ARGS...]\n", name);
  }
};

using Setter = std::function<void(const std::string&)>;

void add_option(CLI::App& command, const char* name, const char* value_name, const Setter& set,
                const std::string& help) {
  command.add_option_function<std::string>(name, set, help)->type_name(value_name);
}

/// Each use takes one value, so that the name of a file can follow it.
void add_repeatable(CLI::App& command, const char* name, const char* value_name, const Setter& add,
                    const std::string& help) {
  const auto add_each = [=](const CLI::results_t& values) {
    for (const std::string& value : values) {
      if (value.empty()) {
        throw Error{fmt::format("the {} after {} is empty", value_name, name)};
      }
      add(value);
    }
    return true;
  };
  command.add_option(name, CLI::callback_t{add_each}, help)->type_name(value_name)->take_all();
}

Setter appending_to(std::vector<std::string>& list) {
  return [&list](const std::string& text) { list.push_back(text); };
}

template <class Value>
Setter setting(Value& target, Value (*parse)(const std::string&)) {
  return [&target, parse](const std::string& text) { target = parse(text); };
}

void add_file_option(CLI::App& command, const char* name, std::string& path,
                     const std::string& help) {
  add_option(
      command, name, "FILE",
      [name, &path](const std::string& text) { path = parse_report_path(name, text); },
      help + "; - is standard output");
}

void add_output_options(CLI::App& command, OutputChoices& choices) {
  add_file_option(command, "--json", choices.json_path, "Also write the report as JSON");
  add_file_option(command, "--html", choices.html_path,
                  "Also write the report as one page, with charts and a map of the heap");
  add_file_option(command, "--folded", choices.folded_path,
                  "Also write folded stacks, for flame graphs");
  add_option(command, "--folded-by", "MEASURE",
             setting(choices.folded_measure, parse_folded_measure),
             "What they count: leaked (default), peak, live, allocated or calls");
  command.get_option("--folded-by")->needs("--folded");
  command.add_flag("--all", choices.shows_all,
                   "List every fault and leak site, not only the first 20");
}

void add_analysis_options(CLI::App& command, AnalysisChoices& choices) {
  add_repeatable(command, "--skip-frame", "FUNCTION", appending_to(choices.skipped_frames),
                 "Blame the caller of this allocator wrapper; * is any text (repeatable)");
  add_repeatable(command, "--suppressions", "FILE", appending_to(choices.suppression_paths),
                 "Hide what matches its leak:PATTERN or FAULT-KIND:PATTERN lines (repeatable)");
}

void add_device_options(CLI::App& command, DeviceChoices& choices) {
  add_repeatable(command, "--elf", "FILE", appending_to(choices.elf_paths),
                 "The firmware; repeat for ROM files (default: this folder's ESP-IDF or "
                 "PlatformIO build)");
  add_repeatable(
      command, "--address", "ADDRESS",
      [&choices](const std::string& text) { choices.addresses.push_back(parse_address(text)); },
      "Name the block that holds or precedes this address (repeatable)");
  add_analysis_options(command, choices);
}

void add_budget_options(CLI::App& command, analysis::BudgetLimits& limits) {
  const auto add = [&](const char* name, std::optional<std::uint64_t>& limit, const char* help) {
    add_option(
        command, name, "SIZE",
        [name, &limit](const std::string& text) { limit = parse_budget(name, text); }, help);
  };
  add("--max-peak", limits.peak_bytes, "Fail if more than this was allocated at one time");
  add("--max-leaked", limits.leaked_bytes, "Let leaks pass up to this size in all, and fail above");
}

CLI::App& add_diff_command(CLI::App& app, DiffOptions& options) {
  CLI::App& diff = *app.add_subcommand(
      "diff", "Compare two reports, logs or traces, and fail on new faults and leaks");
  diff.footer(diff_footer);
  diff.add_option("OLD", options.before.path, "The baseline")->type_name("")->required();
  diff.add_option("NEW", options.after.path, "What is judged")->type_name("")->required();
  add_repeatable(diff, "--old-elf", "FILE", appending_to(options.before.elf_paths),
                 "The firmware of OLD");
  add_repeatable(diff, "--new-elf", "FILE", appending_to(options.after.elf_paths),
                 "The firmware of NEW (default: this folder's ESP-IDF or PlatformIO build)");
  add_repeatable(diff, "--elf", "FILE", appending_to(options.analysis.elf_paths),
                 "The firmware or a ROM file of both (repeatable)");
  add_analysis_options(diff, options.analysis);
  add_file_option(diff, "--json", options.output.json_path, "Also write the comparison as JSON");
  diff.add_flag("--all", options.output.shows_all, "List every finding, the unchanged ones too");
  return diff;
}

CLI::App& add_report_command(CLI::App& app, ReportOptions& options) {
  CLI::App& report = *app.add_subcommand(
      "report", "Explain the heap faults and leaks in a serial log or a SystemView trace");
  report.footer(report_footer);
  report.add_option("FILE", options.inputs, "Logs or traces, a JSON report, or a folder")
      ->type_name("");
  add_device_options(report, options.analysis);
  add_budget_options(report, options.budgets);
  add_output_options(report, options.output);
  return report;
}

CLI::App& add_monitor_command(CLI::App& app, MonitorOptions& options) {
  CLI::App& monitor = *app.add_subcommand(
      "monitor", "Show a live serial port or pipe, and explain faults and leaks as they happen");
  monitor.footer(monitor_footer);
  monitor.add_option("PORT", options.port, "A serial port, or - for standard input")
      ->type_name("")
      ->required();
  add_option(monitor, "-b,--baud", "RATE", setting(options.baud, parse_baud),
             fmt::format("The port's bits per second (default {})", options.baud));
  add_device_options(monitor, options.analysis);
  add_output_options(monitor, options.output);
  return monitor;
}

void add_guard_options(CLI::App& run, RunOptions& options) {
  journal::GuardSettings& guard = options.settings.guard;
  const auto turn_on = [&guard] { guard.side = std::max(guard.side, journal::GuardSide::above); };
  run.add_flag_callback(
      "--guard", turn_on,
      "Stop at the instruction that reads or writes past a block, or a freed one");
  run.add_flag_callback(
         "--guard-below", [&guard] { guard.side = journal::GuardSide::below; },
         "The same with the guard before each block, for underflows")
      ->excludes("--guard");
  add_repeatable(
      run, "--guard-site", "FILE:LINE",
      [=, &options](const std::string& text) {
        turn_on();
        options.settings.guard.is_by_site = true;
        options.guard_sites.push_back(parse_guard_site(text));
      },
      "Guard only the blocks that this line allocates (repeatable)");
  run.add_flag_callback(
      "--guard-aligned",
      [=, &guard] {
        turn_on();
        guard.keeps_alignment = true;
      },
      "Guard, but align every block to 16 bytes; up to 15 after it have only canaries");
}

CLI::App& add_run_command(CLI::App& app, RunOptions& options, LimitChoices& limit) {
  CLI::App& run =
      *app.add_subcommand("run", "Run a Linux program and report its heap faults and leaks");
  run.formatter(std::make_shared<RunFormatter>());
  run.footer(run_footer);
  add_option(
      run, "--chip", "NAME", [&limit](const std::string& text) { limit.chip = text; },
      "Give malloc only the memory of this chip: " + chip_names());
  add_option(
      run, "--heap-size", "SIZE",
      [&limit](const std::string& text) {
        limit.heap_bytes = parse_region_size("--heap-size", text);
      },
      "Give malloc only this much; with --chip, what static data leaves of its RAM");
  add_option(
      run, "--psram", "SIZE",
      [&limit](const std::string& text) { limit.psram_bytes = parse_region_size("--psram", text); },
      "Add this much PSRAM to --chip or --heap-size");
  add_guard_options(run, options);
  add_option(run, "--fail-at", "N", setting(options.settings.fail_at, parse_fail_at),
             "Make the program's Nth allocation fail");
  CLI::Option* fail_each =
      run.add_flag("--fail-each", options.fails_each,
                   "Rerun with each allocation site failing, and list the paths that break")
          ->excludes("--fail-at");
  add_option(run, "--timeout", "SECONDS", setting(options.timeout, parse_timeout),
             "When a run of --fail-each counts as hung (default: 5 + ten times the first run)");
  run.get_option("--timeout")->needs(fail_each);
  add_option(run, "--frames", "N", setting(options.settings.frames, parse_frames),
             fmt::format("Frames to record in each stack (default {})", options.settings.frames));
  add_option(run, "--quarantine", "SIZE",
             setting(options.settings.quarantine_bytes, parse_quarantine),
             fmt::format("Freed memory to hold back, to catch its use (default {}M)",
                         options.settings.quarantine_bytes >> 20U));
  add_option(run, "--wait", "SECONDS", setting(options.wait, parse_wait),
             fmt::format("How long to wait for processes left running (default {})",
                         options.wait.count()));
  add_analysis_options(run, options.analysis);
  add_budget_options(run, options.budgets);
  add_output_options(run, options.output);
  return run;
}

/// Finds "--" or the program's name. What follows is not ours, and CLI11 would give meaning to
/// some of it, such as "++" and "[a,b]".
Position end_of_options(const CLI::App& run, Position first, Position last) {
  bool expects_value = false;
  return std::find_if(first, last, [&](const std::string& argument) {
    if (argument == "--" || std::exchange(expects_value, false)) {
      return argument == "--";
    }
    const CLI::Option* option = run.get_option_no_throw(argument);
    expects_value = option != nullptr && option->get_items_expected_max() > 0;
    return !argument.starts_with('-');
  });
}

}  // namespace

Request parse_arguments(const std::vector<std::string>& arguments) {
  ReportOptions report_options;
  DiffOptions diff_options;
  MonitorOptions monitor_options;
  RunOptions run_options;
  LimitChoices limit;
  CLI::App app{"heapvet finds heap corruption and leaks, and names the source line.", "heapvet"};
  app.set_version_flag("--version", "heapvet " HEAPVET_VERSION);
  // Otherwise a log named "run" would start a second command.
  app.require_subcommand(0, 1);
  const CLI::App& report = add_report_command(app, report_options);
  const CLI::App& diff = add_diff_command(app, diff_options);
  const CLI::App& monitor = add_monitor_command(app, monitor_options);
  const CLI::App& run = add_run_command(app, run_options, limit);
  const CLI::App& sysview = *app.add_subcommand(
      "sysview", "Print a trace's heap and log events, as ESP-IDF's sysviewtrace_proc.py does");

  const std::string command =
      arguments.empty() || arguments.front().starts_with('-') ? "" : arguments.front();
  auto own_end = arguments.end();
  if (command == sysview.get_name()) {
    return SysviewArguments{{std::next(arguments.begin()), arguments.end()}};
  }
  if (command == run.get_name()) {
    own_end = end_of_options(run, std::next(arguments.begin()), arguments.end());
    run_options.given_options.assign(std::next(arguments.begin()), own_end);
    const bool has_separator = own_end != arguments.end() && *own_end == "--";
    run_options.command.assign(std::next(own_end, has_separator ? 1 : 0), arguments.end());
  } else if (command == report.get_name()) {
    // Once it has one file, CLI11 takes "--" for the end of the command.
    own_end = std::ranges::find(arguments, "--");
  } else if (!command.empty() && command != monitor.get_name() && command != diff.get_name()) {
    throw Error{fmt::format(
        "'{0}' is not a command; for a log: heapvet report {0}; for a program: heapvet run -- {0}",
        command)};
  }

  try {
    // CLI11 takes its arguments last first.
    app.parse(std::vector<std::string>{std::make_reverse_iterator(own_end), arguments.rend()});
  } catch (const CLI::CallForHelp&) {
    return Information{app.help()};
  } catch (const CLI::CallForVersion& version) {
    return Information{std::string{version.what()} + '\n'};
  } catch (const CLI::ParseError& error) {
    throw Error{fmt::format("{}; see heapvet {}--help", error.what(),
                            command.empty() ? "" : command + ' ')};
  }
  if (report.parsed()) {
    if (own_end != arguments.end()) {
      report_options.inputs.insert(report_options.inputs.end(), std::next(own_end),
                                   arguments.end());
    }
    return report_options;
  }
  if (diff.parsed()) {
    return diff_options;
  }
  if (monitor.parsed()) {
    return monitor_options;
  }
  if (!run.parsed()) {
    throw Error{"name a command: report, diff, monitor, run or sysview; see heapvet --help"};
  }
  if (run_options.command.empty()) {
    throw Error{"no program to run; usage: heapvet run [OPTIONS] -- PROGRAM [ARGS...]"};
  }
  set_limit(limit, run_options.settings);
  run_options.plain_command = plain_command({arguments.begin(), own_end});
  return run_options;
}

}  // namespace heapvet::cli
