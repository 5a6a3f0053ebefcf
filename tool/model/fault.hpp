// The evidence of a heap fault, whichever input it came from.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "tool/model/stack.hpp"

namespace heapvet::model {

enum class FaultKind : std::uint8_t {
  overflow,
  underflow,
  use_after_free,
  uninitialized_use,
  double_free,
  invalid_free,
  mismatched_free,
  heap_structure,
  out_of_memory,
  /// A watched access that the heap has nothing against.
  watchpoint,
};

/// The functions that made a block, or that were used to release it.
enum class Family : std::uint8_t {
  malloc,
  new_object,
  new_array,
  aligned_new_object,
  aligned_new_array,
};

/// What the program was doing when the fault came to light.
enum class Occasion : std::uint8_t {
  allocate,
  release,
  reallocate,
  usable_size,
  final_check,
  crash,
  integrity_check,
  /// The access itself was caught. The last is of either kind.
  read,
  write,
  access,
  unknown,
};

constexpr bool is_caught_access(Occasion occasion) {
  return occasion == Occasion::read || occasion == Occasion::write || occasion == Occasion::access;
}

/// What a fault's address is.
enum class Evidence : std::uint8_t {
  /// The first changed byte of a canary, a fill or the heap's own words.
  changed_bytes,
  /// The pointer that was passed in.
  pointer,
  /// A pointer made of fill bytes, which the program followed or passed in.
  poison_pointer,
  /// The address whose access crashed, or was caught.
  access,
  /// The device said only that one of the heap's assertions failed.
  assertion,
  /// An allocation failed.
  request,
  /// A stored report does not say.
  unknown,
};

/// Where a pointer that belongs to no block points.
enum class Place : std::uint8_t { unknown, heap, stack, static_data };

struct Block {
  Address address = 0;
  std::uint64_t size_bytes = 0;
  Family family = Family::malloc;
  /// The likeliest block, not a proven one.
  bool is_inferred = false;
};

struct Damage {
  /// From the first changed byte to the last.
  std::uint64_t size_bytes = 0;
  /// The first few of those bytes.
  std::vector<std::uint8_t> found{};
  /// If so, `size_bytes` is a lower bound.
  bool reaches_next_block = false;
  /// Of the first changed byte, where the fault's own address is one that a device printed.
  std::optional<Address> address{};
};

/// Why an allocation failed.
enum class Shortage : std::uint8_t { unknown, fragmented, exhausted, wrong_capabilities };

struct Request {
  std::optional<std::uint64_t> size_bytes{};
  std::optional<std::uint32_t> caps{};
  Shortage shortage = Shortage::unknown;
  /// Of the memory that has the capabilities.
  std::optional<std::uint64_t> free_bytes{};
  std::optional<std::uint64_t> largest_free_bytes{};
  /// What freeing the fault's splitters would give.
  std::optional<std::uint64_t> hole_bytes{};
  std::optional<bool> would_fit{};
};

struct FaultFacts {
  FaultKind kind = FaultKind::overflow;
  Occasion occasion = Occasion::final_check;
  Evidence evidence = Evidence::changed_bytes;
  /// 0 when unknown. From a log, it is the address that the device printed.
  Address address = 0;
  Place place = Place::unknown;
  std::optional<Block> block{};
  Damage damage{};
  /// Meaningful when the occasion is a release.
  Family released_as = Family::malloc;
  /// The size given to a sized delete, when it is not the block's.
  std::optional<std::uint64_t> claimed_size_bytes{};
  std::optional<Request> request{};
};

/// The parties to a fault, as recorded or as reported.
template <class ActorType>
struct Parties {
  ActorType allocated{};
  /// For a double free, the first free; the second is `detected`.
  ActorType freed{};
  ActorType accessed{};
  ActorType detected{};
};

}  // namespace heapvet::model
