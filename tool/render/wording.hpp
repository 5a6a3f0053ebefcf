// What the text and the page say alike. All of it is raw text, which a renderer makes safe.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tool/model/report.hpp"

namespace heapvet::render {

inline constexpr std::size_t longest_readable_name = 44;

/// Replaces template arguments with "...", if they make the name too long to read.
[[nodiscard]] std::string abbreviated(const std::string& function);

/// Relative to the report's working directory, if it lies under that.
[[nodiscard]] std::string short_path(const std::string& path, const model::Report& report);

/// "main/mqtt.c:88", or failing that "libc.so.6+0x2a1", an address or "??".
[[nodiscard]] std::string place_of(const model::Frame& frame, const model::Report& report);

/// How a finding opens.
struct Lead {
  /// In the source or the log. Empty if there is none.
  std::string place{};
  std::vector<std::string> details{};
};

[[nodiscard]] Lead lead_of(const model::Explanation& explanation,
                           const std::optional<model::LogPlace>& logged,
                           const model::Report& report);

/// Something that was done to a block.
struct Step {
  std::string action{};
  model::Actor actor{};
  /// Worth saying even with no stack.
  bool stands_alone = false;
};

/// `allocated via strdup by task "main"`. Empty if the step has nothing to show.
[[nodiscard]] std::string label_of(const Step& step);

[[nodiscard]] std::vector<Step> steps_of(const model::Fault& fault, const model::Report& report);
[[nodiscard]] std::vector<Step> steps_of(const model::Lookup& lookup);
/// Of the block before the damaged one.
[[nodiscard]] std::vector<Step> steps_before(const model::Fault& fault);

[[nodiscard]] std::vector<const model::Fault*> distinct_faults(const model::Report& report);

/// A small leak must not be buried under large blocks that are merely in use.
/// Those of a folder stay ranked by their devices.
[[nodiscard]] std::vector<const model::LeakSite*> likeliest_first(const model::Report& report);

/// "leak", or else the verdict.
[[nodiscard]] std::string_view leak_kind_of(const model::LeakSite& site);

enum class Tone : std::uint8_t { good, warning, bad };

/// Of the report's summary.
[[nodiscard]] Tone tone_of(const model::Report& report);

}  // namespace heapvet::render
