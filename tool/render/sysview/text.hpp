// The text of ESP-IDF's sysviewtrace_proc.py. Scripts match it, so its wording is fixed.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "tool/model/stack.hpp"
#include "tool/model/sysview.hpp"

namespace heapvet::render::sysview {

struct TextStyle {
  /// Empty if callers are shown as addresses.
  std::function<const model::Frame&(model::Address)> frame_at{};
  /// Whether to keep the colour codes of ESP-IDF's log macros. No other escape sequence is kept.
  bool keeps_log_colours = false;
};

[[nodiscard]] std::string packet_line(std::uint64_t index, const model::sysview::Event& event,
                                      const model::sysview::Description& description,
                                      const TextStyle& style);
/// Ends in a line feed only if the message does.
[[nodiscard]] std::string log_line(const model::sysview::Event& event,
                                   const model::sysview::Description& description,
                                   const TextStyle& style);
[[nodiscard]] std::string heap_line(const model::sysview::Event& event, const TextStyle& style);

/// The parts of the reports, in their order.
[[nodiscard]] std::string event_total(std::uint64_t count);
[[nodiscard]] std::string log_report(std::uint64_t count);
[[nodiscard]] std::string heap_report_heading(std::uint64_t count);
[[nodiscard]] std::string leak_lines(const model::sysview::Leak& leak, const TextStyle& style);
[[nodiscard]] std::string heap_verdict(std::uint64_t leaked_bytes, std::uint64_t leaked_blocks);
/// Function events are not decoded, so this always says that none was processed.
[[nodiscard]] std::string function_report();

}  // namespace heapvet::render::sysview
