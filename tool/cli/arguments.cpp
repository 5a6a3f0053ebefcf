#include "tool/cli/arguments.hpp"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <optional>
#include <string_view>

#include "tool/cli/error.hpp"

namespace heapvet::cli {
namespace {

using Position = std::vector<std::string>::const_iterator;

constexpr std::uint64_t max_quarantine_bytes = std::uint64_t{1} << 40U;
constexpr double max_wait_seconds = 24 * 60 * 60;

constexpr const char* run_footer =
    R"(The report goes to standard error. Exit status: 1 for a fault or a leak, 2 if heapvet
could not do its job, and otherwise the program's own.

Example:
  heapvet run --json report.json -- ./unit_tests --verbose)";

/// Consumes the number that `text` starts with. CLI11's own conversions wrap negative numbers,
/// read "010" as octal and let NaN through a range check.
template <class Number>
std::optional<Number> take_number(std::string_view& text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  text.remove_prefix(static_cast<std::size_t>(end - text.data()));
  return error == std::errc{} ? std::optional{number} : std::nullopt;
}

std::uint32_t parse_frames(const std::string& text) {
  std::string_view rest = text;
  const auto frames = take_number<std::uint32_t>(rest);
  if (!frames || !rest.empty() || *frames < 1 || *frames > journal::max_frames) {
    throw Error{
        fmt::format("--frames takes a number from 1 to {}, not '{}'", journal::max_frames, text)};
  }
  return *frames;
}

std::uint64_t parse_quarantine(const std::string& text) {
  std::string_view unit = text;
  const auto count = take_number<std::uint64_t>(unit);
  std::string lower{unit};
  std::ranges::transform(lower, lower.begin(), [](unsigned char letter) {
    return static_cast<char>(std::tolower(letter));
  });
  unsigned shift = 0;
  for (const std::string prefix : {"", "k", "m", "g"}) {
    const bool is_unit =
        lower == prefix || lower == prefix + "b" || (shift != 0 && lower == prefix + "ib");
    if (count && is_unit && *count <= max_quarantine_bytes >> shift) {
      return *count << shift;
    }
    shift += 10;
  }
  throw Error{
      fmt::format("--quarantine takes a size up to 1024G, such as 0, 512K or 64M, not '{}'", text)};
}

std::chrono::duration<double> parse_wait(const std::string& text) {
  std::string_view rest = text;
  const auto seconds = take_number<double>(rest);
  if (seconds && rest.empty() && *seconds >= 0 && *seconds <= max_wait_seconds) {
    return std::chrono::duration<double>{*seconds};
  }
  throw Error{fmt::format("--wait takes seconds from 0 to {}, not '{}'", max_wait_seconds, text)};
}

std::string parse_report_path(const std::string& text) {
  if (text.empty()) {
    throw Error{"--json takes the name of a file"};
  }
  return text == "-" ? "/dev/stdout" : text;
}

/// The program and its arguments never reach CLI11, so its usage line does not know of them.
class RunFormatter : public CLI::Formatter {
 public:
  std::string make_usage(const CLI::App* /*app*/, std::string name) const override {
    return fmt::format("Usage: {} [OPTIONS] [--] PROGRAM [ARGS...]\n", name);
  }
};

CLI::App& add_run_command(CLI::App& app, RunOptions& options) {
  CLI::App& run =
      *app.add_subcommand("run", "Run a Linux program and report its heap faults and leaks");
  run.formatter(std::make_shared<RunFormatter>());
  run.footer(run_footer);
  const auto add_option = [&run](const char* name, const char* value_name, auto& target, auto parse,
                                 const std::string& help) {
    run.add_option_function<std::string>(
           name, [&target, parse](const std::string& text) { target = parse(text); }, help)
        ->type_name(value_name);
  };
  add_option("--json", "FILE", options.json_path, parse_report_path,
             "Also write the report as JSON");
  add_option("--frames", "N", options.settings.frames, parse_frames,
             fmt::format("Frames to record in each stack (default {})", options.settings.frames));
  add_option("--quarantine", "SIZE", options.settings.quarantine_bytes, parse_quarantine,
             fmt::format("Freed memory to hold back, to catch its use (default {}M)",
                         options.settings.quarantine_bytes >> 20U));
  add_option("--wait", "SECONDS", options.wait, parse_wait,
             fmt::format("How long to wait for processes left running (default {})",
                         options.wait.count()));
  run.add_flag("--all", options.shows_all, "List every fault and leak site, not only the first 20");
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
  RunOptions options;
  CLI::App app{"heapvet finds heap corruption and leaks, and names the source line.", "heapvet"};
  app.set_version_flag("--version", "heapvet " HEAPVET_VERSION);
  const CLI::App& run = add_run_command(app, options);

  auto own_end = arguments.end();
  if (!arguments.empty() && arguments.front() == run.get_name()) {
    own_end = end_of_options(run, std::next(arguments.begin()), arguments.end());
    const bool has_separator = own_end != arguments.end() && *own_end == "--";
    options.command.assign(std::next(own_end, has_separator ? 1 : 0), arguments.end());
  } else if (!arguments.empty() && !arguments.front().starts_with('-')) {
    throw Error{fmt::format("'{0}' is not a command; to watch it as a program: heapvet run -- {0}",
                            arguments.front())};
  }

  try {
    // CLI11 takes its arguments last first.
    app.parse(std::vector<std::string>{std::make_reverse_iterator(own_end), arguments.rend()});
  } catch (const CLI::CallForHelp&) {
    return Information{app.help()};
  } catch (const CLI::CallForVersion& version) {
    return Information{std::string{version.what()} + '\n'};
  } catch (const CLI::ParseError& error) {
    throw Error{fmt::format("{}; see heapvet {}--help", error.what(), run.parsed() ? "run " : "")};
  }
  if (options.command.empty()) {
    throw Error{"no program to run; usage: heapvet run [OPTIONS] -- PROGRAM [ARGS...]"};
  }
  return options;
}

}  // namespace heapvet::cli
