#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "tool/analysis/options.hpp"
#include "tool/model/device_events.hpp"
#include "tool/model/report.hpp"
#include "tool/symbols/symbolizer.hpp"

namespace heapvet::analysis {

/// An ELF file that code addresses are looked up in.
struct Firmware {
  std::string path{};
  /// In lower-case hexadecimal.
  std::string sha256{};
  unsigned pointer_bytes = 4;
};

/// A build that does not store its hash prints zeros.
[[nodiscard]] inline bool is_blank_hash(const std::string& digits) {
  return digits.find_first_not_of('0') == std::string::npos;
}

struct DeviceOptions : Options {
  /// The application first, then ROMs.
  std::vector<Firmware> firmware{};
  /// Addresses whose blocks the user asks about.
  std::vector<model::Address> addresses{};
};

/// Turns what a device printed or traced into a report. Its memory follows the live blocks and the
/// distinct stacks, not the length of the input.
class DeviceAnalysis {
 public:
  /// `symbolizer` must outlive it.
  DeviceAnalysis(DeviceOptions options, symbols::Symbolizer& symbolizer);
  ~DeviceAnalysis();
  DeviceAnalysis(const DeviceAnalysis&) = delete;
  DeviceAnalysis& operator=(const DeviceAnalysis&) = delete;
  DeviceAnalysis(DeviceAnalysis&&) = delete;
  DeviceAnalysis& operator=(DeviceAnalysis&&) = delete;

  /// What to hand the reader of the next input. Inputs count as following one another in time.
  [[nodiscard]] model::DeviceListener& begin_input(std::string name);

  /// Whether the latest input has held anything about the heap, or a crash.
  [[nodiscard]] bool has_input_said_anything() const;

  /// Whether there are code addresses and firmware, but none of the former lies in the latter.
  [[nodiscard]] bool is_firmware_foreign() const;

  /// Everything so far.
  [[nodiscard]] model::Report report();

  /// For a live session: whether an incident or a dump has ended since `take_news`.
  [[nodiscard]] bool has_news() const;
  /// Only those incidents, and the leaks of that dump. It has no summary.
  [[nodiscard]] model::Report take_news();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace heapvet::analysis
