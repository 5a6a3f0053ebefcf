#include "tool/analysis/explain_crash.hpp"

#include <fmt/core.h>

#include "tool/model/names.hpp"

namespace heapvet::analysis {

void explain_null_address(model::Address address, model::Explanation& explanation) {
  constexpr model::Address null_page_bytes = 4096;
  if (address < null_page_bytes) {
    explanation.details.emplace_back(
        address == 0
            ? "The address is 0: probably a NULL pointer."
            : "The address is near 0: probably a field or element reached through a NULL pointer.");
  }
}

model::Explanation explain_crash(const model::Crash& crash, bool is_fortify_abort) {
  model::Explanation explanation;
  explanation.headline = fmt::format("{} died of {}", model::base_name(crash.program),
                                     model::signal_name(crash.signal));
  if (crash.address) {
    explanation.headline += fmt::format(" at address {:#x}", *crash.address);
    explain_null_address(*crash.address, explanation);
  }
  if (is_fortify_abort) {
    explanation.details.emplace_back(
        "_FORTIFY_SOURCE stopped this call from overflowing a buffer, which may be on the heap.");
    explanation.next_step = "To see a heap block's size and owner, rebuild with -U_FORTIFY_SOURCE.";
    return explanation;
  }
  explanation.details.emplace_back("heapvet could not trace this crash to a heap fault.");
  return explanation;
}

}  // namespace heapvet::analysis
