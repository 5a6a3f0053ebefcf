#pragma once

#include <optional>
#include <string>

#include "tool/model/frame_set.hpp"
#include "tool/model/usage.hpp"
#include "tool/read/json/document.hpp"

namespace heapvet::read::json {

/// The `bytes` and `blocks` of an object.
[[nodiscard]] model::Usage read_usage(const Value& object);

/// Reads frames into a report's table. Equal frames get one id, as they do in the analysis.
class StackReader {
 public:
  /// `frames` must outlive it.
  explicit StackReader(model::FrameTable& frames) : frames_(frames) {}

  [[nodiscard]] model::FrameId frame(const Value& object);
  /// Empty for null.
  [[nodiscard]] std::optional<model::FrameId> location(const Value& object);
  /// From an object's `stack` and `via`.
  [[nodiscard]] model::Stack stack(const Value& object);
  /// From its `stack`, `via` and `task`.
  [[nodiscard]] model::Actor actor(const Value& object);
  /// From its `NAME_by`, `NAME_via` and `NAME_task`.
  [[nodiscard]] model::Actor party(const Value& object, const std::string& name);

 private:
  model::Stack stack(const Value& frames, const Value& via);

  model::FrameSet frames_;
};

}  // namespace heapvet::read::json
