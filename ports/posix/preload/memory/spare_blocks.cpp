#include "ports/posix/preload/memory/spare_blocks.hpp"

#include <numeric>

namespace heapvet::preload {
namespace {

constexpr unsigned digit_bits = 10;

/// One pass of a radix sort over the positions from `first` to `end` of two rings.
template <class Ring>
void sort_by_digit(unsigned shift, const Ring& from, Ring& to, std::uint32_t first,
                   std::uint32_t end) {
  std::array<std::uint32_t, std::size_t{1} << digit_bits> places{};
  const auto place_of = [&](std::uint32_t entry) -> std::uint32_t& {
    return places[(entry >> shift) % places.size()];
  };
  for (std::uint32_t at = first; at != end; ++at) {
    ++place_of(from[at % from.size()]);
  }
  std::exclusive_scan(places.begin(), places.end(), places.begin(), first);
  for (std::uint32_t at = first; at != end; ++at) {
    const std::uint32_t entry = from[at % from.size()];
    to[place_of(entry)++ % to.size()] = entry;
  }
}

}  // namespace

bool SpareBlocks::open_batch(std::size_t block_bytes) {
  constexpr std::uint32_t least_worth_sorting = 256;
  Queue& queue = queues_[block_bytes / granule];
  const std::uint32_t waiting = queue.end - queue.open_end;
  if (waiting < capacity / 2 && waiting * block_bytes < limit_bytes_ / 8 &&
      room_bytes_ > limit_bytes_ / 4) {
    return false;
  }
  if (waiting >= least_worth_sorting) {
    // No block is under four granules. The order repeats every 64 MiB, which does no harm.
    constexpr unsigned first_bit = 2;
    Ring& ring = rings_[block_bytes / granule];
    sort_by_digit(first_bit, ring, scratch_, queue.open_end, queue.end);
    sort_by_digit(first_bit + digit_bits, scratch_, ring, queue.open_end, queue.end);
  }
  queue.open_end = queue.end;
  return count(block_bytes) > lookahead;
}

}  // namespace heapvet::preload
