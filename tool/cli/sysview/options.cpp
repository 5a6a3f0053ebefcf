#include "tool/cli/sysview/options.hpp"

#include <fmt/core.h>
#include <getopt.h>

#include <array>
#include <charconv>
#include <cmath>

#include "tool/cli/error.hpp"
#include "tool/cli/sysview/file_source.hpp"

namespace heapvet::cli::sysview {
namespace {

// getopt_long, like Python's argparse and unlike CLI11, takes any unambiguous start of a name.
// The "-" keeps sources in their place among the options, and the ":" keeps it quiet.
constexpr const char* short_options = "-:b:t:pdi:e:jw:v:h";
constexpr int source_code = 1;
constexpr std::array<option, 11> long_options{{
    {"elf-file", required_argument, nullptr, 'b'},
    {"toolchain", required_argument, nullptr, 't'},
    {"print-events", no_argument, nullptr, 'p'},
    {"dump-events", no_argument, nullptr, 'd'},
    {"include-events", required_argument, nullptr, 'i'},
    {"events-map", required_argument, nullptr, 'e'},
    {"to-json", no_argument, nullptr, 'j'},
    {"tmo", required_argument, nullptr, 'w'},
    {"verbose", required_argument, nullptr, 'v'},
    {"help", no_argument, nullptr, 'h'},
    {},
}};

model::sysview::Selection parse_selection(std::string_view text) {
  const bool all = text == "all";
  if (!all && text != "heap" && text != "log" && text != "func") {
    throw Error{fmt::format("--include-events takes heap, log, func or all, not '{}'", text)};
  }
  return {all || text == "heap", all || text == "log", all || text == "func"};
}

double parse_wait(std::string_view text) {
  double seconds = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), seconds);
  if (error != std::errc{} || end != text.data() + text.size() || !std::isfinite(seconds) ||
      (seconds < 0 && seconds != -1)) {
    throw Error{fmt::format("--tmo takes seconds, or -1 for no limit, not '{}'", text)};
  }
  return seconds;
}

int parse_verbosity(std::string_view text) {
  if (text.size() != 1 || text.front() < '0' || text.front() > '4') {
    throw Error{fmt::format("--verbose takes a number from 0 to 4, not '{}'", text)};
  }
  return text.front() - '0';
}

/// `word` is the argument that getopt_long was reading.
void apply(int code, std::string_view word, std::string_view value, Options& options) {
  // argparse also takes "-i=heap".
  if (code != source_code && word.find('=') == 2 && value.starts_with('=')) {
    value.remove_prefix(1);
  }
  switch (code) {
    case source_code:
      options.sources.emplace_back(value);
      break;
    case 'b':
      options.elf_path = value;
      break;
    case 't':  // heapvet reads the ELF file itself.
      break;
    case 'p':
      options.prints_events = true;
      break;
    case 'd':
      options.dumps_packets = true;
      break;
    case 'i':
      options.selection = parse_selection(value);
      break;
    case 'e':
      options.events_map_path = value;
      break;
    case 'j':
      options.writes_json = true;
      break;
    case 'w':
      options.wait_seconds = parse_wait(value);
      break;
    case 'v':
      options.verbosity = parse_verbosity(value);
      break;
    case 'h':
      options.wants_help = true;
      break;
    default:
      throw Error{fmt::format("'{}' {}; see heapvet sysview --help", word,
                              code == ':' ? "needs a value" : "is not an option")};
  }
}

}  // namespace

Options parse_options(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), "sysview");
  const auto count = static_cast<int>(arguments.size());
  std::vector<char*> words(arguments.size() + 1);
  for (std::size_t index = 0; index < arguments.size(); ++index) {
    words[index] = arguments[index].data();
  }

  Options options;
  optind = 0;  // Starts afresh.
  while (true) {
    const char* word = words[static_cast<std::size_t>(std::max(optind, 1))];
    const int code = getopt_long(count, words.data(), short_options, long_options.data(), nullptr);
    if (code == -1) {
      break;
    }
    apply(code, word, optarg == nullptr ? "" : optarg, options);
  }
  options.sources.insert(options.sources.end(), arguments.begin() + optind, arguments.end());

  // In ESP-IDF v4.0 the ELF file comes after the sources.
  if (options.elf_path.empty() && !options.sources.empty() &&
      (options.sources.back().ends_with(".elf") || is_elf_file(options.sources.back()))) {
    options.elf_path = options.sources.back();
    options.sources.pop_back();
  }
  if (options.sources.empty() && !options.wants_help) {
    throw Error{"no trace to read; usage: heapvet sysview [OPTIONS] SOURCE..."};
  }
  return options;
}

std::string_view help_text() {
  return R"(Print the heap and log events of a SystemView trace, as sysviewtrace_proc.py does
Usage: heapvet sysview [OPTIONS] SOURCE... [ELF]

A SOURCE is a path, -, file://PATH, tcp://HOST:PORT or udp://HOST:PORT. Give one for
each core, in order, or one for all.

Options:
  -h,--help                   Print this help message and exit
  -b,--elf-file ELF           Show callers as file:line
  -p,--print-events           Print heap and log events before the reports
  -d,--dump-events            Print every packet
  -i,--include-events KIND    heap, log, func or all (default all)
  -e,--events-map FILE        Names of RTOS calls (default: the map in $IDF_PATH)
  -j,--to-json                Print JSON in place of the reports
  -w,--tmo SECONDS            How long to wait for more data; -1 for no limit (default 0)
  -v,--verbose LEVEL          0 to 4 (default 1)
  -t,--toolchain PREFIX       Ignored: no toolchain is needed

Exit status: 0 with or without leaks, 2 if heapvet could not do its job.
To group leaks by call site, and fail on them: heapvet report TRACE --elf ELF
)";
}

}  // namespace heapvet::cli::sysview
