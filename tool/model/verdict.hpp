// What became of blocks that were never freed.
#pragma once

#include <cstdint>

namespace heapvet::model {

enum class Verdict : std::uint8_t {
  /// Nothing points to the blocks.
  lost,
  /// They pile up as time goes by.
  growing,
  /// A library makes them on first use, or keeps them for a while.
  one_time,
  /// They are alive at the end, and no more is known.
  outstanding,
};

}  // namespace heapvet::model
