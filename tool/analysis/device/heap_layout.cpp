#include "tool/analysis/device/heap_layout.hpp"

#include <algorithm>
#include <limits>
#include <set>
#include <utility>

#include "tool/analysis/device/block_history.hpp"
#include "tool/analysis/splitters.hpp"

namespace heapvet::analysis {
namespace {

/// Blocks that follow one another in memory.
using Stretch = std::span<const model::RawBlock>;

std::uint64_t length_of(Stretch stretch) {
  return stretch.back().address + stretch.back().size_bytes - stretch.front().address;
}

/// Only a header lies between neighbours. A wider gap is a line that the log lost.
bool are_neighbours(const model::RawBlock& lower, const model::RawBlock& upper) {
  return lower.heap == upper.heap && upper.address > lower.address &&
         upper.address - lower.address >= lower.size_bytes &&
         upper.address - lower.address - lower.size_bytes <= BlockHistory::widest_raw_gap;
}

/// Looks for the cheapest stretch, from a free block to a free block, that is long enough.
class StretchSearch {
 public:
  explicit StretchSearch(std::uint64_t wanted_bytes) : wanted_bytes_(wanted_bytes) {}

  void search(Stretch run) {
    model::Usage used;
    const auto next_free = [&](std::size_t index) {
      while (index < run.size() && !run[index].is_free) {
        ++index;
      }
      return index;
    };
    std::size_t first = next_free(0);
    for (std::size_t last = first; last < run.size(); ++last) {
      if (!run[last].is_free) {
        used += {run[last].size_bytes, 1};
        continue;
      }
      while (first < last && length_of(run.subspan(first, last - first + 1)) >= wanted_bytes_) {
        consider(run.subspan(first, last - first + 1), used);
        for (const std::size_t next = next_free(++first); first < next; ++first) {
          used.bytes -= run[first].size_bytes;
          --used.blocks;
        }
      }
    }
  }

  [[nodiscard]] Stretch best() const { return best_; }

 private:
  void consider(Stretch stretch, model::Usage used) {
    // Each block is one more allocation for the user to move, however small.
    constexpr std::uint64_t cost_of_block = 256;
    const std::uint64_t cost = used.bytes + cost_of_block * used.blocks;
    const bool is_mostly_free = 2 * used.bytes <= length_of(stretch);
    if (is_mostly_free && used.blocks != 0 && used.blocks <= HeapLayout::most_splitters &&
        (cost < cost_ || (cost == cost_ && length_of(stretch) > length_of(best_)))) {
      cost_ = cost;
      best_ = stretch;
    }
  }

