#pragma once

#include <map>
#include <utility>

#include "tool/model/stack.hpp"

namespace heapvet::model {

/// Adds frames to a table so that equal ones get one id.
class FrameSet {
 public:
  /// `frames` must outlive it.
  explicit FrameSet(FrameTable& frames) : frames_(frames) {}

  [[nodiscard]] FrameId add(Frame frame) {
    const auto [entry, is_new] = ids_.try_emplace(std::move(frame));
    if (is_new) {
      entry->second = frames_.add(entry->first);
    }
    return entry->second;
  }

 private:
  FrameTable& frames_;
  std::map<Frame, FrameId> ids_;
};

}  // namespace heapvet::model
