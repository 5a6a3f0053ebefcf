#pragma once

#include <optional>
#include <vector>

#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"
#include "tool/model/suppression.hpp"

namespace heapvet::analysis {

/// Applies the user's suppressions, and counts what they hide. A pattern is sought in every
/// recorded frame, the ones that reports leave out too.
class Suppressor {
 public:
  Suppressor(std::vector<model::Suppression> rules, StackResolver& stacks,
             model::Suppressed& counts);

  [[nodiscard]] bool hides(const model::RecordedLeak& leak);
  [[nodiscard]] bool hides(const model::RecordedFault& fault);

  /// These count nothing.
  [[nodiscard]] bool would_hide(const model::RecordedLeak& leak);
  [[nodiscard]] bool would_hide(const model::RecordedFault& fault);

 private:
  bool matches(std::optional<model::FaultKind> kind, const model::RecordedActor& actor);

  /// Their patterns have been turned into globs.
  std::vector<model::Suppression> rules_;
  StackResolver& stacks_;
  model::Suppressed& counts_;
};

}  // namespace heapvet::analysis