  std::uint64_t wanted_bytes_;
  std::uint64_t cost_ = std::numeric_limits<std::uint64_t>::max();
  Stretch best_;
};

Stretch cheapest_stretch(const std::vector<Stretch>& runs, std::uint64_t wanted_bytes) {
  StretchSearch search{wanted_bytes};
  for (const Stretch run : runs) {
    search.search(run);
  }
  return search.best();
}

/// The longest stretch of one used block between two free ones.
Stretch widest_single_split(const std::vector<Stretch>& runs) {
  Stretch best;
  for (const Stretch run : runs) {
    for (std::size_t first = 0; first + 3 <= run.size(); ++first) {
      const Stretch three = run.subspan(first, 3);
      if (three[0].is_free && !three[1].is_free && three[2].is_free &&
          2 * three[1].size_bytes <= length_of(three) &&
          (best.empty() || length_of(three) > length_of(best))) {
        best = three;
      }
    }
  }
  return best;
}

/// The stretches of free and small blocks in the heaps that could have served the request.
std::vector<Stretch> runs_for(Stretch blocks, std::uint64_t request_bytes,
                              const std::set<model::Address>& heaps) {
  // A heap that had room and was passed over has other capabilities.
  std::set<model::Address> unfit;
  for (const model::RawBlock& block : blocks) {
    if ((block.is_free && block.size_bytes >= sure_hole_bytes(request_bytes)) ||
        (!heaps.empty() && !heaps.contains(block.heap))) {
      unfit.insert(block.heap);
    }
  }
  std::vector<Stretch> runs;
  for (const model::RawBlock& block : blocks) {
    if (unfit.contains(block.heap) || (!block.is_free && block.size_bytes > request_bytes / 2)) {
      continue;
    }
    if (!runs.empty() && are_neighbours(runs.back().back(), block) &&
        &runs.back().back() + 1 == &block) {
      runs.back() = {runs.back().data(), runs.back().size() + 1};
    } else {
      runs.emplace_back(&block, 1);
    }
  }
  return runs;
}

}  // namespace

void HeapLayout::begin_heap(model::Address heap) {
  if (heaps_.contains(heap)) {
    heaps_.clear();
    earlier_ = std::exchange(blocks_, {});
    std::ranges::sort(earlier_, {}, &model::RawBlock::address);
  }
}

void HeapLayout::add(const model::RawBlock& block) {
  if (blocks_.size() < most_blocks) {
    constexpr std::size_t searches_of_each_block = 32;
    blocks_.push_back(block);
    heaps_.insert(block.heap);
    answers_.clear();
    credit_ += searches_of_each_block;
  }
}

void HeapLayout::forget() {
  blocks_.clear();
  heaps_.clear();
  earlier_.clear();
}

model::LineNumber HeapLayout::distance_to(model::LineNumber line) const {
  const model::LineNumber nearest =
      std::min(std::max(line, blocks_.front().line), blocks_.back().line);
  return std::max(line, nearest) - std::min(line, nearest);
}

model::RecordedSplit HeapLayout::find_split(std::uint64_t request_bytes,
                                            std::span<const model::HeapFigures> heaps) {
  // A heap of no more blocks than this is always searched.
  constexpr std::size_t credit_of_request = 2048;
  constexpr std::size_t most_answers = 256;
  std::pair question{request_bytes, std::set<model::Address>{}};
  for (const model::HeapFigures& heap : heaps) {
    question.second.insert(heap.start);
  }
  if (const auto known = answers_.find(question); known != answers_.end()) {
    return known->second;
  }
  credit_ += credit_of_request;
  if (credit_ < blocks_.size()) {
    return {};
  }
  credit_ -= blocks_.size();
  if (answers_.size() == most_answers) {
    answers_.clear();
  }
  return answers_[question] = search(request_bytes, question.second);
}

model::RecordedSplit HeapLayout::search(std::uint64_t request_bytes,
                                        const std::set<model::Address>& heaps) const {
  const std::vector<Stretch> runs = runs_for(blocks_, request_bytes, heaps);
  Stretch stretch = cheapest_stretch(runs, sure_hole_bytes(request_bytes));
  stretch = stretch.empty() ? cheapest_stretch(runs, request_bytes) : stretch;
  stretch = stretch.empty() ? widest_single_split(runs) : stretch;
  if (stretch.empty()) {
    return {};
  }
  model::RecordedSplit split{.joined_bytes = length_of(stretch), .is_long_lived = true};
  for (std::size_t index = 1; index + 1 < stretch.size(); ++index) {
    const model::RawBlock& block = stretch[index];
    if (!block.is_free) {
      const std::size_t first = stretch[index - 1].is_free ? index - 1 : index;
      const std::size_t last = stretch[index + 1].is_free ? index + 1 : index;
      split.blocks.push_back(
          {block.address, block.size_bytes, length_of(stretch.subspan(first, last - first + 1))});
      split.is_long_lived = split.is_long_lived && was_there_before(block);
    }
  }
  return split;
}

bool HeapLayout::was_there_before(const model::RawBlock& block) const {
  const auto found =
      std::ranges::lower_bound(earlier_, block.address, {}, &model::RawBlock::address);
  return found != earlier_.end() && found->address == block.address &&
         found->size_bytes == block.size_bytes && !found->is_free;
}

}  // namespace heapvet::analysis
