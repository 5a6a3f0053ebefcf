#pragma once

#include <optional>

#include "tool/analysis/known_allocations.hpp"
#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/recording.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

struct LeakEvidence {
  /// The site stands for those that found the site table full.
  bool includes_other_sites = false;
  /// Absent for blocks that are known to be lost.
  std::optional<model::Trend> trend{};
  const KnownAllocation* known = nullptr;
  /// As RecordedLeak's.
  bool is_checked = false;
};

[[nodiscard]] model::Verdict verdict_of(const LeakEvidence& evidence);

[[nodiscard]] model::Explanation explain_leak(const model::LeakSite& site,
                                              const LeakEvidence& evidence,
                                              const StackResolver& stacks);

/// "900 bytes in 25 blocks allocated here were lost".
[[nodiscard]] std::string leak_headline(model::Usage total, bool has_location, bool is_lost);

}  // namespace heapvet::analysis
