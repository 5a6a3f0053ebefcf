#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "tool/model/sysview.hpp"

namespace heapvet::analysis::sysview {

/// Matches frees with allocations.
class BlockLedger {
 public:
  /// Takes a heap event. Throws std::runtime_error past the limit on blocks.
  void record(const model::sysview::Event& event);

  /// Oldest first. Valid until the next event is recorded.
  [[nodiscard]] std::vector<model::sysview::Leak> leaks() const;

 private:
  struct Block {
    std::uint64_t serial = 0;
    model::sysview::HeapCall allocation{};
  };

  std::unordered_map<model::Address, Block> live_;
  std::vector<model::sysview::HeapCall> unmatched_frees_;
  std::uint64_t allocations_ = 0;
};

}  // namespace heapvet::analysis::sysview
