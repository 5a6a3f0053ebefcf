#include "tool/cli/monitor/command.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "tool/cli/analysis_options.hpp"
#include "tool/cli/delivery.hpp"
#include "tool/cli/error.hpp"
#include "tool/cli/exit_status.hpp"
#include "tool/cli/monitor/address_decoder.hpp"
#include "tool/cli/os/live_input.hpp"
#include "tool/read/serial_log.hpp"
#include "tool/symbols/elf_symbolizer.hpp"

namespace heapvet::cli {
namespace {

/// A device prints the lines of one panic or dump with no such gap between them.
constexpr std::chrono::milliseconds quiet_time{400};
constexpr std::size_t most_decoded_bytes = 4096;

/// Shows a device's bytes unchanged, since its colours and its console need them, and puts what
/// heapvet has to say between the lines.
class Transcript {
 public:
  Transcript(analysis::DeviceAnalysis& analysis, std::string input_name,
             const AddressDecoder& decoder, const Delivery& delivery)
      : analysis_(analysis),
        reader_(analysis.begin_input(std::move(input_name))),
        decoder_(decoder),
        delivery_(delivery),
        uses_colour_(takes_colour(delivery.text_stream())) {}

  void add(std::string_view bytes) {
    while (!bytes.empty()) {
      if (follows_carriage_return_ && bytes.front() != '\r' && bytes.front() != '\n') {
        end_line();
      }
      const std::string_view piece =
          bytes.substr(0, std::min(bytes.find_first_of("\r\n"), bytes.size() - 1) + 1);
      bytes.remove_prefix(piece.size());
      unwritten_ += piece;
      line_ += piece.substr(0, most_decoded_bytes - line_.size());
      reader_.feed(piece);
      is_mid_line_ = !piece.ends_with('\n');
      follows_carriage_return_ = piece.ends_with('\r');
      if (!is_mid_line_) {
        end_line();
      }
    }
  }

  void pause() {
    reader_.pause();
    if (follows_carriage_return_) {
      end_line();
    }
    add_news();
  }

  /// What this brings to light is left to the report that follows.
  void finish() {
    add_decoded_addresses();
    reader_.finish();
    add_own("\n");
  }

  /// False if the output is gone.
  bool flush() { return write_to(delivery_.text_stream(), std::exchange(unwritten_, {})); }

 private:
  void end_line() {
    follows_carriage_return_ = false;
    add_decoded_addresses();
    add_news();
  }

  void add_decoded_addresses() {
    for (const std::string& decoded : decoder_.decode(line_)) {
      add_own(uses_colour_ ? fmt::format("\x1b[33m{}\x1b[0m\n", decoded) : decoded + '\n');
    }
    line_.clear();
  }

  void add_news() {
    if (analysis_.has_news()) {
      model::Report news = analysis_.take_news();
      if (const std::string text = delivery_.text_of(news); !text.empty()) {
        add_own('\n' + text);
      }
    }
  }

  /// A crash can cut the device off in the middle of a line, and of a colour.
  void add_own(std::string_view text) {
    unwritten_ += uses_colour_ ? "\x1b[0m" : "";
    unwritten_ += std::exchange(is_mid_line_, false) ? "\n" : "";
    unwritten_ += text;
  }

  analysis::DeviceAnalysis& analysis_;
  read::SerialLogReader reader_;
  const AddressDecoder& decoder_;
  const Delivery& delivery_;
  bool uses_colour_;
  std::string unwritten_;
  /// The start of the device's current line.
  std::string line_;
  bool is_mid_line_ = false;
  /// That ends a line, unless a line feed comes next to do so.
  bool follows_carriage_return_ = false;
};

/// Returns what ended the session.
LiveInput::Event relay(LiveInput& input, Transcript& transcript) {
  bool is_paused = true;
  while (transcript.flush()) {
    const auto [event, bytes] = input.wait(quiet_time);
    if (event == LiveInput::Event::bytes) {
      transcript.add(bytes);
      is_paused = false;
    } else if (event != LiveInput::Event::quiet) {
      return event;
    } else if (!std::exchange(is_paused, true)) {
      transcript.pause();
    }
  }
  return LiveInput::Event::stopped;
}

}  // namespace

int monitor_command(const MonitorOptions& options) {
  const Delivery delivery{options.output, Stream::output,
                          files_read_for(options.analysis, {options.port})};
  const analysis::DeviceOptions device_options =
      load_device_options(options.analysis, [] { return std::vector<std::string>{}; });
  const auto symbolizer = symbols::make_elf_symbolizer();
  keep_firmware(device_options, *symbolizer);
  const AddressDecoder decoder{device_options.firmware, *symbolizer, delivery.working_directory()};
  analysis::DeviceAnalysis analysis{device_options, *symbolizer};
  Transcript transcript{analysis, options.port == "-" ? "standard input" : options.port, decoder,
                        delivery};

  // It lives until the report is delivered, so that a second Ctrl-C does not lose the session.
  const std::unique_ptr<LiveInput> input = open_live_input(options.port, options.baud);
  if (input->is_port()) {
    tell_user(fmt::format("watching {} at {} baud; Ctrl-C ends the session and prints its report",
                          options.port, options.baud));
  }
  const LiveInput::Event ending = relay(*input, transcript);
  transcript.finish();
  transcript.flush();
  tell_user(
      input->is_port() && ending == LiveInput::Event::closed
          ? fmt::format("{} was disconnected; the report of the session follows", options.port)
          : "the report of the session follows");

  model::Report report = analysis.report();
  const bool is_foreign = analysis.is_firmware_foreign();
  if (is_foreign) {
    report.warnings.push_back(foreign_firmware_message(device_options.firmware));
  }
  if (!delivery.deliver(report)) {
    throw Error{"cannot write the report", errno};
  }
  return is_foreign && !options.analysis.elf_paths.empty() ? status_failed : exit_status_of(report);
}

}  // namespace heapvet::cli
