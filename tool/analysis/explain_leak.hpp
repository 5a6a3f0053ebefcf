#pragma once

#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/report.hpp"

namespace heapvet::analysis {

/// `includes_other_sites`: the site stands for those that found the site table full.
[[nodiscard]] model::Explanation explain_leak(const model::LeakSite& site,
                                              bool includes_other_sites,
                                              const StackResolver& stacks);

}  // namespace heapvet::analysis
