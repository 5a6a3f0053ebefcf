// Decides what kind of fault an incident is, and which block it concerns.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "tool/analysis/device/device_facts.hpp"
#include "tool/analysis/stack_resolver.hpp"
#include "tool/model/recording.hpp"

namespace heapvet::analysis {

/// In ESP-IDF's layout the head canary and a size word come before the data.
inline constexpr model::Address head_to_data_bytes = 8;

/// The address whose block, if a dump lists it, is the one concerned.
[[nodiscard]] std::optional<model::Address> suspect_address(const model::Incident& incident);

/// Whether the damage is in the words before a block's data.
[[nodiscard]] bool is_before_data(const model::Incident& incident);

/// Only an access or a fetch sets the fault address; after any other panic it is left over.
[[nodiscard]] bool is_bad_access(const model::Exception& exception);

/// The fault that a 32-bit pointer made of fill or canary bytes gives away.
[[nodiscard]] std::optional<model::FaultKind> kind_of_poison(model::Address address);

/// What the word in place of a head canary gives away.
enum class HeadWord { overwritten, freed_bytes, new_bytes, heap_address };
[[nodiscard]] HeadWord read_head_word(const model::Corruption& corruption);

struct Diagnosis {
  model::RecordedFault fault{};
  /// The first changed byte, which need not be the address that was printed.
  model::Address damage_start = 0;
  /// The dump shows the block as freed.
  bool is_block_freed = false;
  /// The function that aborted for lack of memory.
  std::string starved_function{};
  std::optional<KnownBlock> preceding{};
};

/// Nothing if the incident is not known to be the heap's.
[[nodiscard]] std::optional<Diagnosis> diagnose(const LoggedIncident& incident,
                                                const DeviceFacts& facts, StackResolver& stacks);

}  // namespace heapvet::analysis
