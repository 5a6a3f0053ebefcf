// The parts that the page's data is made of. page/data.d.ts describes the result.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "tool/model/report.hpp"
#include "tool/render/json_values.hpp"

namespace heapvet::render::page {

/// Printable, and cut short if it is longer than anyone would read.
[[nodiscard]] std::string shown(std::string_view text);

/// Writes each frame once, and keeps lists short.
class Writer {
 public:
  /// Each step of `squeeze` halves the room of every list.
  Writer(const model::Report& report, unsigned squeeze) : report_(report), squeeze_(squeeze) {}

  [[nodiscard]] const model::Report& report() const { return report_; }

  [[nodiscard]] std::size_t room(std::size_t most) const {
    return std::max<std::size_t>(most >> squeeze_, 1);
  }

  /// The first of `items`, and how many are left out.
  template <class Items, class Convert>
  [[nodiscard]] Json cut(const Items& items, std::size_t most, Convert convert) const {
    const std::size_t count = std::min(items.size(), room(most));
    Json kept = Json::array();
    for (std::size_t at = 0; at < count; ++at) {
      kept.push_back(convert(items[at]));
    }
    return {{"items", std::move(kept)}, {"omitted", items.size() - count}};
  }

  /// An index into `frames`, or null. Frames that look the same have the same index.
  [[nodiscard]] Json frame(std::optional<model::FrameId> id);
  [[nodiscard]] Json stack(const model::Stack& stack);
  [[nodiscard]] const Json& frames() const { return frames_; }

 private:
  const model::Report& report_;
  unsigned squeeze_;
  Json frames_ = Json::array();
  std::map<model::FrameId, std::size_t> index_by_id_;
  std::map<std::string, std::size_t> index_by_text_;
};

/// In groups, the gravest first.
[[nodiscard]] Json findings_of(Writer& writer);

/// Adds the sites, the tasks, the timeline and the regions to `data`.
void add_profile(Writer& writer, Json& data);

}  // namespace heapvet::render::page
