// Reads the values of options. Each function throws an Error that says what its option takes.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>

#include "tool/model/stack.hpp"

namespace heapvet::cli {

[[nodiscard]] std::uint32_t parse_frames(const std::string& text);
[[nodiscard]] std::uint64_t parse_region_size(std::string_view option, const std::string& text);
[[nodiscard]] std::uint64_t parse_quarantine(const std::string& text);
[[nodiscard]] std::uint64_t parse_budget(std::string_view option, const std::string& text);
[[nodiscard]] std::chrono::duration<double> parse_wait(const std::string& text);
[[nodiscard]] std::chrono::duration<double> parse_timeout(const std::string& text);
[[nodiscard]] std::uint64_t parse_fail_at(const std::string& text);
[[nodiscard]] std::uint32_t parse_baud(const std::string& text);
[[nodiscard]] model::Address parse_address(const std::string& text);
[[nodiscard]] std::string parse_report_path(const std::string& option, const std::string& text);

}  // namespace heapvet::cli
