// Where the used and the free blocks lie, as a heap_caps_dump lists them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "tool/model/device_events.hpp"
#include "tool/model/recording.hpp"

namespace heapvet::analysis {

class HeapLayout {
 public:
  /// Later blocks of one dump are left out.
  static constexpr std::size_t most_blocks = 100'000;
  static constexpr std::size_t most_splitters = 64;

  /// A heap that comes again begins the next dump.
  void begin_heap(model::Address heap);
  void add(const model::RawBlock& block);
  /// After a restart, or in another input, the dumps so far say nothing.
  void forget();

  /// How many lines lie between the latest dump and that line. The dump must have a block.
  [[nodiscard]] model::LineNumber distance_to(model::LineNumber line) const;
  [[nodiscard]] bool is_empty() const { return blocks_.empty(); }

  /// The fewest and smallest blocks whose freeing would let the request fit, or else the one that
  /// would help most. They have no owners yet. With no `heaps`, any heap may serve.
  /// A search is linear in the blocks, so a large dump allows only so many different requests, and
  /// gives nothing for the rest.
  [[nodiscard]] model::RecordedSplit find_split(std::uint64_t request_bytes,
                                                std::span<const model::HeapFigures> heaps);

 private:
  [[nodiscard]] model::RecordedSplit search(std::uint64_t request_bytes,
                                            const std::set<model::Address>& heaps) const;
  [[nodiscard]] bool was_there_before(const model::RawBlock& block) const;

  std::vector<model::RawBlock> blocks_;
  /// Those that `blocks_` lie in.
  std::set<model::Address> heaps_;
  std::map<std::pair<std::uint64_t, std::set<model::Address>>, model::RecordedSplit> answers_;
  /// How many blocks the searches may yet visit.
  std::size_t credit_ = 0;
  /// The dump before, by address.
  std::vector<model::RawBlock> earlier_;
};

}  // namespace heapvet::analysis
