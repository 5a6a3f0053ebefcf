#include "tool/analysis/profile_map.hpp"

#include <algorithm>

namespace heapvet::analysis {
namespace {

void join_spans(model::Span& lower, const model::Span& upper) {
  const model::Address start = lower.address;
  if (lower.state == upper.state) {
    lower.blocks += upper.blocks;
    lower.site = lower.site == upper.site ? lower.site : std::nullopt;
    lower.task = lower.task == upper.task ? lower.task : std::nullopt;
  } else if (lower.state == model::SpanState::free || upper.state == model::SpanState::used) {
    // Memory is shown as free only if all of it is.
    lower = upper;
  }
  lower.address = start;
  lower.size_bytes = upper.address + upper.size_bytes - start;
}

void join_spans_under(std::uint64_t small_bytes, std::vector<model::Span>& spans) {
  std::size_t last = 0;
  for (std::size_t next = 1; next < spans.size(); ++next) {
    if (spans[last].size_bytes < small_bytes && spans[next].size_bytes < small_bytes) {
      join_spans(spans[last], spans[next]);
    } else {
      spans[++last] = spans[next];
    }
  }
  spans.resize(last + 1);
}

}  // namespace

void bound_spans(std::vector<model::RegionMap>& regions) {
  constexpr std::size_t least_share = 64;
  std::size_t total = 0;
  for (const model::RegionMap& region : regions) {
    total += region.spans.size();
  }
  if (total <= most_spans) {
    return;
  }
  for (model::RegionMap& region : regions) {
    const std::size_t share = std::max(region.spans.size() * most_spans / total, least_share);
    for (std::uint64_t small_bytes = 16; small_bytes != 0 && region.spans.size() > share;
         small_bytes *= 2) {
      join_spans_under(small_bytes, region.spans);
    }
    region.spans.shrink_to_fit();
  }
}

}  // namespace heapvet::analysis
