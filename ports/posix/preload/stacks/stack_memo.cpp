#include "ports/posix/preload/stacks/stack_memo.hpp"

#include <algorithm>

namespace heapvet::preload {

std::uint32_t StackMemo::add(const Origin& origin, const Trail& trail, SiteId site) {
  constexpr std::size_t most_words = std::size_t{1} << 22;
  const std::uint32_t at = used_ + 1;
  const std::size_t end = at + header_words + trail.words().size();
  if (end > most_words || !words_.ensure(end)) {
    is_full_.store(true, std::memory_order_relaxed);
    return 0;
  }
  header_at(at) = {origin.frame, site, static_cast<std::uint8_t>(trail.words().size()),
                   trail.has_frame_pointers(), trail.frame_pointer_offset()};
  std::ranges::copy(trail.words(), &words_[at + header_words]);
  used_ = static_cast<std::uint32_t>(end - 1);
  return at;
}

}  // namespace heapvet::preload
