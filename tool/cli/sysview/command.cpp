#include "tool/cli/sysview/command.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <new>

#include "tool/analysis/sysview/caller_lines.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/exit_status.hpp"
#include "tool/cli/os/standard_streams.hpp"
#include "tool/cli/sysview/file_source.hpp"
#include "tool/cli/sysview/network_source.hpp"
#include "tool/cli/sysview/options.hpp"
#include "tool/cli/sysview/patience.hpp"
#include "tool/cli/sysview/printer.hpp"
#include "tool/render/printable.hpp"
#include "tool/symbols/elf_symbolizer.hpp"
#include "tool/symbols/firmware_file.hpp"

namespace heapvet::cli {
namespace sysview {
namespace {

void tell(std::string_view level, std::string_view text) {
  write_standard_error(fmt::format("[{}] {}\n", level, render::printable(text)));
}

/// Shown by default, unlike the script's warnings: these say that the answer may be wrong.
void warn(const Options& options, std::string_view text) {
  if (options.verbosity >= 1) {
    tell("WARNING", text);
  }
}

void inform(const Options& options, std::string_view text) {
  if (options.verbosity >= 3) {
    tell("INFO", text);
  }
}

std::unique_ptr<read::ByteSource> open_source(const std::string& source, const Options& options,
                                              Patience& patience) {
  if (source.starts_with("tcp://") || source.starts_with("udp://")) {
    auto network = open_network_source(source, patience);
    if (options.wait_seconds == 0) {
      warn(options, fmt::format("waiting for {} with no limit; Ctrl-C or --tmo ends it", source));
    }
    return network;
  }
  if (source.starts_with("file://")) {
    const std::string_view prefix =
        source.starts_with("file://localhost/") ? "file://localhost" : "file://";
    return open_file_source(source.substr(prefix.size()), patience);
  }
  if (source.find("://") != std::string::npos) {
    throw Error{source + " is not a path or a file://, tcp:// or udp:// URL"};
  }
  return open_file_source(source, patience);
}

/// All are opened before any is read: OpenOCD connects for every core before it sends.
std::vector<std::unique_ptr<read::ByteSource>> open_sources(const Options& options,
                                                            Patience& patience) {
  std::vector<std::unique_ptr<read::ByteSource>> sources;
  for (const std::string& source : options.sources) {
    sources.push_back(open_source(source, options, patience));
    inform(options, fmt::format("Parse trace from '{}'...", source));
  }
  return sources;
}

/// The map that lies beside the script, and so fits the user's ESP-IDF. Empty if there is none.
std::string default_events_map() {
  const char* root = std::getenv("IDF_PATH");
  if (root == nullptr) {
    return {};
  }
  const std::string path = std::string{root} + "/tools/esp_app_trace/SYSVIEW_FreeRTOS.txt";
  return access(path.c_str(), R_OK) == 0 ? path : std::string{};
}

read::svdat::EventFormats load_formats(const Options& options) {
  read::svdat::EventFormats formats;
  const std::string path =
      options.events_map_path.empty() ? default_events_map() : options.events_map_path;
  if (!path.empty()) {
    Patience none{0, [] {}};
    formats.read_map(*open_file_source(path, none));
  }
  return formats;
}

render::sysview::TextStyle text_style(const Options& options,
                                      analysis::sysview::CallerLines& lines) {
  render::sysview::TextStyle style{.keeps_log_colours = isatty(STDOUT_FILENO) == 0};
  if (options.elf_path.empty()) {
    return style;
  }
  static_cast<void>(symbols::inspect_firmware(options.elf_path));
  style.frame_at = [&lines](model::Address pc) -> const model::Frame& {
    return lines.frame_at(pc);
  };
  return style;
}

void warn_of_gaps(const Options& options, const model::TraceEnd& end) {
  const auto warn_of = [&options](const std::string& gap) {
    warn(options, gap + ", so the results are incomplete and a leak may be false");
  };
  if (end.lost_packets != 0) {
    warn_of(fmt::format("the device lost packets ({})", end.lost_packets));
  }
  if (end.unreadable_packets != 0) {
    warn_of(fmt::format("the trace has unreadable packets (at least {})", end.unreadable_packets));
  }
  if (end.lacks_core) {
    warn_of("the trace is of one core out of two");
  }
  if (Patience::is_interrupted()) {
    warn_of("reading was interrupted");
  } else if (end.is_cut_off) {
    warn_of("the trace is cut off");
  }
}

/// The JSON of all events gives no verdict on the heap, and serves for traces of tasks alone.
bool needs_heap_tracing(const Options& options) {
  return options.selection.heap && !(options.writes_json && options.selection.log);
}

void process(const Options& options) {
  const read::svdat::EventFormats formats = load_formats(options);
  const auto symbolizer = symbols::make_elf_symbolizer();
  symbolizer->keep(options.elf_path);
  analysis::sysview::CallerLines lines{*symbolizer, options.elf_path};
  Output output;
  Printer printer{options, formats, text_style(options, lines), output};

  Patience patience{options.wait_seconds, [&output] { output.flush(); }};
  read::svdat::TraceReader trace{open_sources(options, patience)};
  while (const model::sysview::Event* event = trace.next()) {
    printer.print(*event);
  }
  inform(options, "Processing completed.");
  printer.finish(trace);

  warn_of_gaps(options, trace.end());
  if (lines.has_only_failed()) {
    warn(options, options.elf_path + " has a line for none of the callers; is it this firmware's?");
  }
  if (options.selection.functions && printer.undecoded_events() != 0) {
    warn(options,
         fmt::format("events of other modules, such as function tracing, were skipped ({})",
                     printer.undecoded_events()));
  }
  if ((options.dumps_packets || options.writes_json) && printer.has_met_rtos_call() &&
      formats.mapped_ids().empty()) {
    warn(options,
         "RTOS calls are shown without names or fields; set IDF_PATH or give --events-map");
  }
  if (options.selection.heap && !trace.has_heap_tracing()) {
    if (needs_heap_tracing(options)) {
      throw Error{trace.no_heap_tracing_message() + ", or give -i log for the log alone"};
    }
    warn(options, trace.no_heap_tracing_message());
  }
}

}  // namespace
}  // namespace sysview

int sysview_command(const std::vector<std::string>& arguments) {
  try {
    const sysview::Options options = sysview::parse_options(arguments);
    if (options.wants_help) {
      return write_standard_output(sysview::help_text()) ? status_clean : status_failed;
    }
    sysview::process(options);
    return status_clean;
  } catch (const std::bad_alloc&) {
    sysview::tell("ERROR", "there is not enough memory for this input");
    return status_failed;
  } catch (const std::exception& error) {
    sysview::tell("ERROR", error.what());
    return status_failed;
  }
}

}  // namespace heapvet::cli
