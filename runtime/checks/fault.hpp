#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "runtime/base/actor.hpp"
#include "runtime/base/word.hpp"

namespace heapvet {

enum class FaultKind : std::uint8_t {
  overflow,
  underflow,
  use_after_free,
  double_free,
  invalid_free,
  mismatched_free,
  heap_structure,
  /// A watched access that the heap has nothing against.
  watchpoint,
  /// An access through a pointer that still holds a new block's fill.
  uninitialized_use,
};

/// The functions that made a block; the same family must release it.
enum class Family : std::uint8_t {
  malloc,
  new_object,
  new_array,
  aligned_new_object,
  aligned_new_array,
};

/// What the code that frees a block says about it.
struct Claim {
  /// Empty when any family will do.
  std::optional<Family> family;
  /// A sized delete's; 0 when none is stated.
  std::size_t size = 0;

  [[nodiscard]] constexpr bool fits(Family actual_family, std::size_t actual_size) const {
    return !family || (*family == actual_family && (size == 0 || size == actual_size));
  }
};

/// A block as the program knows it.
struct BlockFacts {
  /// 0 when there is no block.
  Address data = 0;
  /// As requested; where blocks have no owner word, as much as can be used. 0 if destroyed.
  std::size_t size = 0;
  /// Known while the block is live.
  Family family = Family::malloc;
  std::optional<Actor> allocated;
  std::optional<Actor> freed;
};

/// What a check found. Detection makes these; the port decides what to say and whether to stop.
struct Fault {
  FaultKind kind = FaultKind::heap_structure;
  /// The first changed byte, or, if `damaged_bytes` is 0, the pointer that was passed in.
  Address address = 0;
  /// The block to blame.
  BlockFacts block;
  /// From the first changed byte to the last.
  std::size_t damaged_bytes = 0;
  /// The first of those bytes.
  std::array<std::uint8_t, 32> found{};
  /// For a mismatched free.
  Claim claim;
  /// The block is the likeliest one, not a proven one.
  bool block_is_inferred = false;
  /// The damage runs on into the next block, so `damaged_bytes` is a lower bound.
  bool reaches_next_block = false;
};

inline constexpr BlockFacts no_block;

[[gnu::cold, gnu::noinline]] inline Fault pointer_fault(FaultKind kind, Address pointer,
                                                        const BlockFacts& block = no_block) {
  Fault fault;
  fault.kind = kind;
  fault.address = pointer;
  fault.block = block;
  return fault;
}

/// Keeps the evidence, as the bytes may change again before the fault is reported.
[[gnu::cold]] inline Fault damage_fault(FaultKind kind, Range changed,
                                        const BlockFacts& block = no_block) {
  Fault fault = pointer_fault(kind, changed.start, block);
  fault.damaged_bytes = changed.size();
  for (std::size_t i = 0; i < std::min(changed.size(), fault.found.size()); ++i) {
    fault.found[i] = load_byte(changed.start + i);
  }
  return fault;
}

/// For damage to one of the heap's own words.
[[gnu::cold, gnu::noinline]] inline void note_damaged_word(std::optional<Fault>& fault,
                                                           Address word) {
  fault = damage_fault(FaultKind::heap_structure, {word, word + word_bytes});
}

}  // namespace heapvet
