#pragma once

#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "tool/analysis/pattern_index.hpp"
#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"
#include "tool/model/suppression.hpp"

namespace heapvet::analysis {

/// Applies the user's suppressions, and counts what they hide. A pattern is sought in every
/// recorded frame, the ones that reports leave out too.
class Suppressor {
 public:
  Suppressor(const std::vector<model::Suppression>& rules, StackResolver& stacks,
             model::Suppressed& counts);

  [[nodiscard]] bool hides(const model::RecordedLeak& leak);
  [[nodiscard]] bool hides(const model::RecordedFault& fault);

  /// These count nothing.
  [[nodiscard]] bool would_hide(const model::RecordedLeak& leak);
  [[nodiscard]] bool would_hide(const model::RecordedFault& fault);

 private:
  /// The rules for leaks, or for one kind of fault.
  struct Rules {
    std::vector<std::string> globs;
    PatternIndex index{globs};
    std::unordered_map<model::FrameId, bool> judged{};

    [[nodiscard]] bool names(const model::Frame& frame) const;
  };

  bool matches(std::optional<model::FaultKind> kind, const model::RecordedActor& actor);

  std::map<std::optional<model::FaultKind>, Rules> rules_;
  StackResolver& stacks_;
  model::Suppressed& counts_;
};

}  // namespace heapvet::analysis
